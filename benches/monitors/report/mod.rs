//! Writes the results as Markdown, with plots.

mod markdown;
mod plots;
mod protocols;
mod svg;
mod targets;
mod timings;

use std::path::Path;
use std::{env, fs, io};

use crate::footprint::Footprint;
use crate::latency::Latency;
use crate::measure::{Results, SAMPLE};
use crate::scenario::{Scenario, hardware_threads};
use crate::tasks;

/// Writes `summary.md`, `cells.md`, `protocols.md` and the plots, and returns the summary.
pub fn write(
    out: &Path,
    results: &Results,
    footprint: &Footprint,
    latency: &[Latency],
    tasks: Option<&tasks::Results>,
) -> io::Result<String> {
    let mut summary = format!(
        "# Benchmark\n\n{}\n\n## Targets\n\n{}",
        method(results),
        targets::table(results, footprint, tasks)
    );
    let mut cells = format!("# Every cell\n\n{}\n", timings::KEY);
    for scenario in Scenario::ALL {
        let cases = results.cases(scenario);
        if cases.is_empty() {
            continue;
        }
        let heading = format!("\n## {}\n", scenario.title());
        let plot = save(out, scenario.name(), &plots::speedups(results, scenario))?;
        summary += &format!("{heading}\n{}\n{plot}", timings::speedups(results, scenario));
        cells += &heading;
        for case in cases {
            cells +=
                &format!("\n### {}\n\n{}", case.name(), timings::cells(results, scenario, case));
            if let Some(plot) = plots::scaling(results, scenario, case) {
                let name = format!("{}-{}", scenario.name(), case.name());
                cells += &format!("\n{}", save(out, &name, &plot)?);
            }
        }
    }
    if !latency.is_empty() {
        summary += &format!("\n## An occasional caller\n\n{}", timings::latency(latency));
    }
    if let Some(tasks) = tasks {
        summary += &format!("\n## Tasks\n\n{}", timings::tasks(tasks));
    }
    summary += &format!(
        "\n## Protocols\n\n{}\n## Exclusion\n\n{}",
        protocols::table(),
        protocols::exclusion()
    );
    fs::write(out.join("summary.md"), &summary)?;
    fs::write(out.join("cells.md"), cells)?;
    fs::write(out.join("protocols.md"), protocols::reports())?;
    Ok(summary)
}

/// Writes a plot, and returns the Markdown that shows it.
fn save(out: &Path, name: &str, svg: &str) -> io::Result<String> {
    fs::write(out.join(format!("{name}.svg")), svg)?;
    Ok(format!("![{name}]({name}.svg)\n"))
}

fn method(results: &Results) -> String {
    let entries = results.cells.iter().flat_map(|cell| &cell.entries);
    let rounds = entries.map(|entry| entry.samples.len()).fold(0, usize::max);
    format!(
        "{}, {} hardware threads, {}. Times are medians of interleaved samples of about {} ms, {rounds} in each cell.\n\
         The best peer is the better of the hand-written std and parking_lot versions in each cell.\n\
         `cells.md` has every timing, and `protocols.md` every protocol.",
        processor().as_deref().unwrap_or(env::consts::ARCH),
        hardware_threads(),
        env::consts::OS,
        SAMPLE.as_millis(),
    )
}

fn processor() -> Option<String> {
    let info = fs::read_to_string("/proc/cpuinfo").ok()?;
    let line = info.lines().find(|line| line.starts_with("model name"))?;
    Some(line.split_once(':')?.1.trim().to_owned())
}
