//! Shared locks.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::sync::Barrier;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;

use cortado::{Monitor, implicit_monitor};

use crate::monitors::directory::Directory;
use crate::support::{on_threads, watchdog, woken_by};

#[derive(Default)]
struct Limits(u32);

impl Limits {
    fn highest(&self) -> u32 {
        self.0
    }
}

#[implicit_monitor]
#[derive(Default)]
struct Registry {
    names: BTreeMap<u32, String>,
    #[shared]
    limits: Limits,
}

#[implicit_monitor]
impl Registry {
    pub fn inspect(&self, id: u32, look: impl FnOnce(Option<&String>, u32)) {
        look(self.names.get(&id), self.limits.highest());
    }

    pub fn wait_for(&self, id: u32) -> String {
        waituntil!(let Some(name) = self.names.get(&id));
        name.clone()
    }

    pub fn set(&mut self, id: u32) {
        self.names.insert(id, id.to_string());
        self.limits = Limits(id);
    }
}

#[test]
fn readers_are_inside_together() {
    assert!(Registry::PROTOCOL.run_in_parallel("inspect", "inspect"), "{}", Registry::PROTOCOL);
    assert!(!Registry::PROTOCOL.run_in_parallel("inspect", "set"));
    assert!(Directory::PROTOCOL.run_in_parallel("digest", "digest"), "{}", Directory::PROTOCOL);
    watchdog(|| {
        let (registry, inside) = (Registry::default(), Barrier::new(3));
        on_threads(3, |_| registry.inspect(0, |_, _| _ = inside.wait()));
    });
}

#[test]
fn a_writer_gets_past_readers_that_overlap_and_is_seen_whole() {
    watchdog(|| {
        let (registry, is_done) = (Registry::default(), AtomicBool::new(false));
        on_threads(4, |index| {
            while index > 0 && !is_done.load(SeqCst) {
                registry.inspect(20, |name, highest| {
                    std::thread::yield_now();
                    assert_eq!(name.is_some(), highest >= 20);
                });
            }
            (0..40).filter(|_| index == 0).for_each(|id| registry.set(id));
            is_done.store(true, SeqCst);
        });
    });
}

#[test]
fn a_reader_can_wait() {
    watchdog(|| {
        let registry = Registry::default();
        assert_eq!(woken_by(|| registry.wait_for(7), || registry.set(7)), "7");
    });
}

#[implicit_monitor]
#[derive(Default)]
struct Counters<T> {
    cells: Vec<T>,
}

#[implicit_monitor]
impl<T> Counters<T> {
    fn add(&mut self, cell: T) {
        self.cells.push(cell);
    }

    fn with_first<R>(&self, look: impl FnOnce(&T) -> R) -> Option<R> {
        self.cells.first().map(look)
    }
}

mod lookalike {
    use super::{Cell, implicit_monitor};

    #[derive(Default)]
    pub struct String(pub Cell<u32>);

    #[implicit_monitor]
    #[derive(Default)]
    pub struct Named {
        name: String,
        motto: String,
    }

    #[implicit_monitor]
    impl Named {
        pub fn with_names(&self, look: impl Fn(&String)) {
            look(&self.name);
            look(&self.motto);
        }

        pub fn rename(&mut self) -> u32 {
            std::mem::take(&mut self.name).0.get()
        }
    }
}

fn raise_slowly(cell: &Cell<u32>) {
    let seen = cell.get();
    std::thread::yield_now();
    cell.set(seen + 1);
}

#[test]
fn what_may_not_be_sync_is_never_shared() {
    assert!(!Counters::<u8>::PROTOCOL.run_in_parallel("with_first", "with_first"));
    watchdog(|| {
        let (counters, named) = (Counters::default(), lookalike::Named::default());
        counters.add(Cell::new(0));
        on_threads(4, |_| {
            (0..50).for_each(|_| {
                counters.with_first(raise_slowly);
                named.with_names(|name| raise_slowly(&name.0));
            })
        });
        assert_eq!((counters.with_first(Cell::get), named.rename()), (Some(200), 200));
    });
}
