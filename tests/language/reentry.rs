//! Debug builds report a call into a monitor from inside one of its operations.

use crate::support::{panic_message, watchdog};
use cortado::implicit_monitor;
use std::sync::Arc;

type Stored = Box<dyn Send>;

#[implicit_monitor]
#[derive(Default)]
struct Registry {
    names: Vec<&'static str>,
    stored: Option<Stored>,
    visits: u32,
}

#[implicit_monitor]
impl Registry {
    fn add(&mut self, name: &'static str) {
        self.names.push(name);
    }

    fn for_each(&self, mut visit: impl FnMut(&'static str)) {
        for name in &self.names {
            visit(name);
        }
    }

    fn store(&mut self, stored: Option<Stored>) {
        self.stored = stored;
    }

    fn is_storing(&self) -> bool {
        self.stored.is_some()
    }

    fn visit(&mut self) {
        self.visits += 1;
    }
}

fn with_one_name() -> Registry {
    let registry = Registry::default();
    registry.add("one");
    registry
}

#[test]
fn reentry_through_a_closure_panics_even_on_unrelated_fields() {
    watchdog(|| {
        let calls: [fn(&Registry); 2] = [|registry| registry.add("two"), Registry::visit];
        for call in calls {
            let registry = with_one_name();
            let message = panic_message(|| registry.for_each(|_| call(&registry)));
            assert!(message.contains("Registry"), "{message}");
        }
    });
}

#[test]
fn reentry_through_a_drop_panics() {
    struct CallsBack(Arc<Registry>);

    impl Drop for CallsBack {
        fn drop(&mut self) {
            self.0.is_storing();
        }
    }

    watchdog(|| {
        let registry = Arc::new(Registry::default());
        registry.store(Some(Box::new(CallsBack(Arc::clone(&registry)))));
        let message = panic_message(|| registry.store(None));
        assert!(message.contains("Registry"), "{message}");
    });
}

#[test]
fn reentry_by_way_of_another_monitor_panics() {
    watchdog(|| {
        let (outer, inner) = (with_one_name(), with_one_name());
        let message = panic_message(|| outer.for_each(|_| inner.for_each(|name| outer.add(name))));
        assert!(message.contains("Registry"), "{message}");
    });
}

#[test]
fn calling_another_instance_is_not_reentry() {
    watchdog(|| {
        let (source, copy) = (with_one_name(), Registry::default());
        source.for_each(|name| copy.add(name));
        let mut names = Vec::new();
        copy.for_each(|name| names.push(name));
        assert_eq!(names, ["one"]);
    });
}
