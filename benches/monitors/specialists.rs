//! Library types built for exactly one of the jobs.

use crate::case::Case;
use crate::drivers::{self, CAPACITY};
use crate::isolated::Isolated;
use crate::trial::{Load, Sample, Trial};

pub struct Specialist {
    pub name: &'static str,
    pub load: Load,
}

pub fn of(case: Case) -> Option<Specialist> {
    let (name, load): (_, Load) = match case {
        Case::Ring16 => ("crossbeam-channel", channel::<16>),
        Case::Ring1024 => ("crossbeam-channel", channel::<1024>),
        Case::Deque | Case::ArrayBlockingQueue => ("crossbeam-channel", channel::<CAPACITY>),
        Case::ReadersWriters => ("parking_lot RwLock", rw_lock),
        Case::Barrier => ("std Barrier", barrier),
        _ => return None,
    };
    Some(Specialist { name, load })
}

/// A second specialist for the queues.
pub fn kanal(case: Case) -> Option<Load> {
    Some(match case {
        Case::Ring16 => kanal_channel::<16>,
        Case::Ring1024 => kanal_channel::<1024>,
        Case::Deque | Case::ArrayBlockingQueue => kanal_channel::<CAPACITY>,
        _ => return None,
    })
}

fn kanal_channel<const SLOTS: usize>(trial: Trial) -> Sample {
    let (sender, receiver) = kanal::bounded(SLOTS);
    drivers::queue(
        trial,
        |item| sender.send(item).expect("the receiver is alive"),
        || receiver.recv().expect("the sender is alive"),
    )
}

fn channel<const SLOTS: usize>(trial: Trial) -> Sample {
    let (sender, receiver) = crossbeam_channel::bounded(SLOTS);
    drivers::queue(
        trial,
        |item| sender.send(item).expect("the receiver is alive"),
        || receiver.recv().expect("the sender is alive"),
    )
}

fn rw_lock(trial: Trial) -> Sample {
    let lock = Isolated(parking_lot::RwLock::new(()));
    drivers::readers_writers(trial, (|| lock.read(), drop), (|| lock.write(), drop))
}

fn barrier(trial: Trial) -> Sample {
    let barrier = Isolated(std::sync::Barrier::new(trial.threads));
    drivers::barrier(trial, || barrier.wait().is_leader())
}
