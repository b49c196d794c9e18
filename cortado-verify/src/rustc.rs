//! Builds programs against the crates of this checkout.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{self, Command, Output};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{env, fs};

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

/// What a program is built against.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// `cortado`. `CORTADO_CHECKOUT` can name another checkout to take it from.
    Macro,
    /// `cortado-runtime`, under ThreadSanitizer.
    Sanitizer,
    /// `cortado-runtime` and loom.
    Loom,
}

impl Target {
    fn flags(self) -> &'static [&'static str] {
        match self {
            Self::Macro => &[],
            Self::Sanitizer => &["-Zsanitizer=thread", "-Cunsafe-allow-abi-mismatch=sanitizer"],
            Self::Loom => &["--cfg=cortado_loom"],
        }
    }

    fn crates(self) -> &'static [&'static str] {
        match self {
            Self::Macro => &["cortado"],
            Self::Sanitizer => &["cortado_runtime"],
            Self::Loom => &["cortado_runtime", "loom"],
        }
    }

    fn tool(self, variable: &str, name: &str) -> Command {
        let mut command = Command::new(env::var_os(variable).unwrap_or(name.into()));
        let other = env::var_os("CORTADO_CHECKOUT").filter(|_| self == Self::Macro);
        command.current_dir(other.unwrap_or(env!("CARGO_MANIFEST_DIR").into()));
        // Stable toolchains ship the sanitizer, but keep its flag behind this.
        command.envs((self == Self::Sanitizer).then_some(("RUSTC_BOOTSTRAP", "1")));
        command
    }
}

pub struct Compiler {
    target: Target,
    /// rustc's options for the libraries.
    libraries: Vec<OsString>,
}

/// An executable, in a folder that is removed with it.
pub struct Executable {
    folder: PathBuf,
}

/// What the command printed. If it failed, that and how.
fn run(command: &mut Command) -> Result<String, String> {
    let Output { status, stdout, stderr } =
        command.output().map_err(|it| format!("{command:?}: {it}"))?;
    let [stdout, stderr] = [stdout, stderr].map(|it| String::from_utf8_lossy(&it).into_owned());
    if status.success() { Ok(stdout) } else { Err(format!("{stdout}{stderr}{status}")) }
}

fn option(name: &str, path: &Path) -> OsString {
    OsString::from_iter([name.as_ref(), path.as_os_str()])
}

/// Declares these files of this crate as modules of a program.
pub fn include(files: &[&str]) -> TokenStream {
    let modules = files.iter().map(|file| {
        let path = format!("{}/src/{file}.rs", env!("CARGO_MANIFEST_DIR"));
        let name = format_ident!("{}", file.rsplit('/').next().unwrap_or(file));
        quote!(#[path = #path] #[macro_use] mod #name;)
    });
    modules.collect()
}

impl Compiler {
    /// Has cargo bring the libraries up to date, and say where they are.
    pub fn new(target: Target) -> Result<Self, String> {
        let mut cargo = target.tool("CARGO", "cargo");
        cargo.args(["build", "--message-format=json-render-diagnostics"]);
        match target {
            // With BatSat, since these features would take a build of CaDiCaL of their own.
            Target::Macro => {
                cargo.args(["--package=cortado", "--no-default-features", "--features=z3,timer"])
            }
            _ => cargo
                .args(["--package=cortado-runtime", "--features=timer", "--target=host-tuple"])
                .env("RUSTFLAGS", target.flags().join(" ")),
        };
        let messages = run(&mut cargo)?;
        let built = || messages.split('"').map(Path::new);
        let mut libraries = Vec::new();
        for name in target.crates() {
            let is_it = |path: &&Path| {
                let stem = path.file_stem().and_then(|it| it.to_str()?.split('-').next());
                path.extension().is_some_and(|it| it == "rlib")
                    && stem == Some(&format!("lib{name}"))
            };
            let library = built().rfind(is_it).ok_or(format!("cargo named no lib{name}.rlib"))?;
            libraries.push(option(&format!("--extern={name}="), library));
        }
        let mut folders: Vec<&Path> =
            built().filter_map(Path::parent).filter(|it| it.ends_with("deps")).collect();
        folders.sort();
        folders.dedup();
        libraries.extend(folders.into_iter().map(|folder| option("-Ldependency=", folder)));
        Ok(Self { target, libraries })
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
        run(self
            .target
            .tool("RUSTC", "rustc")
            .args(["--edition=2024", "--error-format=short", "-Cdebuginfo=0"])
            .arg(format!("-Coverflow-checks={overflow_checks}"))
            .args(self.target.flags())
            .args(&self.libraries)
            .arg(option("--out-dir=", &executable.folder))
            .arg(main))?;
        Ok(executable)
    }
}

impl Executable {
    pub fn run(&self, case: usize, seed: u64) -> Result<String, String> {
        let mut program = Command::new(self.folder.join("batch"));
        let options = concat!(
            "halt_on_error=1 report_thread_leaks=0 atexit_sleep_ms=0 suppressions=\"",
            env!("CARGO_MANIFEST_DIR"),
            "/sanitizer-suppressions.txt\""
        );
        program.env("TSAN_OPTIONS", options);
        run(program.args([case.to_string(), seed.to_string()]))
    }
}

impl Drop for Executable {
    fn drop(&mut self) {
        _ = fs::remove_dir_all(&self.folder);
    }
}
