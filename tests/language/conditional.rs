//! `cfg` on fields, methods and statements. `test` is on here.

use crate::support::{watchdog, woken_by};
use cortado::{Monitor, implicit_monitor};

#[implicit_monitor]
struct Meter {
    level: u32,
    #[cfg(test)]
    calls: u32,
    #[cfg(not(test))]
    calls: NoSuchType,
    #[cfg(not(test))]
    absent: NoSuchType,
}

#[implicit_monitor]
impl Meter {
    fn new() -> Self {
        Self {
            level: 0,
            #[cfg(test)]
            calls: 0,
            #[cfg(not(test))]
            absent: no_such_function(),
        }
    }

    #[cfg(test)]
    fn calls(&self) -> u32 {
        self.calls
    }

    #[cfg(not(test))]
    fn calls(&self) -> NoSuchType {
        self.absent
    }

    /// With the last write compiled in, this would never need to signal.
    #[cfg_attr(test, inline)]
    fn raise(&mut self) {
        #[cfg(test)]
        {
            self.calls += 1;
        }
        #[cfg(not(test))]
        waituntil!(self.absent.is_ready());
        #[cfg(test)]
        let step = 2;
        #[cfg(not(test))]
        let step = 0;
        self.level += step;
        #[cfg(not(test))]
        {
            self.level = 0;
        }
    }

    fn wait(&self) -> u32 {
        #[cfg(any(test, unix))]
        waituntil!(self.level > 0);
        match self.level {
            #[cfg(not(test))]
            2 => 0,
            0 => u32::MAX,
            level => level,
        }
    }
}

#[cfg(not(test))]
#[implicit_monitor]
struct Absent {
    field: NoSuchType,
}

#[cfg(not(test))]
#[implicit_monitor]
impl Absent {}

#[test]
fn only_the_code_compiled_in_counts() {
    watchdog(|| {
        let meter = Meter::new();
        assert_eq!(woken_by(|| meter.wait(), || meter.raise()), 2);
        assert_eq!(meter.calls(), 1);
        assert!(!Meter::PROTOCOL.atomic_fields().contains(&"absent"));
    });
}
