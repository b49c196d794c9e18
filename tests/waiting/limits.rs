//! Waiting for a lock: it counts towards a timeout, and it does not starve.

use std::sync::Barrier;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU32};
use std::thread;
use std::time::{Duration, Instant};

use cortado::implicit_monitor;

use crate::support::{eventually, watchdog};

const LIMIT: Duration = Duration::from_millis(50);

macro_rules! inbox {
    ($module:ident, $locking:literal) => {
        mod $module {
            use super::*;

            #[implicit_monitor(locking = $locking)]
            #[derive(Default)]
            struct Inbox {
                mail: Vec<u32>,
            }

            #[implicit_monitor]
            impl Inbox {
                pub fn purge(&mut self, meanwhile: impl FnOnce()) {
                    self.mail.clear();
                    meanwhile();
                }

                pub fn wait(&self, limit: impl FnOnce() -> Duration, tests: &AtomicU32) -> bool {
                    waituntil!(
                        tests.fetch_add(1, SeqCst) < u32::MAX && !self.mail.is_empty(),
                        timeout = limit()
                    )
                }
            }

            #[test]
            fn a_timeout_runs_while_the_lock_is_awaited() {
                watchdog(|| {
                    let (inbox, tests, inside) =
                        (Inbox::default(), AtomicU32::new(0), Barrier::new(2));
                    let has_reached = AtomicBool::new(false);
                    thread::scope(|scope| {
                        scope.spawn(|| {
                            inbox.purge(|| {
                                inside.wait();
                                eventually(|| has_reached.load(SeqCst));
                                thread::sleep(10 * LIMIT);
                            });
                        });
                        inside.wait();
                        let limit = || {
                            has_reached.store(true, SeqCst);
                            LIMIT
                        };
                        assert!(!inbox.wait(limit, &tests));
                    });
                    // Once on arrival, and once on giving up.
                    assert_eq!(tests.into_inner(), 2);
                });
            }

            #[test]
            fn a_caller_gets_its_turn_between_regions_that_come_back_to_back() {
                watchdog(|| {
                    let (inbox, regions, is_done) =
                        (Inbox::default(), AtomicU32::new(0), AtomicBool::new(false));
                    let long_region = || {
                        regions.fetch_add(1, SeqCst);
                        let start = Instant::now();
                        eventually(|| start.elapsed() > Duration::from_millis(5));
                    };
                    thread::scope(|scope| {
                        scope.spawn(|| {
                            while !is_done.load(SeqCst) {
                                inbox.purge(long_region);
                            }
                        });
                        let mut overtaken: Vec<u32> = Vec::from_iter((0..11).map(|_| {
                            let before = regions.load(SeqCst);
                            eventually(|| regions.load(SeqCst) > before);
                            let (called, mut entered) = (regions.load(SeqCst), 0);
                            inbox.purge(|| entered = regions.load(SeqCst));
                            entered - called
                        }));
                        is_done.store(true, SeqCst);
                        overtaken.sort_unstable();
                        assert!(overtaken[5] <= 1, "{overtaken:?}");
                    });
                });
            }
        }
    };
}

inbox!(fine, "fine");
inbox!(single, "single");
