//! What users see with `cargo expand`. `SNAPSHOTS=overwrite cargo test --workspace --test expansions`
//! records it anew.

#![cfg(all(feature = "z3", feature = "cadical"))]

use std::path::Path;
use std::sync::Arc;
use std::{env, fs};

use cortado_core::{Source, pipeline};

fn source(monitor: &str) -> Source {
    let path =
        Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../tests/monitors/{monitor}.rs"));
    Source::all_in(&fs::read_to_string(path).unwrap()).unwrap().remove(0)
}

fn assert_snapshot(name: &str, actual: &str) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs").join(name);
    if env::var_os("SNAPSHOTS").is_some_and(|mode| mode == "overwrite") {
        fs::write(&path, actual).unwrap();
    }
    assert!(fs::read_to_string(path).unwrap() == actual, "docs/{name} differs from:\n{actual}");
}

#[test]
fn expansions_are_as_documented() {
    for monitor in ["ring", "throttle", "round_robin", "message_queue"] {
        let file = syn::parse2(source(monitor).expand()).unwrap();
        assert_snapshot(&format!("expansions/{monitor}.rs.txt"), &prettyplease::unparse(&file));
    }
}

#[test]
fn no_expansion_has_unsafe_code() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/monitors");
    let files =
        fs::read_dir(folder).unwrap().map(|it| it.unwrap().path()).filter(|it| it.is_file());
    let sources: Vec<_> =
        files.flat_map(|it| Source::all_in(&fs::read_to_string(it).unwrap()).unwrap()).collect();
    assert!(sources.len() > 20);
    assert!(sources.iter().all(|it| !it.expand().to_string().contains("unsafe")));
}

#[test]
fn the_picture_of_the_ring_is_as_documented() {
    assert_snapshot(
        "images/ring.dot",
        &pipeline::synthesize(&source("ring").program().unwrap()).unwrap().dot,
    );
}

#[test]
fn synthesis_gives_the_same_plan_every_time() {
    let program = source("array_blocking_queue").program().unwrap();
    let [first, second] = [(); 2].map(|()| pipeline::synthesize(&program).unwrap());
    assert_eq!((first.plan, first.report), (second.plan, second.report));
}

#[test]
fn an_unchanged_monitor_is_not_solved_again() {
    let [first, second] = [(); 2]
        .map(|()| pipeline::synthesize_once(&source("throttle").program().unwrap()).unwrap());
    assert!(Arc::ptr_eq(&first, &second));
}
