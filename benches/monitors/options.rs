//! The command line.

use std::num::NonZero;
use std::path::{Path, PathBuf};

use crate::case::Case;
use crate::scenario::{Scenario, Setting};

pub const USAGE: &str = "\
usage: cargo bench --bench monitors -- [MONITOR]... [OPTION]...

  MONITOR          run only the monitors whose name contains this
  --threads 2,8    thread counts, each 1 or even
  --rounds N       samples of each contender in each cell (default 5)
  --only SCENARIO  saturated, work, idle, uncontended, busy, ablation, latency or tasks; may be repeated
  --out DIR        where the report goes (default target/bench)";

/// The parts that are no [`Scenario`].
const OTHERS: [&str; 2] = ["latency", "tasks"];

pub struct Options {
    pub settings: Vec<Setting>,
    pub rounds: NonZero<usize>,
    pub out: PathBuf,
    pub has_latency: bool,
    pub has_tasks: bool,
}

impl Options {
    pub fn parse(arguments: Vec<String>) -> Result<Self, String> {
        let (mut selection, mut only) = (Selection::default(), Vec::new());
        let mut rounds = const { NonZero::new(5).unwrap() };
        let mut out = Path::new(env!("CARGO_TARGET_TMPDIR")).with_file_name("bench");
        let mut arguments = arguments.into_iter().filter(|argument| argument != "--bench");
        while let Some(argument) = arguments.next() {
            let mut value = || arguments.next().ok_or(format!("{argument} needs a value"));
            match argument.as_str() {
                "--threads" => selection.threads = Some(thread_counts(&value()?)?),
                "--only" => only.push(value()?),
                "--rounds" => rounds = positive(&value()?)?,
                "--out" => out = value()?.into(),
                flag if flag.starts_with('-') => return Err(format!("unknown option {flag}")),
                filter => selection.cases.extend(matching(filter)?),
            }
        }
        let [has_latency, has_tasks] = OTHERS.map(|part| {
            only.iter().any(|it| it == part) || only.is_empty() && selection.cases.is_empty()
        });
        for name in only.iter().filter(|name| !OTHERS.contains(&name.as_str())) {
            selection.scenarios.extend(scenarios(name)?);
        }
        let settings = if only.is_empty() || !selection.scenarios.is_empty() {
            selection.settings()
        } else {
            Vec::new()
        };
        if settings.is_empty() && !has_latency && !has_tasks {
            return Err("no scenario runs these monitors on these thread counts".to_owned());
        }
        Ok(Self { settings, rounds, out, has_latency, has_tasks })
    }
}

/// An empty list selects everything.
#[derive(Default)]
struct Selection {
    scenarios: Vec<Scenario>,
    cases: Vec<Case>,
    threads: Option<Vec<usize>>,
}

impl Selection {
    fn settings(&self) -> Vec<Setting> {
        let mut settings = Vec::new();
        for scenario in selected(Scenario::ALL.to_vec(), &self.scenarios) {
            for case in selected(scenario.cases(), &self.cases) {
                for threads in scenario.threads(self.threads.as_deref()) {
                    settings.push(Setting { scenario, case, threads });
                }
            }
        }
        settings
    }
}

fn selected<T: PartialEq>(mut all: Vec<T>, wanted: &[T]) -> Vec<T> {
    all.retain(|item| wanted.is_empty() || wanted.contains(item));
    all
}

fn positive(text: &str) -> Result<NonZero<usize>, String> {
    text.parse().map_err(|_| format!("`{text}` is not a positive number"))
}

fn thread_counts(list: &str) -> Result<Vec<usize>, String> {
    let count = |text| match positive(text)?.get() {
        count if count == 1 || count.is_multiple_of(2) => Ok(count),
        count => Err(format!("the loads cannot split {count} threads in half")),
    };
    let mut counts = list.split(',').map(count).collect::<Result<Vec<_>, _>>()?;
    counts.sort_unstable();
    counts.dedup();
    Ok(counts)
}

fn scenarios(name: &str) -> Result<Vec<Scenario>, String> {
    let found = Vec::from_iter(Scenario::ALL.into_iter().filter(|it| it.name().starts_with(name)));
    if found.is_empty() { Err(format!("unknown scenario `{name}`")) } else { Ok(found) }
}

fn matching(filter: &str) -> Result<Vec<Case>, String> {
    let mut cases = Case::all();
    cases.retain(|case| case.name().contains(filter));
    if cases.is_empty() {
        let names = Vec::from_iter(Case::all().into_iter().map(Case::name)).join(", ");
        return Err(format!("no monitor matches `{filter}`; there are {names}"));
    }
    Ok(cases)
}
