//! The program that is running the macro.

use std::env;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Host {
    Compiler,
    /// clippy. It gets a working monitor with one lock.
    Linter,
    /// rust-analyzer, which runs nothing of what it expands.
    Editor,
}

impl Host {
    /// `cfg(rust_analyzer)` would not do: rustc warns of it in the user's crate, and it is not set
    /// in dependencies. Any program that is not known gets what the compiler does.
    pub fn current() -> Self {
        let program = env::current_exe().ok();
        match program.as_deref().and_then(|path| path.file_stem()?.to_str()) {
            Some("clippy-driver") => Self::Linter,
            Some(name) if name.starts_with("rust-analyzer") => Self::Editor,
            _ => Self::Compiler,
        }
    }
}
