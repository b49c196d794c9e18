//! Tables of times and speedups.

use super::markdown::{self, nanoseconds, ratio};
use crate::case::Case;
use crate::contender::Contender::{self, *};
use crate::latency::Latency;
use crate::measure::{Clock, Results};
use crate::scenario::Scenario;
use crate::spread::{Spread, geometric_mean};
use crate::tasks;

pub const KEY: &str = "Nanoseconds for each call to the monitor: the median, then the range of the samples.\n\
    CPU time is summed over the threads. Speed is over the best peer, or over `fine` for an ablation.";

/// A column of speedups: those of `contender` over the best of `rivals`.
pub struct Comparison {
    pub title: &'static str,
    pub contender: Contender,
    rivals: &'static [Contender],
    clock: Clock,
}

impl Comparison {
    pub fn of(&self, results: &Results, scenario: Scenario, case: Case) -> Option<f64> {
        results.speedup(scenario, case, self.contender, self.rivals, self.clock)
    }
}

fn compare(
    title: &'static str,
    contender: Contender,
    rivals: &'static [Contender],
    clock: Clock,
) -> Comparison {
    Comparison { title, contender, rivals, clock }
}

/// The comparisons that sum a scenario up, which are also plotted.
pub fn headlines(scenario: Scenario) -> Vec<Comparison> {
    let peers = Contender::PEERS;
    match scenario {
        Scenario::Saturated | Scenario::Work => vec![
            compare("fine / best peer", Fine, peers, Clock::Wall),
            compare("single / best peer (waiting)", Single, peers, Clock::Wall),
        ],
        Scenario::Busy(_) => vec![compare("fine / best peer", Fine, peers, Clock::Wall)],
        Scenario::Idle => vec![
            compare("fine / best peer, CPU", Fine, peers, Clock::Cpu),
            compare("single / best peer, CPU", Single, peers, Clock::Cpu),
        ],
        Scenario::Uncontended => vec![
            compare("fine / parking_lot", Fine, &[ParkingLot], Clock::Wall),
            compare("single / parking_lot", Single, &[ParkingLot], Clock::Wall),
        ],
        Scenario::Ablation => vec![
            compare("region fragments / fine", RegionFragments, &[Fine], Clock::Wall),
            compare("statement fragments / fine", StatementFragments, &[Fine], Clock::Wall),
            compare("equal weights / fine", EqualWeights, &[Fine], Clock::Wall),
        ],
    }
}

fn details(scenario: Scenario) -> Vec<Comparison> {
    match scenario {
        Scenario::Saturated | Scenario::Work | Scenario::Uncontended => vec![
            compare("fine / single (synthesis)", Fine, &[Single], Clock::Wall),
            compare("fine / races", Fine, &[Races], Clock::Wall),
            compare("fine / specialist", Fine, &[Specialist], Clock::Wall),
            compare("fine / kanal", Fine, &[Kanal], Clock::Wall),
            compare("fine / best peer, CPU", Fine, Contender::PEERS, Clock::Cpu),
        ],
        Scenario::Idle => vec![
            compare("fine / specialist, CPU", Fine, &[Specialist], Clock::Cpu),
            compare("fine / best peer", Fine, Contender::PEERS, Clock::Wall),
        ],
        Scenario::Busy(_) | Scenario::Ablation => Vec::new(),
    }
}

/// A row for each monitor, and one for their mean.
pub fn speedups(results: &Results, scenario: Scenario) -> String {
    let columns = Vec::from_iter(headlines(scenario).into_iter().chain(details(scenario)));
    let cases = results.cases(scenario);
    let row = |name: &str, cases: &[Case]| {
        let mean = |column: &Comparison| {
            let values = cases.iter().filter_map(|&case| column.of(results, scenario, case));
            ratio(geometric_mean(&Vec::from_iter(values)))
        };
        Vec::from_iter([name.to_owned()].into_iter().chain(columns.iter().map(mean)))
    };
    let mut rows = Vec::from_iter(cases.iter().map(|&case| row(case.name(), &[case])));
    rows.push(row("**geometric mean**", &cases));
    let header =
        Vec::from_iter(["Monitor"].into_iter().chain(columns.iter().map(|column| column.title)));
    let threads = results.of(scenario, cases[0]).map(|cell| cell.setting.threads.to_string());
    format!(
        "Speed of the first over the second; above 1 the first takes less time. Geometric means over thread counts: {}.\n\n{}",
        Vec::from_iter(threads).join(", "),
        markdown::table(&header, rows),
    )
}

/// A row for each contender on each number of threads.
pub fn cells(results: &Results, scenario: Scenario, case: Case) -> String {
    let rivals = match scenario {
        Scenario::Ablation => &[Fine],
        _ => Contender::PEERS,
    };
    let rows = results.of(scenario, case).flat_map(|cell| {
        cell.entries.iter().map(move |entry| {
            vec![
                cell.setting.threads.to_string(),
                entry.contender.name(case).to_owned(),
                spread(entry.time(Clock::Wall)),
                spread(entry.time(Clock::Cpu)),
                ratio(cell.speedup(entry.contender, rivals, Clock::Wall)),
            ]
        })
    });
    markdown::table(&["Threads", "Contender", "Wall", "CPU", "Speed"], rows)
}

pub fn latency(rows: &[Latency]) -> String {
    let rows = rows.iter().map(|row| {
        [row.region].iter().chain(&row.waits).map(|time| format!("{time:.1?}")).collect()
    });
    let table = markdown::table(&["Region", "fine", "std", "parking_lot"], rows);
    format!(
        "The 99th percentile of its calls, behind a thread whose regions come back to back.\n\n{table}"
    )
}

pub fn tasks(results: &tasks::Results) -> String {
    let mut header = vec!["Load".to_owned(), "Contender".to_owned()];
    header.extend(tasks::COUNTS.map(|count| format!("{count} tasks")));
    header.push("Cortado's speed over it".to_owned());
    let rows = results.rows.iter().map(|row| {
        let names = [row.load, row.contender].map(str::to_owned).into_iter();
        names
            .chain(row.times.map(spread))
            .chain([ratio(results.speedup(row.load, row.contender))])
            .collect()
    });
    let crowds = results
        .crowds
        .iter()
        .map(|it| [it.name.to_owned()].into_iter().chain(it.times.map(nanoseconds)).collect());
    let sizes = tasks::CROWDS.map(|size| format!("{size} tasks"));
    format!(
        "Nanoseconds for each call, on tokio's workers.\n\n{}\nNanoseconds for each waiting task, until all have ended.\n\n{}",
        markdown::table(&Vec::from_iter(header.iter().map(String::as_str)), rows),
        markdown::table(&["Waiters", &sizes[0], &sizes[1]], crowds)
    )
}

fn spread(times: Spread) -> String {
    let [median, min, max] = [times.median, times.min, times.max].map(nanoseconds);
    format!("{median} ({min}–{max})")
}
