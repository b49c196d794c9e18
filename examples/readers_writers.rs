//! Readers and writers admitted in order of arrival. Waiters have no order of
//! their own, so each draws a ticket; a stream of readers cannot starve a writer.

use cortado::{Monitor, implicit_monitor};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::thread;

#[implicit_monitor]
#[derive(Default)]
struct Turnstile {
    next_ticket: u64,
    serving: u64,
    readers: usize,
    writing: bool,
}

#[implicit_monitor]
impl Turnstile {
    pub fn read(&mut self) -> Reading<'_> {
        let ticket = self.draw();
        waituntil!(self.serving == ticket && !self.writing);
        self.readers += 1;
        self.serving += 1;
        Reading(self)
    }

    pub fn write(&mut self) -> Writing<'_> {
        let ticket = self.draw();
        waituntil!(self.serving == ticket && !self.writing && self.readers == 0);
        self.writing = true;
        self.serving += 1;
        Writing(self)
    }

    fn draw(&mut self) -> u64 {
        let ticket = self.next_ticket;
        self.next_ticket += 1;
        ticket
    }

    fn end_read(&mut self) {
        self.readers -= 1;
    }

    fn end_write(&mut self) {
        self.writing = false;
    }
}

struct Reading<'a>(&'a Turnstile);

impl Drop for Reading<'_> {
    fn drop(&mut self) {
        self.0.end_read();
    }
}

struct Writing<'a>(&'a Turnstile);

impl Drop for Writing<'_> {
    fn drop(&mut self) {
        self.0.end_write();
    }
}

fn main() {
    let turnstile = Turnstile::default();
    // Odd while a writer is half done.
    let version = AtomicU32::new(0);
    thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| {
                for _ in 0..500 {
                    let _writing = turnstile.write();
                    version.fetch_add(1, Relaxed);
                    thread::yield_now();
                    version.fetch_add(1, Relaxed);
                }
            });
        }
        for _ in 0..4 {
            scope.spawn(|| {
                for _ in 0..500 {
                    let _reading = turnstile.read();
                    assert!(version.load(Relaxed).is_multiple_of(2));
                }
            });
        }
    });
    println!(
        "No reader saw any of {} writes half done.\n\n{}",
        version.into_inner() / 2,
        Turnstile::PROTOCOL
    );
}
