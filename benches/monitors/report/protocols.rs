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

pub fn reports() -> String {
    let mut text = "# Protocols\n".to_owned();
    for (case, protocol) in monitors().filter_map(|case| Some((case, Fine.protocol(case)?))) {
        let report = protocol.to_string();
        text += &format!("\n## {}\n\n```text\n{}\n```\n", case.name(), report.trim_end());
    }
    text
}
