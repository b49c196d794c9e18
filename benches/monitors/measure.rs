//! Calibrates the contenders of each setting, and samples them in turn.

use std::num::NonZero;
use std::time::{Duration, Instant};

use crate::case::Case;
use crate::contender::Contender;
use crate::scenario::{Scenario, Setting};
use crate::spread::{Spread, geometric_mean};
use crate::trial::{Load, Sample, Trial};

/// The length that samples aim for.
pub const SAMPLE: Duration = Duration::from_millis(25);

#[derive(Clone, Copy)]
pub enum Clock {
    Wall,
    Cpu,
}

/// The samples of one contender in one setting.
pub struct Entry {
    pub contender: Contender,
    pub samples: Vec<Sample>,
}

pub struct Cell {
    pub setting: Setting,
    pub entries: Vec<Entry>,
}

pub struct Results {
    pub cells: Vec<Cell>,
}

impl Entry {
    /// Nanoseconds for each call.
    pub fn time(&self, clock: Clock) -> Spread {
        Spread::of(self.samples.iter().map(|sample| {
            let elapsed = match clock {
                Clock::Wall => sample.wall,
                Clock::Cpu => sample.cpu,
            };
            elapsed.as_secs_f64() * 1e9 / sample.calls as f64
        }))
    }
}

impl Cell {
    fn measure(setting: Setting, rounds: NonZero<usize>) -> Self {
        let contenders = setting.scenario.contenders().iter();
        let mut runners = Vec::from_iter(contenders.filter_map(|&it| Runner::prepare(setting, it)));
        let count = runners.len();
        for round in 0..rounds.get() {
            // The order rotates, so that no contender always runs first.
            for place in 0..count {
                runners[(round + place) % count].sample();
            }
        }
        Self { setting, entries: runners.into_iter().map(|runner| runner.entry).collect() }
    }

    pub fn entry(&self, contender: Contender) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.contender == contender)
    }

    /// How many times faster `contender` is than the best of `rivals`, by their medians.
    pub fn speedup(&self, contender: Contender, rivals: &[Contender], clock: Clock) -> Option<f64> {
        let median = |contender| Some(self.entry(contender)?.time(clock).median);
        let best = rivals.iter().filter_map(|&rival| median(rival)).reduce(f64::min)?;
        Some(best / median(contender)?)
    }
}

impl Results {
    pub fn measure(settings: &[Setting], rounds: NonZero<usize>) -> Self {
        let start = Instant::now();
        let cells = (1..).zip(settings).map(|(number, &setting)| {
            let Setting { scenario, case, threads } = setting;
            let (count, seconds) = (settings.len(), start.elapsed().as_secs());
            eprintln!(
                "[{number}/{count}, {seconds} s] {} {} on {threads}",
                scenario.name(),
                case.name()
            );
            scenario.neighbours().beside(|| Cell::measure(setting, rounds))
        });
        Self { cells: cells.collect() }
    }

    /// The cells of one monitor, by rising number of threads.
    pub fn of(&self, scenario: Scenario, case: Case) -> impl Iterator<Item = &Cell> {
        self.cells
            .iter()
            .filter(move |cell| cell.setting.scenario == scenario && cell.setting.case == case)
    }

    /// The monitors that ran in `scenario`.
    pub fn cases(&self, scenario: Scenario) -> Vec<Case> {
        let mut cases = scenario.cases();
        cases.retain(|&case| self.of(scenario, case).next().is_some());
        cases
    }

    /// The geometric mean of [`Cell::speedup`] over the thread counts.
    pub fn speedup(
        &self,
        scenario: Scenario,
        case: Case,
        contender: Contender,
        rivals: &[Contender],
        clock: Clock,
    ) -> Option<f64> {
        let speedups =
            self.of(scenario, case).filter_map(|cell| cell.speedup(contender, rivals, clock));
        geometric_mean(&Vec::from_iter(speedups))
    }
}

/// A contender being sampled. Each has its own number of iterations, so a slow one takes no longer.
struct Runner {
    load: Load,
    trial: Trial,
    limit: u64,
    /// The iterations that would have made each sample so far last for [`SAMPLE`].
    estimates: Vec<f64>,
    entry: Entry,
}

impl Runner {
    fn prepare(setting: Setting, contender: Contender) -> Option<Self> {
        let mut runner = Self {
            load: contender.load(setting.case)?,
            trial: Trial {
                threads: setting.threads,
                iterations: 1,
                pace: setting.scenario.pace(),
                neighbours: setting.scenario.neighbours(),
                audited: false,
            },
            limit: setting.case.iteration_limit(setting.threads),
            estimates: Vec::new(),
            entry: Entry { contender, samples: Vec::new() },
        };
        runner.calibrate();
        runner.audit();
        Some(runner)
    }

    /// Grows the trial until two runs in a row are long enough: one alone may have been preempted.
    /// Growth is gradual, because a run too short to contend can be a hundred times faster.
    fn calibrate(&mut self) {
        let mut was_long = false;
        loop {
            let (sample, estimate) = self.run();
            let is_long = self.length(&sample) >= SAMPLE / 4 || self.trial.iterations == self.limit;
            self.resize(estimate.min(8.0 * self.trial.iterations as f64));
            if is_long && was_long {
                self.estimates.push(estimate);
                return;
            }
            was_long = is_long;
        }
    }

    fn audit(&self) {
        (self.load)(Trial {
            iterations: self.trial.iterations.div_ceil(8),
            audited: true,
            ..self.trial
        });
    }

    fn sample(&mut self) {
        let (sample, estimate) = self.run();
        self.entry.samples.push(sample);
        self.estimates.push(estimate);
        // The harmonic mean aims the average length at `SAMPLE`, even if some runs are far slower.
        let pace: f64 = self.estimates.iter().map(|estimate| estimate.recip()).sum();
        self.resize(self.estimates.len() as f64 / pace);
    }

    fn run(&self) -> (Sample, f64) {
        let sample = (self.load)(self.trial);
        let estimate = sample.iterations * SAMPLE.div_duration_f64(self.length(&sample));
        (sample, estimate)
    }

    /// Beside busy threads it takes about a [`SAMPLE`] to get a core at all. Going by the wall clock
    /// would shrink a trial until it measured only that.
    fn length(&self, sample: &Sample) -> Duration {
        if self.trial.neighbours.per_core > 0 { sample.cpu } else { sample.wall }
    }

    fn resize(&mut self, iterations: f64) {
        self.trial.iterations = (iterations.round() as u64).clamp(1, self.limit);
    }
}
