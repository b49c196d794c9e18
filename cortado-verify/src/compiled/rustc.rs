//! Builds programs against the `cortado` of this checkout.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{self, Command, Output};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{env, fs};

pub struct Compiler {
    library: PathBuf,
}

/// An executable, in a folder that is removed with it.
pub struct Executable {
    folder: PathBuf,
}

fn tool(variable: &str, name: &str) -> Command {
    let mut command = Command::new(env::var_os(variable).unwrap_or(name.into()));
    command.current_dir(env!("CARGO_MANIFEST_DIR"));
    command
}

/// What the command printed. If it failed, that and how.
fn run(command: &mut Command) -> Result<String, String> {
    let Output { status, stdout, stderr } =
        command.output().map_err(|it| format!("{command:?}: {it}"))?;
    let [stdout, stderr] = [stdout, stderr].map(|it| String::from_utf8_lossy(&it).into_owned());
    if status.success() { Ok(stdout) } else { Err(format!("{stdout}{stderr}{status}")) }
}

impl Compiler {
    /// Has cargo bring the library up to date, and say where it is.
    pub fn new() -> Result<Self, String> {
        let arguments = ["build", "--package=cortado", "--message-format=json-render-diagnostics"];
        let messages = run(tool("CARGO", "cargo").args(arguments))?;
        let library = messages.split('"').rfind(|it| it.ends_with("libcortado.rlib"));
        Ok(Self { library: library.ok_or("cargo named no libcortado.rlib")?.into() })
    }

    /// Fails with rustc's messages.
    pub fn compile(&self, source: &str, overflow_checks: bool) -> Result<Executable, String> {
        static NEXT: AtomicUsize = AtomicUsize::new(0);
        let name =
            format!("cortado-verify-{}-{}", process::id(), NEXT.fetch_add(1, Ordering::Relaxed));
        let executable = Executable { folder: env::temp_dir().join(name) };
        let main = executable.folder.join("batch.rs");
        fs::create_dir(&executable.folder)
            .and_then(|()| fs::write(&main, source))
            .map_err(|error| error.to_string())?;
        let option =
            |name: &str, path: &Path| OsString::from_iter([name.as_ref(), path.as_os_str()]);
        run(tool("RUSTC", "rustc")
            .args(["--edition=2024", "--error-format=short", "-Cdebuginfo=0"])
            .arg(format!("-Coverflow-checks={overflow_checks}"))
            .arg(option("--extern=cortado=", &self.library))
            .arg(option("-Ldependency=", &self.library.with_file_name("deps")))
            .arg(option("--out-dir=", &executable.folder))
            .arg(main))?;
        Ok(executable)
    }
}

impl Executable {
    pub fn run(&self, case: usize, seed: u64) -> Result<String, String> {
        run(Command::new(self.folder.join("batch")).args([case.to_string(), seed.to_string()]))
    }
}

impl Drop for Executable {
    fn drop(&mut self) {
        _ = fs::remove_dir_all(&self.folder);
    }
}
