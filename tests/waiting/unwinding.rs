//! A thread that is unwinding returns from an operation with no result, wherever poison finds it.

use std::thread;

use cortado::implicit_monitor;

use crate::support::{eventually, panic_message, watchdog};

#[implicit_monitor]
#[derive(Default)]
struct Pool {
    returning: u32,
    idle: Vec<u32>,
    has_room: bool,
}

#[implicit_monitor]
impl Pool {
    pub fn directly(&mut self, item: u32) {
        self.returning += 1;
        waituntil!(self.has_room);
        self.idle.push(item);
    }

    pub fn after_a_return(&mut self, item: u32) {
        if item == 0 {
            return;
        }
        self.returning += 1;
        waituntil!(self.has_room, fair);
        self.idle.push(item);
    }

    fn room(&mut self) -> usize {
        self.returning += 1;
        waituntil!(self.has_room);
        self.idle.len()
    }

    pub fn through_a_helper(&mut self, item: u32) {
        let place = self.room();
        self.idle.insert(place, item);
    }

    pub fn through_an_operation(&mut self, item: u32) {
        self.directly(item);
    }

    pub fn fail(&mut self) {
        self.has_room = false;
        self.idle.clear();
        panic!("failed");
    }

    pub fn returning(&self) -> u32 {
        self.returning
    }
}

struct Lease<'p>(&'p Pool, fn(&Pool, u32));

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        (self.1)(self.0, 1);
    }
}

const WAYS: [fn(&Pool, u32); 4] =
    [Pool::directly, Pool::after_a_return, Pool::through_a_helper, Pool::through_an_operation];

/// The message of the panic that ends `holder`, which is waiting when the pool is poisoned.
fn poisoned_while_waiting(holder: impl Fn(&Pool) + Sync) -> String {
    let pool = Pool::default();
    thread::scope(|scope| {
        let holder = scope.spawn(|| panic_message(|| holder(&pool)));
        eventually(|| pool.returning() == 1);
        assert_eq!(panic_message(|| pool.fail()), "failed");
        holder.join().unwrap()
    })
}

#[test]
fn an_unwinding_thread_returns_from_any_wait() {
    watchdog(|| {
        for give_back in WAYS {
            let holder = |pool: &Pool| {
                let _lease = Lease(pool, give_back);
                panic!("unrelated");
            };
            assert_eq!(poisoned_while_waiting(holder), "unrelated");
        }
    });
}

#[test]
fn any_other_thread_panics() {
    watchdog(|| {
        for give_back in WAYS {
            assert!(poisoned_while_waiting(|pool| give_back(pool, 1)).contains("is poisoned"));
        }
    });
}
