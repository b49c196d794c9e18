//! The implementations that compete.
//!
//! Each is a module tree that defines the same types with the same methods, and mounts the one
//! source of the loads over them. So all run the same code, with static calls.

#![allow(clippy::duplicate_mod, reason = "one source, several protocols")]

use cortado::Protocol;

use crate::case::Case;
use crate::specialists;
use crate::trial::Load;

#[path = "generated"]
pub mod fine {
    use cortado::implicit_monitor;
    pub mod classics;
    #[path = "../../../tests/monitors/latch.rs"]
    pub mod latch;
    pub mod long;
    pub mod paper;
}

#[path = "generated"]
mod races {
    use cortado_variants::races as implicit_monitor;
    pub mod classics;
    pub mod long;
    pub mod paper;
}

#[path = "generated"]
mod single {
    use cortado_variants::single as implicit_monitor;
    pub mod classics;
    pub mod long;
    pub mod paper;
}

#[path = "generated"]
mod region_fragments {
    use cortado_variants::region_fragments as implicit_monitor;
    pub mod long;
    pub mod paper;
}

#[path = "generated"]
mod statement_fragments {
    use cortado_variants::statement_fragments as implicit_monitor;
    pub mod long;
    pub mod paper;
}

#[path = "generated"]
mod equal_weights {
    use cortado_variants::equal_weights as implicit_monitor;
    pub mod long;
    pub mod paper;
}

#[path = "peers"]
mod on_std {
    pub mod classics;
    pub mod long;
    pub mod paper;
    #[path = "std_sync.rs"]
    mod sync;
}

#[path = "peers"]
mod on_parking_lot {
    pub mod classics;
    pub mod long;
    pub mod paper;
    #[path = "parking_lot_sync.rs"]
    mod sync;
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Contender {
    Fine,
    Races,
    Single,
    RegionFragments,
    StatementFragments,
    EqualWeights,
    Std,
    ParkingLot,
    Specialist,
    Kanal,
}

impl Contender {
    /// The hand-written `Mutex` and `Condvar` versions.
    pub const PEERS: &[Self] = &[Self::Std, Self::ParkingLot];

    pub fn name(self, case: Case) -> &'static str {
        match self {
            Self::Fine => "fine",
            Self::Races => "races",
            Self::Single => "single",
            Self::RegionFragments => "region fragments",
            Self::StatementFragments => "statement fragments",
            Self::EqualWeights => "equal weights",
            Self::Std => "std",
            Self::ParkingLot => "parking_lot",
            Self::Kanal => "kanal",
            Self::Specialist => specialists::of(case).map_or("specialist", |found| found.name),
        }
    }

    pub fn load(self, case: Case) -> Option<Load> {
        match self {
            Self::Fine => {
                fine::paper::load(case).or(fine::long::load(case)).or(fine::classics::load(case))
            }
            Self::Races => {
                races::paper::load(case).or(races::long::load(case)).or(races::classics::load(case))
            }
            Self::Single => single::paper::load(case)
                .or(single::long::load(case))
                .or(single::classics::load(case)),
            Self::RegionFragments => {
                region_fragments::paper::load(case).or(region_fragments::long::load(case))
            }
            Self::StatementFragments => {
                statement_fragments::paper::load(case).or(statement_fragments::long::load(case))
            }
            Self::EqualWeights => {
                equal_weights::paper::load(case).or(equal_weights::long::load(case))
            }
            Self::Std => on_std::paper::load(case)
                .or(on_std::long::load(case))
                .or(on_std::classics::load(case)),
            Self::ParkingLot => on_parking_lot::paper::load(case)
                .or(on_parking_lot::long::load(case))
                .or(on_parking_lot::classics::load(case)),
            Self::Specialist => specialists::of(case).map(|found| found.load),
            Self::Kanal => specialists::kanal(case),
        }
    }

    pub fn protocol(self, case: Case) -> Option<Protocol> {
        match self {
            Self::Fine => fine::paper::protocol(case)
                .or(fine::long::protocol(case))
                .or(fine::classics::protocol(case)),
            Self::Races => races::paper::protocol(case)
                .or(races::long::protocol(case))
                .or(races::classics::protocol(case)),
            Self::Single => single::paper::protocol(case)
                .or(single::long::protocol(case))
                .or(single::classics::protocol(case)),
            Self::RegionFragments => {
                region_fragments::paper::protocol(case).or(region_fragments::long::protocol(case))
            }
            Self::StatementFragments => statement_fragments::paper::protocol(case)
                .or(statement_fragments::long::protocol(case)),
            Self::EqualWeights => {
                equal_weights::paper::protocol(case).or(equal_weights::long::protocol(case))
            }
            Self::Std | Self::ParkingLot | Self::Specialist | Self::Kanal => None,
        }
    }
}
