//! Where an untimed wait may stand, and what its guard may read.

use crate::support::{eventually, on_threads, watchdog, woken_by};
use cortado::implicit_monitor;

#[implicit_monitor]
#[derive(Default)]
struct Stage {
    step: u32,
    arrived: u32,
    order: Vec<u32>,
}

#[implicit_monitor]
impl Stage {
    fn advance(&mut self) {
        self.step += 1;
    }

    fn arrived(&self) -> u32 {
        self.arrived
    }

    fn order(&self) -> Vec<u32> {
        self.order.clone()
    }

    fn take_turn(&mut self, me: u32) {
        waituntil!(self.step == me);
        self.order.push(me);
        self.step += 1;
    }

    fn wait_for_next(&mut self) -> (u32, u32) {
        let before = self.step;
        self.arrived += 1;
        waituntil!(self.step != before);
        (before, self.step)
    }

    fn meet(&mut self, parties: u32) -> u32 {
        self.arrived += 1;
        waituntil!(self.arrived >= parties);
        self.arrived
    }

    fn maybe_wait(&self, target: Option<u32>, eager: bool) -> u32 {
        match target {
            Some(step) if !eager => waituntil!(self.step >= step),
            _ => {}
        }
        self.step
    }

    fn play(&mut self, parity: u32, rounds: u32) {
        for _ in 0..rounds {
            waituntil!(self.step % 2 == parity);
            self.order.push(parity);
            self.step += 1;
        }
    }

    fn two_phases(&mut self) -> u32 {
        let target = 1;
        waituntil!(self.step >= target);
        self.arrived += 1;
        let target = target + 1;
        waituntil!(self.step >= target,);
        self.arrived += 1;
        self.step
    }

    fn wait_for_all(&self, wanted: Vec<u32>) -> Vec<u32> {
        waituntil!(wanted.iter().all(|item| self.order.contains(item)));
        wanted
    }

    fn wait_for(&self, accept: impl Fn(u32) -> bool) -> u32 {
        waituntil!(accept(self.step));
        self.step
    }
}

#[test]
fn a_guard_reads_a_parameter() {
    watchdog(|| {
        let stage = Stage::default();
        on_threads(8, |index| stage.take_turn(7 - index as u32));
        assert_eq!(stage.order(), [0, 1, 2, 3, 4, 5, 6, 7]);
    });
}

#[test]
fn a_local_keeps_its_value_across_a_wait_and_a_field_is_read_again() {
    watchdog(|| {
        let stage = Stage::default();
        let advance = || {
            eventually(|| stage.arrived() == 1);
            stage.advance();
        };
        assert_eq!(woken_by(|| stage.wait_for_next(), advance), (0, 1));
    });
}

#[test]
fn a_write_before_a_wait_wakes_others() {
    watchdog(|| {
        let stage = Stage::default();
        assert_eq!(on_threads(6, |_| stage.meet(6)), [6; 6]);
    });
}

#[test]
fn a_wait_in_a_branch_happens_only_on_that_branch() {
    watchdog(|| {
        let stage = Stage::default();
        assert_eq!(stage.maybe_wait(None, false), 0);
        assert_eq!(stage.maybe_wait(Some(1), true), 0);
        assert_eq!(woken_by(|| stage.maybe_wait(Some(1), false), || stage.advance()), 1);
    });
}

#[test]
fn a_wait_in_a_loop_signals_each_round() {
    watchdog(|| {
        let stage = Stage::default();
        on_threads(2, |parity| stage.play(parity as u32, 500));
        assert_eq!(stage.order(), [0, 1].repeat(500));
    });
}

#[test]
fn each_of_several_waits_sees_the_locals_in_scope() {
    watchdog(|| {
        let stage = Stage::default();
        let drive = || {
            stage.advance();
            eventually(|| stage.arrived() == 1);
            stage.advance();
        };
        assert_eq!(woken_by(|| stage.two_phases(), drive), 2);
        assert_eq!(stage.arrived(), 2);
    });
}

#[test]
fn a_guard_borrows_an_owned_local_and_may_hold_a_closure() {
    watchdog(|| {
        let stage = Stage::default();
        let fill = || (0..3).for_each(|turn| stage.take_turn(turn));
        assert_eq!(woken_by(|| stage.wait_for_all(vec![2, 0]), fill), [2, 0]);
    });
}

#[test]
fn a_guard_may_call_a_predicate_that_is_not_sync() {
    watchdog(|| {
        let stage = Stage::default();
        let waiter = || {
            let least = std::rc::Rc::new(1);
            stage.wait_for(move |step| step >= *least)
        };
        assert_eq!(woken_by(waiter, || stage.advance()), 1);
    });
}

#[deny(unused_imports)]
mod imported {
    use cortado::{implicit_monitor, waituntil};

    #[implicit_monitor]
    #[derive(Default)]
    pub struct Flag {
        level: u8,
    }

    #[implicit_monitor]
    impl Flag {
        pub fn raise(&mut self) {
            self.level = 2;
        }

        pub fn wait(&self) -> u8 {
            waituntil!(self.level > 0);
            cortado::waituntil!(self.level > 1);
            self.level
        }
    }
}

#[test]
fn the_macro_may_be_imported_or_named_by_path() {
    watchdog(|| {
        let flag = imported::Flag::default();
        assert_eq!(woken_by(|| flag.wait(), || flag.raise()), 2);
    });
}
