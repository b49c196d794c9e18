//! Uses of a field that look like reads, and are not.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;

use cortado::implicit_monitor;

use crate::support::{on_threads, watchdog, woken_by};

twins! { a_mutable_slice_is_iterated:
    struct Scores<'a> { scores: &'a mut [u32] }
    impl<'a> Scores<'a> {
        pub fn new(scores: &'a mut [u32]) -> Self { Self { scores } }
        #[allow(clippy::into_iter_on_ref)]
        pub fn raise(&mut self) { for score in self.scores.into_iter() { *score += 1; } }
    }
    pub fn run() -> [u32; 2] { let mut scores = [1, 2]; Scores::new(&mut scores).raise(); scores }
}

twins! { a_pattern_reborrows_a_mutable_reference:
    struct Cursor<'a> { point: Option<&'a mut (u32, u32)> }
    impl<'a> Cursor<'a> {
        pub fn new(point: &'a mut (u32, u32)) -> Self { Self { point: Some(point) } }
        pub fn right(&mut self) { if let Some((x, _)) = self.point { *x += 1; } }
    }
    pub fn run() -> (u32, u32) { let mut point = (1, 2); Cursor::new(&mut point).right(); point }
}

#[implicit_monitor]
struct Ledger<'a> {
    owner: String,
    balances: &'a mut [usize],
}

#[implicit_monitor]
impl<'a> Ledger<'a> {
    pub fn new(balances: &'a mut [usize]) -> Self {
        Self { owner: "me".into(), balances }
    }

    fn owner(&self) -> &str {
        waituntil!(!self.owner.is_empty());
        &self.owner
    }

    #[allow(clippy::into_iter_on_ref)]
    pub fn credit(&mut self) {
        let amount = self.owner().len();
        for balance in self.balances.into_iter() {
            let before = *balance;
            thread::yield_now();
            *balance = before + amount;
        }
    }
}

#[test]
fn a_reborrow_after_a_helper_that_waits_and_lends_is_exclusive() {
    watchdog(|| {
        let mut balances = [0];
        let ledger = Ledger::new(&mut balances);
        on_threads(4, |_| (0..100).for_each(|_| ledger.credit()));
        drop(ledger);
        assert_eq!(balances, [800]);
    });
}

#[implicit_monitor]
struct Flags {
    flags: Vec<Arc<AtomicBool>>,
}

#[implicit_monitor]
impl Flags {
    pub fn new() -> Self {
        Self { flags: vec![Arc::default()] }
    }

    pub fn raise_by_method(&mut self, index: usize) {
        let flag = self.flags[index].clone();
        flag.store(true, SeqCst);
    }

    pub fn raise_by_path(&mut self, index: usize) {
        let flag = Arc::clone(&self.flags[index]);
        flag.store(true, SeqCst);
    }

    pub fn raise_in_a_copy(&mut self, index: usize) {
        let flags = self.flags.to_vec();
        flags[index].store(true, SeqCst);
    }

    pub fn wait(&self, index: usize) -> bool {
        waituntil!(self.flags[index].load(SeqCst));
        true
    }
}

#[test]
fn a_write_through_a_cloned_handle_wakes_the_waiter() {
    watchdog(|| {
        for raise in [Flags::raise_by_method, Flags::raise_by_path, Flags::raise_in_a_copy] {
            let flags = Flags::new();
            assert!(woken_by(|| flags.wait(0), || raise(&flags, 0)));
        }
    });
}
