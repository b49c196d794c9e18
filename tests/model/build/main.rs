//! In a build for a model checker, copies the runtime's source with every mutation in it, each
//! behind a test of its name. One build then serves all mutants, and the runtime needs no knob.

mod mutation;
mod orderings;
mod steps;

use std::path::{Path, PathBuf};
use std::{env, fs, io};

use mutation::Mutation;

const RUNTIME: &str = "../../cortado-runtime/src";

const MUTATED: [&str; 18] = [
    "chain",
    "deque",
    "halves",
    "held",
    "seat",
    "sharing",
    "task",
    "line",
    "lock",
    "operation",
    "parting",
    "queue",
    "region",
    "sleepers",
    "split",
    "state",
    "waiter",
    "word",
];

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=build");
    if ["LOOM", "SHUTTLE"].iter().all(|it| env::var_os(format!("CARGO_CFG_CORTADO_{it}")).is_none())
    {
        return Ok(());
    }
    println!("cargo::rerun-if-changed={RUNTIME}");
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    copy(Path::new(RUNTIME), &out)?;

    let mut names = Vec::new();
    for file in MUTATED {
        let path = out.join(file).with_extension("rs");
        let source = fs::read_to_string(&path)?;
        let mutations: Vec<Mutation> =
            steps::of(file, &source).chain(orderings::of(file, &source)).collect();
        fs::write(path, mutation::apply(&source, &mutations))?;
        names.extend(mutations.into_iter().map(|mutation| mutation.name));
    }
    fs::write(out.join("names.rs"), format!("&{names:?}"))?;

    // The root is included, which rules out inner documentation, and stands in for the facade too.
    let root = fs::read_to_string(out.join("lib.rs"))?
        .replace("//!", "//")
        .replace("#![", "// #![")
        .replace(
            "pub mod __private {",
            "pub mod __private { pub use cortado::__private::{expand, quote_source};",
        );
    fs::write(out.join("lib.rs"), root)
}

fn copy(from: &Path, to: &Path) -> io::Result<()> {
    fs::create_dir_all(to)?;
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        let target = to.join(entry.file_name());
        if entry.file_type()?.is_dir() {
            copy(&entry.path(), &target)?;
        } else {
            fs::copy(entry.path(), target)?;
        }
    }
    Ok(())
}
