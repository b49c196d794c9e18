//! Loads for the textbook monitors, on the mounting module's types.

use std::array;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::{
    Barrier, BatchBuffer, FairSemaphore, ReadersWriters, RoundRobin, Table, TicketedReadersWriters,
};
use crate::case::Case;
use crate::drivers::{self, CAPACITY, checksum, items_of};
use crate::isolated::Isolated;
use crate::trial::{Load, Sample, Trial};

pub fn load(case: Case) -> Option<Load> {
    Some(match case {
        Case::ReadersWriters => readers_writers,
        Case::TicketedReadersWriters => ticketed_readers_writers,
        Case::RoundRobin => round_robin,
        Case::BatchBuffer => batch_buffer,
        Case::Philosophers => philosophers,
        Case::Barrier => barrier,
        Case::FairSemaphore => fair_semaphore,
        _ => return None,
    })
}

fn readers_writers(trial: Trial) -> Sample {
    let lock = Isolated(ReadersWriters::new());
    let read = (|| lock.start_read(), |()| lock.end_read());
    let write = (|| lock.start_write(), |()| lock.end_write());
    drivers::readers_writers(trial, read, write)
}

fn ticketed_readers_writers(trial: Trial) -> Sample {
    let lock = Isolated(TicketedReadersWriters::new());
    let read = (|| lock.start_read(), |_| lock.end_read());
    let write = (|| lock.start_write(), |_| lock.end_write());
    let sample = drivers::readers_writers(trial, read, write);
    assert_eq!(lock.start_write(), sample.calls / 2);
    sample
}

fn round_robin(trial: Trial) -> Sample {
    let game = Isolated(RoundRobin::new(trial.threads));
    let moves = AtomicU64::new(0);
    let role = |me| {
        for round in 0..trial.iterations {
            game.wait_for_turn(me);
            // The turn orders these accesses.
            let made = moves.load(Relaxed);
            assert_eq!(made, round * trial.threads as u64 + me as u64);
            moves.store(made + 1, Relaxed);
            trial.lead();
            game.pass();
        }
        0
    };
    trial.run(2 * trial.total(trial.threads), role).0
}

/// Half put and half take, in batches whose size goes round from 1 to `LARGEST`.
fn batch_buffer(trial: Trial) -> Sample {
    const LARGEST: usize = 16;
    let sizes = || (1..=LARGEST).cycle().take(trial.iterations as usize);
    let each = sizes().sum::<usize>() as u64;
    let buffer = Isolated(BatchBuffer::new(CAPACITY));
    let (sample, taken) = trial.run(2 * trial.total(trial.half()), |index| {
        let (puts, takes) = trial.roles(index);
        let mut next = items_of(index, each).start;
        let (mut received, mut taken) = (Vec::with_capacity(LARGEST), 0);
        for size in sizes() {
            if puts {
                trial.lead();
                let items: [u64; LARGEST] = array::from_fn(|offset| next + offset as u64);
                buffer.put(&items[..size]);
                next += size as u64;
            }
            if takes {
                buffer.take(size, &mut received);
                taken = received.drain(..).fold(taken, checksum);
                trial.follow();
            }
        }
        taken
    });
    assert_eq!(taken, (0..each * trial.half() as u64).fold(0, checksum));
    sample
}

fn philosophers(trial: Trial) -> Sample {
    let seats = trial.threads.max(2);
    let table = Isolated(Table::new(seats));
    let holders = Vec::from_iter((0..seats).map(|_| trial.counter()));
    let forks =
        Vec::from_iter((0..seats).map(|seat| [&holders[seat], &holders[(seat + 1) % seats]]));
    trial.repeat(2, |seat, _| {
        table.pick_up(seat);
        for fork in forks[seat] {
            fork.raise();
        }
        trial.lead();
        for fork in forks[seat] {
            fork.check(|count| count == 1);
            fork.lower();
        }
        table.put_down(seat);
        trial.follow();
    })
}

fn barrier(trial: Trial) -> Sample {
    let barrier = Isolated(Barrier::new(trial.threads));
    drivers::barrier(trial, || barrier.wait())
}

/// Each thread holds one or two of three permits for a moment.
fn fair_semaphore(trial: Trial) -> Sample {
    let (semaphore, holders) = (Isolated(FairSemaphore::new(3)), trial.counter());
    trial.repeat(2, |_, step| {
        let permits = 1 + (step % 2) as usize;
        semaphore.acquire(permits);
        holders.raise();
        trial.lead();
        holders.check(|count| count <= 3);
        holders.lower();
        semaphore.release(permits);
        trial.follow();
    })
}
