//! What a small edit to a queue does to its protocol, and what the report then says.

use std::collections::VecDeque;
use std::num::Wrapping;

use cortado::{Monitor, Protocol, implicit_monitor};

use crate::support::{on_threads, panic_message, watchdog};

/// A ring and a deque, each with more at the end of `put` and of `take`, and one more operation.
macro_rules! edited {
    ($module:ident: |$this:ident| $put:block $take:block, $ring:expr, $deque:expr) => {
        #[allow(dead_code, reason = "most are only inspected")]
        mod $module {
            use super::*;

            #[implicit_monitor]
            pub struct Ring { slots: Vec<Option<u64>>, first: usize, last: usize, count: usize, puts: u64, takes: u32 }

            #[implicit_monitor]
            impl Ring {
                pub fn new(capacity: usize) -> Self {
                    Self { slots: vec![None; capacity], first: 0, last: 0, count: 0, puts: 0, takes: 0 }
                }

                pub fn put(&mut $this, item: u64) {
                    waituntil!($this.count < $this.slots.len());
                    $this.slots[$this.last] = Some(item);
                    $this.last = ($this.last + 1) % $this.slots.len();
                    $this.count += 1;
                    $put
                }

                pub fn take(&mut $this) -> Option<u64> {
                    waituntil!($this.count > 0);
                    let item = $this.slots[$this.first].take();
                    $this.first = ($this.first + 1) % $this.slots.len();
                    $this.count -= 1;
                    $take
                    item
                }

                pub fn other(&$this) -> Option<u64> {
                    $ring
                }
            }

            #[implicit_monitor]
            #[derive(Default)]
            pub struct Deque { items: VecDeque<u64>, puts: u64, takes: u32 }

            #[implicit_monitor]
            impl Deque {
                pub fn put(&mut $this, item: u64) {
                    waituntil!($this.items.len() < 4);
                    $this.items.push_back(item);
                    $put
                }

                pub fn take(&mut $this) -> Option<u64> {
                    waituntil!(!$this.items.is_empty());
                    let item = $this.items.pop_front();
                    $take
                    item
                }

                pub fn other(&$this) -> Option<u64> {
                    $deque
                }
            }

            pub const PROTOCOLS: [Protocol; 2] = [Ring::PROTOCOL, Deque::PROTOCOL];
        }
    };
}

edited!(counted: |self| { self.puts += 1; } {}, Some(self.puts), Some(self.puts));
edited!(both_counted: |self| { self.puts += 1; } { self.takes += 1; },
    Some(self.puts + self.takes as u64), Some(self.puts + self.takes as u64));
edited!(one_count: |self| { self.puts += 1; } { self.puts += 1; }, Some(self.puts), Some(self.puts));
edited!(newest: |self| {} {},
    self.slots[(self.last + self.slots.len() - 1) % self.slots.len()], self.items.back().copied());
edited!(any_slot: |self| {} {}, self.slots[0], self.items.get(2).copied());
edited!(logged: |self| { log::debug!("one more"); } {}, None, None);
edited!(converted: |self| { self.puts = std::hint::black_box(1); } {}, None, None);
edited!(summed: |self| { self.puts ^= 2; } { self.puts ^= 1; }, Some(self.puts), Some(self.puts));
edited!(logged_outside: |self| { unlocked!(log::debug!("one more")); } {}, None, None);

#[test]
fn a_counter_or_a_rare_reader_leaves_put_and_take_parallel() {
    let all = [
        counted::PROTOCOLS,
        both_counted::PROTOCOLS,
        one_count::PROTOCOLS,
        newest::PROTOCOLS,
        any_slot::PROTOCOLS,
        logged_outside::PROTOCOLS,
    ];
    for protocol in all.into_iter().flatten() {
        assert!(protocol.run_in_parallel("put", "take"), "{protocol}");
    }
}

#[test]
fn a_count_that_both_ends_raise_misses_nothing() {
    watchdog(|| {
        let (ring, deque) = (one_count::Ring::new(4), one_count::Deque::default());
        on_threads(4, |index| {
            for item in 0..2000 {
                if index % 2 == 0 {
                    _ = (ring.put(item), deque.put(item))
                } else {
                    _ = (ring.take(), deque.take())
                }
            }
        });
        assert_eq!([ring.other(), deque.other()], [Some(8000); 2]);
    });
}

#[test]
fn the_report_names_the_log_line_that_costs_the_second_lock() {
    for report in logged::PROTOCOLS.map(|it| it.to_string()) {
        let blames = |line: &str| {
            line.contains(r#"in put: log::debug!("one more")"#) && line.contains("`unlocked!`")
        };
        assert!(report.lines().any(blames), "{report}");
    }
}

#[test]
fn it_names_a_call_within_a_write_too_but_not_for_two_pushes() {
    let report = converted::PROTOCOLS[1].to_string();
    let blames = |it: &str| it.contains("in put: self.puts = ") && it.contains("`unlocked!`");
    assert!(report.lines().any(blames), "{report}");
    assert!(report.contains("put and put: a real conflict"), "{report}");
}

#[test]
fn it_names_the_write_that_ties_the_ends_of_a_queue() {
    let report = summed::PROTOCOLS[1].to_string();
    assert!(report.contains("put and take: a queue whose ends are not apart"), "{report}");
    assert!(report.contains("in put: self.puts ^= 2  <- the other end uses"), "{report}");
}

#[test]
fn it_shows_a_guard_that_binds_as_it_was_written() {
    #[implicit_monitor]
    #[derive(Default)]
    struct Slot {
        value: Option<u8>,
    }

    #[implicit_monitor]
    #[allow(dead_code, reason = "it is only inspected")]
    impl Slot {
        fn set(&mut self) {
            self.value = Some(1);
        }

        fn get(&self) -> u8 {
            waituntil!(let Some(value) = self.value);
            value
        }

        fn get_within(&self, limit: std::time::Duration) -> u8 {
            if waituntil!(let Some(value) = self.value, timeout = limit) { value } else { 0 }
        }
    }

    let report = Slot::PROTOCOL.to_string();
    assert!(report.contains("waituntil!(let Some(value) = self.value)"), "{report}");
    assert!(!report.contains("allow(") && !report.contains("if let"), "{report}");
}

#[test]
fn two_reads_are_no_real_conflict() {
    #[implicit_monitor]
    #[derive(Default)]
    struct Opaque {
        value: Wrapping<u8>,
    }

    #[implicit_monitor]
    impl Opaque {
        fn get(&self) -> Wrapping<u8> {
            self.value
        }
    }

    let report = Opaque::PROTOCOL.to_string();
    assert_eq!(Opaque::default().get(), Wrapping(0));
    assert!(
        report.contains("two reads")
            && report.contains("#[shared]")
            && !report.contains("real conflict"),
        "{report}"
    );
}

#[test]
fn a_count_that_can_start_anywhere_is_not_taken_never_to_overflow() {
    #[implicit_monitor]
    struct Late {
        items: VecDeque<u8>,
        moves: u64,
    }

    #[implicit_monitor]
    impl Late {
        fn new(moves: u64) -> Self {
            Self { items: VecDeque::new(), moves }
        }

        fn put(&mut self) {
            self.items.push_back(0);
            self.moves += 1;
        }

        fn take(&mut self) {
            self.items.pop_front();
            self.moves += 1;
        }
    }

    assert!(!Late::PROTOCOL.run_in_parallel("put", "take"), "{}", Late::PROTOCOL);
    let late = Late::new(u64::MAX - 1);
    late.put();
    if cfg!(debug_assertions) {
        assert!(panic_message(|| late.take()).contains("overflow"));
    }
}
