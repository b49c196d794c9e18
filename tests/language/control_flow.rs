//! Early exits and branching. Every way out of a region signals.

use crate::support::{eventually, watchdog, woken_by};
use cortado::implicit_monitor;
use std::num::ParseIntError;

#[implicit_monitor]
#[derive(Default)]
struct Ledger {
    total: u32,
    finished: u32,
    pending: Vec<u32>,
}

#[implicit_monitor]
impl Ledger {
    fn wait_for_total(&self) -> (u32, u32) {
        waituntil!(self.total > 0);
        (self.total, self.finished)
    }

    fn add_then_return(&mut self, early: bool) {
        self.total += 1;
        if early {
            return;
        }
        self.finished += 1;
    }

    fn add_then_parse(&mut self, text: &str) -> Result<(), ParseIntError> {
        self.total += 1;
        self.finished += text.parse::<u32>()?;
        Ok(())
    }

    fn add_then_pop(&mut self) -> bool {
        self.total += 1;
        let Some(amount) = self.pending.pop() else {
            return false;
        };
        self.finished += amount;
        true
    }

    fn add_rows(&mut self, rows: &[&[u32]]) -> u32 {
        'rows: for row in rows {
            for &amount in *row {
                match amount {
                    0 => continue 'rows,
                    99 => break 'rows,
                    _ => self.total += amount,
                }
            }
            self.finished += 1;
        }
        self.total
    }

    fn queue(&mut self, amounts: &[u32]) {
        self.pending.extend_from_slice(amounts);
    }

    fn next_even(&mut self) -> u32 {
        let even = 'search: loop {
            waituntil!(!self.pending.is_empty());
            while let Some(amount) = self.pending.pop() {
                if amount & 1 == 0 {
                    break 'search amount;
                }
                self.finished += 1;
            }
        };
        even + self.finished
    }

    fn describe(&self) -> String {
        let size = 'size: {
            if let Some(&last) = self.pending.last()
                && last > self.total
            {
                break 'size "large";
            }
            "small"
        };
        match self.pending.as_slice() {
            [] => "none".to_owned(),
            [only] if *only == self.total => "equal".to_owned(),
            [_, rest @ ..] => format!("{size} and {} more", rest.len()),
        }
    }

    fn shadowed(&mut self, total: u32) -> u32 {
        let finished = self.total;
        {
            let total = total * 2;
            self.total = total;
        }
        let total = total + finished;
        self.finished = total;
        self.total + self.finished
    }

    fn bump(&mut self) -> bool {
        self.finished += 1;
        true
    }

    fn short_circuit(&mut self, first: bool) -> (bool, u32) {
        let both = first && self.bump();
        (both, self.finished)
    }

    fn closure_returns(&mut self, amounts: &[u32]) -> u32 {
        let mut add = |amount: u32| {
            if amount > 9 {
                return;
            }
            self.total += amount;
        };
        for &amount in amounts {
            add(amount);
        }
        self.total
    }
}

#[test]
fn a_write_signals_whichever_way_the_region_ends() {
    watchdog(|| {
        let exits: [fn(&Ledger); 5] = [
            |ledger| ledger.add_then_return(true),
            |ledger| assert!(ledger.add_then_parse("one").is_err()),
            |ledger| assert!(!ledger.add_then_pop()),
            |ledger| assert_eq!(ledger.add_rows(&[&[1, 99], &[5]]), 1),
            |ledger| assert_eq!(ledger.closure_returns(&[10, 1]), 1),
        ];
        for exit in exits {
            let ledger = Ledger::default();
            assert_eq!(woken_by(|| ledger.wait_for_total(), || exit(&ledger)), (1, 0));
        }
    });
}

#[test]
fn without_an_early_exit_the_rest_runs() {
    watchdog(|| {
        let ledger = Ledger::default();
        ledger.add_then_return(false);
        ledger.add_then_parse("10").unwrap();
        ledger.queue(&[100]);
        assert!(ledger.add_then_pop());
        assert_eq!(ledger.add_rows(&[&[1, 0, 50], &[2, 3]]), 9);
        assert_eq!(ledger.wait_for_total(), (9, 112));
    });
}

#[test]
fn a_labelled_break_carries_a_value_out_of_a_waiting_loop() {
    watchdog(|| {
        let ledger = Ledger::default();
        ledger.queue(&[1]);
        let feed = || {
            eventually(|| ledger.describe() == "none");
            ledger.queue(&[40, 3]);
        };
        assert_eq!(woken_by(|| ledger.next_even(), feed), 42);
    });
}

#[test]
fn patterns_and_let_chains_read_fields() {
    let ledger = Ledger::default();
    assert_eq!(ledger.describe(), "none");
    ledger.queue(&[0]);
    assert_eq!(ledger.describe(), "equal");
    ledger.queue(&[7]);
    assert_eq!(ledger.describe(), "large and 1 more");
}

#[test]
fn locals_may_shadow_each_other_and_share_a_name_with_a_field() {
    let ledger = Ledger::default();
    assert_eq!([ledger.shadowed(5), ledger.shadowed(1)], [15, 13]);
}

#[test]
fn a_skipped_operand_does_not_write() {
    let ledger = Ledger::default();
    assert_eq!(ledger.short_circuit(false), (false, 0));
    assert_eq!(ledger.short_circuit(true), (true, 1));
}
