//! The synthesized protocols, beside the paper's.

use super::markdown::{self, ABSENT};
use crate::case::Case;
use crate::contender::Contender::{self, *};

const SHOWN: [Contender; 5] = [Fine, Races, RegionFragments, StatementFragments, EqualWeights];

/// The two rings are one monitor.
fn monitors() -> impl Iterator<Item = Case> {
    Case::all().into_iter().filter(|&case| case != Case::Ring1024)
}

pub fn table() -> String {
    let shape = |counts: Option<(usize, usize)>| {
        counts.map_or(ABSENT.to_owned(), |(locks, atomics)| format!("{locks} / {atomics}"))
    };
    let row = |case: Case| {
        let published = case.published().map(|it| (it.locks, it.atomic_fields));
        let ours = SHOWN.map(|contender| {
            contender.protocol(case).map(|it| (it.locks(), it.atomic_fields().len()))
        });
        let mut row = vec![case.name().to_owned(), shape(published)];
        row.extend(ours.map(shape));
        row
    };
    let mut header = vec!["Monitor", "Paper"];
    header.extend(SHOWN.map(|contender| contender.name(Case::Ring16)));
    format!("Locks / atomic fields.\n\n{}", markdown::table(&header, monitors().map(row)))
}

/// How often two of a load's calls, drawn at random, take a lock that keeps them apart.
pub fn exclusion() -> String {
    let share = |case: Case, contender: Contender| {
        let (protocol, calls) = (contender.protocol(case)?, case.calls());
        let pairs = calls.iter().flat_map(|a| calls.iter().map(move |b| (a, b)));
        let excluded: f64 = pairs
            .map(|(a, b)| f64::from(a.1 * b.1) * cortado::__private::exclusion(&protocol, a.0, b.0))
            .sum();
        Some(format!(
            "{:.0}%",
            100.0 * excluded / f64::from(calls.iter().map(|it| it.1).sum::<u32>().pow(2))
        ))
    };
    let row = |case: Case| {
        let shares =
            [Fine, Single, RegionFragments].map(|it| share(case, it).unwrap_or(ABSENT.to_owned()));
        Vec::from_iter([case.name().to_owned()].into_iter().chain(shares))
    };
    let table =
        markdown::table(&["Monitor", "fine", "single", "region fragments"], monitors().map(row));
    format!("The share of pairs of calls that exclude each other.\n\n{table}")
}

pub fn reports() -> String {
    let mut text = "# Protocols\n".to_owned();
    for (case, protocol) in monitors().filter_map(|case| Some((case, Fine.protocol(case)?))) {
        let report = protocol.to_string();
        text += &format!("\n## {}\n\n```text\n{}\n```\n", case.name(), report.trim_end());
    }
    text
}
