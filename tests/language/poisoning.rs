//! Which panics poison, and what a poisoned monitor does.

use crate::support::{panic_message, watchdog, woken_by};
use cortado::{Monitor, implicit_monitor};
use std::time::Duration;

#[implicit_monitor]
#[derive(Default)]
struct Vault {
    gold: u32,
    notes: Vec<String>,
    open: bool,
}

#[implicit_monitor]
impl Vault {
    fn deposit(&mut self, amount: u32) {
        assert!(amount > 0, "nothing to deposit");
        self.gold += amount;
    }

    fn deposit_then(&mut self, then: impl FnOnce()) {
        self.gold += 1;
        then();
    }

    fn edit_notes(&mut self, edit: impl FnOnce(&mut Vec<String>)) {
        edit(&mut self.notes);
    }

    fn note(&self, index: usize) -> String {
        self.notes[index].clone()
    }

    fn gold(&self) -> u32 {
        self.gold
    }

    fn open(&mut self) {
        self.open = true;
    }

    fn enter(&self, timeout: Option<Duration>) -> bool {
        waituntil!(self.open, timeout = timeout)
    }

    fn withdraw(&mut self, amount: u32, parts: u32) {
        waituntil!(self.gold >= amount / parts);
        self.gold -= amount / parts;
    }
}

fn poison(vault: &Vault) {
    assert_eq!(panic_message(|| vault.deposit_then(|| panic!("robbed"))), "robbed");
}

#[test]
fn a_panic_after_a_write_poisons_every_operation() {
    watchdog(|| {
        let vault = Vault::default();
        assert!(!vault.is_poisoned());
        poison(&vault);
        assert!(vault.is_poisoned());
        for message in [
            panic_message(|| vault.gold()),
            panic_message(|| vault.deposit(1)),
            panic_message(|| vault.open()),
            panic_message(|| vault.edit_notes(Vec::clear)),
            panic_message(|| vault.enter(Some(Duration::ZERO))),
        ] {
            assert!(message.contains("Vault") && message.contains("poisoned"), "{message}");
        }
    });
}

#[test]
fn a_panic_in_code_that_holds_a_mutable_borrow_poisons() {
    let vault = Vault::default();
    panic_message(|| {
        vault.edit_notes(|notes| {
            notes.push("half".to_owned());
            panic!("interrupted");
        })
    });
    assert!(vault.is_poisoned());
}

#[test]
fn waiters_on_unrelated_fields_panic_too() {
    watchdog(|| {
        for timeout in [None, Some(Duration::from_secs(3600))] {
            let vault = Vault::default();
            let message = woken_by(|| panic_message(|| vault.enter(timeout)), || poison(&vault));
            assert!(message.contains("Vault"), "{message}");
        }
    });
}

#[test]
fn a_panic_before_any_write_does_not_poison() {
    watchdog(|| {
        let vault = Vault::default();
        assert_eq!(panic_message(|| vault.deposit(0)), "nothing to deposit");
        assert!(panic_message(|| vault.note(3)).contains("out of bounds"));
        assert!(panic_message(|| vault.withdraw(1, 0)).contains("divide by zero"));
        assert!(!vault.is_poisoned());
        vault.deposit(5);
        vault.withdraw(4, 2);
        assert_eq!(vault.gold(), 3);
    });
}

struct OnDrop<F: FnMut()>(F);

impl<F: FnMut()> Drop for OnDrop<F> {
    fn drop(&mut self) {
        self.0();
    }
}

#[test]
fn a_unit_operation_is_skipped_on_a_poisoned_monitor_while_unwinding() {
    watchdog(|| {
        let vault = Vault::default();
        let (mut ran, mut returned) = (false, false);
        let message = panic_message(|| {
            let _permit = OnDrop(|| {
                vault.deposit_then(|| ran = true);
                returned = true;
            });
            vault.deposit_then(|| panic!("robbed"));
        });
        assert_eq!(message, "robbed");
        assert!(returned && !ran);
    });
}

#[test]
fn an_operation_runs_in_full_on_a_healthy_monitor_while_unwinding() {
    watchdog(|| {
        let vault = Vault::default();
        panic_message(|| {
            let _permit = OnDrop(|| vault.deposit_then(|| {}));
            panic!("elsewhere");
        });
        assert!(!vault.is_poisoned());
        assert_eq!(vault.gold(), 1);
    });
}

#[test]
fn poison_belongs_to_one_instance() {
    let (robbed, other) = (Vault::default(), Vault::default());
    poison(&robbed);
    other.deposit(2);
    assert_eq!(other.gold(), 2);
}
