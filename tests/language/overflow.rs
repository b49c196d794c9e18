//! Integers overflow as they do in the source, in either kind of build.

use crate::support::{watchdog, woken_by};
use cortado::implicit_monitor;
use std::hint::black_box;
use std::panic::{AssertUnwindSafe, catch_unwind};

#[implicit_monitor]
struct Byte {
    value: u8,
}

#[implicit_monitor]
impl Byte {
    fn new(value: u8) -> Self {
        Self { value }
    }
    fn add(&mut self, amount: u8) -> u8 {
        self.value += amount;
        self.value
    }
    fn subtract(&mut self, amount: u8) -> u8 {
        self.value -= amount;
        self.value
    }
    fn wrap(&mut self) {
        self.value = self.value.wrapping_add(1);
    }
    fn saturate(&mut self, amount: u8) -> u8 {
        self.value = self.value.saturating_add(amount);
        self.value
    }
    fn wait_until_small(&self) -> u8 {
        waituntil!(self.value < 10);
        self.value
    }
}

#[implicit_monitor]
struct Neighbours {
    low: i8,
    high: u8,
}

#[implicit_monitor]
impl Neighbours {
    fn new() -> Self {
        Self { low: -1, high: u8::MAX }
    }

    fn step(&mut self) -> (i8, u8) {
        self.low += 1;
        self.high = self.high.wrapping_add(1);
        (self.low, self.high)
    }
}

fn outcome(f: impl FnOnce() -> u8) -> Option<u8> {
    catch_unwind(AssertUnwindSafe(f)).ok()
}

#[test]
fn arithmetic_panics_or_wraps_like_plain_arithmetic() {
    for (start, amount) in [(0, 0), (0, 1), (200, 55), (200, 56), (255, 255)] {
        assert_eq!(outcome(|| Byte::new(start).add(amount)), outcome(|| black_box(start) + amount));
        assert_eq!(
            outcome(|| Byte::new(start).subtract(amount)),
            outcome(|| black_box(start) - amount)
        );
        assert_eq!(Byte::new(start).saturate(amount), start.saturating_add(amount));
    }
}

#[test]
fn an_increment_that_wraps_can_make_a_less_than_guard_true() {
    watchdog(|| {
        let byte = Byte::new(u8::MAX);
        assert_eq!(woken_by(|| byte.wait_until_small(), || byte.wrap()), 0);
    });
}

#[test]
fn a_carry_does_not_reach_another_field() {
    let neighbours = Neighbours::new();
    assert_eq!([neighbours.step(), neighbours.step()], [(0, 0), (1, 1)]);
}
