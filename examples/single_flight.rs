//! A cache that is one monitor. However many callers miss a key at once, one of them loads it.

use std::collections::{HashMap, HashSet};
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::thread;

use cortado::{Monitor, implicit_monitor};

#[implicit_monitor]
#[derive(Default)]
struct Cache<V> {
    values: HashMap<String, V>,
    loading: HashSet<String>,
}

#[implicit_monitor]
impl<V: Clone> Cache<V> {
    pub fn get(&mut self, key: &str, load: impl FnOnce() -> V) -> V {
        waituntil!(!self.loading.contains(key));
        if let Some(value) = self.values.get(key) {
            return value.clone();
        }
        self.loading.insert(key.to_owned());
        let loaded = unlocked!(panic::catch_unwind(AssertUnwindSafe(load)));
        // If the load has panicked, the next caller tries its own.
        self.loading.remove(key);
        let value = match loaded {
            Ok(value) => value,
            Err(payload) => unlocked!(panic::resume_unwind(payload)),
        };
        self.values.insert(key.to_owned(), value.clone());
        value
    }
}

fn main() {
    let (cache, loads) = (&Cache::default(), &AtomicU32::new(0));
    thread::scope(|scope| {
        for key in ["north", "east"].repeat(8) {
            let load = move || {
                loads.fetch_add(1, Relaxed);
                key.len()
            };
            scope.spawn(move || assert_eq!(cache.get(key, load), key.len()));
        }
    });

    assert_eq!(loads.load(Relaxed), 2);
    println!("16 calls made 2 loads.\n\n{}", Cache::<usize>::PROTOCOL);
}
