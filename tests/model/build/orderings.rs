//! Weakens each ordering in the source to `Relaxed`, and each `SeqCst` by one step too.

use std::collections::BTreeMap;

use crate::mutation::Mutation;

/// Names are `ordering/<file>.<function>.<which in that function>/<weaker ordering>`.
pub fn of(file: &str, source: &str) -> Vec<Mutation> {
    let mut mutations = Vec::new();
    let mut counts = BTreeMap::new();
    let mut sites = Vec::from_iter(
        ["SeqCst", "Acquire", "Release"].into_iter().flat_map(|it| source.match_indices(it)),
    );
    sites.sort_unstable();
    for (start, ordering) in sites {
        let before = &source[..start];
        let line = before.rsplit('\n').next().unwrap_or_default().trim_start();
        if line.starts_with("use ") || line.starts_with("//") {
            continue;
        }
        let function = before.rsplit("fn ").next().and_then(|it| it.split(['(', '<']).next());
        let function = function.expect("an access is in a function");
        let which = counts.entry(function).and_modify(|count| *count += 1).or_insert(1);
        for weaker in
            (ordering == "SeqCst").then(|| one_step_weaker(before)).into_iter().chain(["Relaxed"])
        {
            mutations.push(Mutation {
                name: format!("ordering/{file}.{function}.{which}/{weaker}"),
                span: start..start + ordering.len(),
                replacement: format!("std::sync::atomic::Ordering::{weaker}"),
            });
        }
    }
    mutations
}

/// The next weaker ordering that the call still open at the end of `before` accepts.
fn one_step_weaker(before: &str) -> &'static str {
    let mut depth = 0;
    let call = before.rfind(|character| {
        depth += i32::from(character == ')') - i32::from(character == '(');
        depth < 0
    });
    let method = &before[..call.expect("an ordering is an argument")];
    let is_for_failure = before.trim_end().ends_with("SeqCst,");
    if is_for_failure || method.ends_with(".load") {
        "Acquire"
    } else if method.ends_with(".store") {
        "Release"
    } else {
        "AcqRel"
    }
}
