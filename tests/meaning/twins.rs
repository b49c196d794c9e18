//! One source, as a plain struct and as a monitor.

use std::cell::RefCell;

thread_local!(static EVENTS: RefCell<Vec<&'static str>> = RefCell::default());

pub fn note(event: &'static str) {
    EVENTS.with_borrow_mut(|events| events.push(event));
}

pub fn take_events() -> Vec<&'static str> {
    EVENTS.take()
}

/// Notes its name when it is dropped.
pub struct Noisy(pub &'static str);

impl Noisy {
    pub fn width(&self) -> usize {
        self.0.len()
    }
}

impl Drop for Noisy {
    fn drop(&mut self) {
        note(self.0);
    }
}

/// A test that `run` returns and notes the same with the attribute as without it.
macro_rules! twins {
    ($test:ident: $item:item $block:item $run:item) => {
        mod $test {
            #[allow(unused_mut, clippy::allow_attributes)]
            mod plain {
                #[allow(unused_imports)]
                use super::super::*;
                #[allow(unused_macros)]
                macro_rules! waituntil {
                    ($guard:expr) => {
                        assert!($guard)
                    };
                }
                $item $block $run
            }

            #[allow(unused_mut, clippy::allow_attributes)]
            mod monitor {
                #[allow(unused_imports)]
                use super::super::*;
                #[cortado::implicit_monitor] $item
                #[cortado::implicit_monitor] $block
                $run
            }

            #[test]
            fn as_in_a_plain_struct() {
                use $crate::twins::take_events;
                $crate::support::watchdog(|| {
                    assert_eq!((monitor::run(), take_events()), (plain::run(), take_events()));
                });
            }
        }
    };
}
