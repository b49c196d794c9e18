//! What is measured: which monitors and contenders, at what pace, on how many threads.

use std::time::Duration;
use std::{iter, thread};

use crate::case::Case;
use crate::contender::Contender;
use crate::neighbours::Neighbours;
use crate::trial::Pace;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scenario {
    Saturated,
    Work,
    Idle,
    Uncontended,
    Busy(Neighbours),
    Ablation,
}

/// The conditions under which contenders are compared.
#[derive(Clone, Copy)]
pub struct Setting {
    pub scenario: Scenario,
    pub case: Case,
    pub threads: usize,
}

impl Scenario {
    pub const BUSY: [Self; 4] =
        [Self::busy(1, false), Self::busy(2, false), Self::busy(1, true), Self::busy(2, true)];

    pub const ALL: [Self; 9] = {
        let [a, b, c, d] = Self::BUSY;
        [Self::Saturated, Self::Work, Self::Idle, Self::Uncontended, a, b, c, d, Self::Ablation]
    };

    const fn busy(per_core: usize, is_pinned: bool) -> Self {
        Self::Busy(Neighbours { per_core, is_pinned })
    }

    pub fn neighbours(self) -> Neighbours {
        if let Self::Busy(neighbours) = self { neighbours } else { Neighbours::default() }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Saturated => "saturated",
            Self::Work => "work",
            Self::Idle => "idle",
            Self::Uncontended => "uncontended",
            Self::Busy(Neighbours { per_core: 1, is_pinned: false }) => "busy-1",
            Self::Busy(Neighbours { per_core: 1, is_pinned: true }) => "busy-1-pinned",
            Self::Busy(Neighbours { is_pinned: false, .. }) => "busy-2",
            Self::Busy(_) => "busy-2-pinned",
            Self::Ablation => "ablation",
        }
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::Saturated => "Saturated",
            Self::Work => "Work between calls",
            Self::Idle => "Mostly idle",
            Self::Uncontended => "One thread",
            Self::Busy(Neighbours { per_core: 1, is_pinned: false }) => {
                "Beside one busy thread for each core"
            }
            Self::Busy(Neighbours { per_core: 1, is_pinned: true }) => {
                "Beside one busy thread on each core, pinned"
            }
            Self::Busy(Neighbours { is_pinned: false, .. }) => {
                "Beside two busy threads for each core"
            }
            Self::Busy(_) => "Beside two busy threads on each core, pinned",
            Self::Ablation => "Ablations",
        }
    }

    pub fn pace(self) -> Pace {
        match self {
            Self::Saturated | Self::Uncontended | Self::Busy(_) | Self::Ablation => Pace::Flat,
            Self::Work => Pace::Working { steps: 500 },
            Self::Idle => Pace::Idle { nap: Duration::from_micros(500) },
        }
    }

    pub fn cases(self) -> Vec<Case> {
        match self {
            Self::Saturated | Self::Work | Self::Uncontended => Case::all(),
            // The loads in which a slow thread keeps others waiting inside the monitor.
            Self::Idle => vec![
                Case::Ring16,
                Case::Deque,
                Case::Throttle,
                Case::JobWrapper,
                Case::WsListener,
                Case::RoundRobin,
                Case::Barrier,
            ],
            // The loads in which threads most often wait for each other.
            Self::Busy(_) => vec![
                Case::Ring16,
                Case::Deque,
                Case::Throttle,
                Case::RoundTripWorker,
                Case::RoundRobin,
                Case::Barrier,
                Case::FairSemaphore,
            ],
            Self::Ablation => [&Case::PAPER[..], &Case::LONG].concat(),
        }
    }

    pub fn contenders(self) -> &'static [Contender] {
        use Contender::*;
        match self {
            Self::Ablation => &[Fine, RegionFragments, StatementFragments, EqualWeights],
            Self::Busy(_) => &[Fine, Std, ParkingLot],
            _ => &[Fine, Races, Single, Std, ParkingLot, Specialist, Kanal],
        }
    }

    /// The thread counts to run: those of `requested` that make sense here, or the defaults.
    pub fn threads(self, requested: Option<&[usize]>) -> Vec<usize> {
        match (self, requested) {
            (Self::Uncontended, Some(counts)) if !counts.contains(&1) => Vec::new(),
            (Self::Uncontended, _) => vec![1],
            (_, Some(counts)) => counts.iter().copied().filter(|&count| count > 1).collect(),
            (Self::Saturated, None) => {
                let most = 128.max(4 * hardware_threads());
                iter::successors(Some(2), |count| Some(4 * count))
                    .take_while(|&count| count <= most)
                    .collect()
            }
            (Self::Work | Self::Ablation, None) => vec![2, 32],
            (Self::Idle | Self::Busy(_), None) => vec![2, 8],
        }
    }
}

pub fn hardware_threads() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}
