//! Times the expansion of the monitor in each file given, as a user's debug build would run it.
//! `--report` also prints each protocol.

use std::error::Error;
use std::time::Instant;
use std::{env, fs};

use cortado_core::{Source, pipeline};

fn main() -> Result<(), Box<dyn Error>> {
    let (flags, paths): (Vec<String>, Vec<String>) =
        env::args().skip(1).partition(|it| it.starts_with("--"));
    for path in paths {
        for source in Source::all_in(&fs::read_to_string(&path)?)? {
            let start = Instant::now();
            source.expand();
            let elapsed = start.elapsed();
            let protocol = pipeline::synthesize_once(&source.program()?)?;
            let shown = if flags.is_empty() { 1 } else { usize::MAX };
            let report: Vec<&str> = protocol.report.lines().take(shown).collect();
            println!("{:6} ms  {}", elapsed.as_millis(), report.join("\n"));
        }
    }
    // Linux alone has this file.
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    for peak in status.lines().filter_map(|line| line.strip_prefix("VmHWM:")) {
        println!("peak memory: {}", peak.trim());
    }
    Ok(())
}
