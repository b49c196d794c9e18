//! Calls through `self` inside the block.

use crate::support::{on_threads, watchdog, woken_by};
use cortado::implicit_monitor;

#[implicit_monitor]
struct Bank {
    accounts: Vec<u64>,
    frozen: bool,
}

#[implicit_monitor]
impl Bank {
    pub fn new(accounts: Vec<u64>) -> Self {
        Self { accounts, frozen: false }
    }

    fn account(&mut self, index: usize) -> &mut u64 {
        &mut self.accounts[index]
    }

    fn balances(&self) -> &[u64] {
        &self.accounts
    }

    fn can_pay(&self, index: usize, amount: u64) -> bool {
        if self.frozen {
            return false;
        }
        self.accounts[index] >= amount
    }

    fn withdraw(&mut self, index: usize, amount: u64) -> u64 {
        waituntil!(self.can_pay(index, amount));
        *self.account(index) -= amount;
        amount
    }

    pub(self) fn deposit(&mut self, index: usize, amount: u64) {
        *self.account(index) += amount;
    }

    pub fn transfer(&mut self, from: usize, to: usize, amount: u64) {
        let amount = self.withdraw(from, amount);
        self.deposit(to, amount);
    }

    pub fn collect_fees(&mut self) -> u64 {
        self.withdraw(0, 1) * 10 + self.withdraw(1, 2)
    }

    pub fn total(&self) -> u64 {
        self.balances().iter().sum()
    }

    pub fn wait_for_total(&self, least: u64) -> u64 {
        waituntil!(self.total() >= least);
        self.total()
    }

    pub fn set_frozen(&mut self, frozen: bool) {
        self.frozen = frozen;
    }

    fn checked(&self, index: usize) -> Option<u64> {
        let balance = self.accounts.get(index)?;
        Some(*balance)
    }

    pub fn balance_or_zero(&self, index: usize) -> u64 {
        self.checked(index).unwrap_or(0)
    }

    fn sum_from(&self, index: usize) -> u64 {
        if index == self.accounts.len() {
            0
        } else {
            self.accounts[index] + self.sum_from(index + 1)
        }
    }

    pub fn recursive_total(&self) -> u64 {
        self.sum_from(0)
    }

    pub fn able_to_pay(&self, amount: u64) -> Vec<usize> {
        (0..self.accounts.len()).filter(|&index| self.can_pay(index, amount)).collect()
    }

    fn first_as<T: From<u64>>(&self) -> T {
        T::from(self.accounts[0])
    }

    pub fn first_negated(&self) -> i128 {
        -self.first_as::<i128>()
    }
}

#[test]
fn nobody_sees_the_state_between_two_helpers() {
    watchdog(|| {
        let bank = Bank::new(vec![5, 5]);
        on_threads(3, |role| {
            for _ in 0..2000 {
                match role {
                    2 => assert_eq!(bank.total(), 10),
                    from => bank.transfer(from, 1 - from, 5),
                }
            }
        });
        assert_eq!([0, 1].map(|index| bank.balance_or_zero(index)), [5, 5]);
    });
}

#[test]
fn a_guard_wakes_for_every_field_its_helper_reads() {
    watchdog(|| {
        let bank = Bank::new(vec![0, 0]);
        woken_by(|| bank.transfer(0, 1, 4), || bank.deposit(0, 4));
        bank.set_frozen(true);
        woken_by(|| bank.transfer(1, 0, 3), || bank.set_frozen(false));
        assert_eq!([0, 1].map(|index| bank.balance_or_zero(index)), [3, 1]);
    });
}

#[test]
fn helpers_wait_in_the_middle_of_an_expression() {
    watchdog(|| {
        let bank = Bank::new(vec![1, 0]);
        assert_eq!(woken_by(|| bank.collect_fees(), || bank.deposit(1, 2)), 12);
        assert_eq!(bank.total(), 0);
    });
}

#[test]
fn a_guard_may_call_an_operation() {
    watchdog(|| {
        let bank = Bank::new(vec![1, 1]);
        assert_eq!(woken_by(|| bank.wait_for_total(5), || bank.deposit(1, 7)), 9);
    });
}

#[test]
fn an_early_exit_leaves_only_the_helper() {
    assert_eq!(Bank::new(vec![4]).balance_or_zero(9), 0);
}

#[test]
fn helpers_may_recurse_be_generic_and_run_in_closures() {
    let bank = Bank::new(vec![4, 1, 6]);
    assert_eq!(bank.recursive_total(), 11);
    assert_eq!(bank.first_negated(), -4);
    assert_eq!(bank.able_to_pay(4), [0, 2]);
}
