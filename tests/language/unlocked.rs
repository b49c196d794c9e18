//! `unlocked!` lets other threads in, in the middle of an operation.

use std::collections::VecDeque;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Barrier};

use cortado::{Monitor, implicit_monitor, unlocked};

use crate::support::{on_threads, panic_message, watchdog, woken_by};

type Job = Box<dyn FnOnce() -> u32 + Send>;

macro_rules! workshop {
    ($module:ident, $locking:literal) => {
        mod $module {
            use super::*;

            #[implicit_monitor(locking = $locking)]
            #[derive(Default)]
            struct Workshop {
                name: String,
                visits: Arc<AtomicU32>,
                jobs: VecDeque<Job>,
                finished: Vec<u32>,
                started: u32,
            }

            #[implicit_monitor]
            impl Workshop {
                pub fn submit(&mut self, job: impl FnOnce() -> u32 + Send + 'static) {
                    self.jobs.push_back(Box::new(job));
                }

                pub fn run(&mut self) {
                    if let Some(job) = self.jobs.pop_front() {
                        self.started += 1;
                        self.finished.push(unlocked!(job()));
                    }
                }

                pub fn run_until_zero(&mut self) -> u32 {
                    let last = 'jobs: loop {
                        let Some(job) = self.jobs.pop_front() else { return 0 };
                        let outcome = unlocked! {
                            let outcome = job();
                            for _ in 0..3 {
                                match outcome {
                                    0 => break 'jobs self.started(),
                                    1 => continue 'jobs,
                                    _ => break,
                                }
                            }
                            outcome
                        };
                        self.finished.push(outcome);
                    };
                    self.finished.push(last + 100);
                    last
                }

                fn parse(&mut self, text: &str) -> Option<u32> {
                    self.started += 1;
                    let number = unlocked!(text.parse::<u32>().ok()?);
                    self.finished.push(number);
                    Some(number)
                }

                pub fn parse_both(&mut self, first: &str, second: &str) -> Option<u32> {
                    let first = self.parse(first).unwrap_or(7);
                    self.finished.push(first);
                    unlocked!(if second.is_empty() {
                        return None;
                    });
                    Some(first + self.parse(second)?)
                }

                pub fn greet(&self) -> String {
                    unlocked!(format!("{}{}", self.name, self.visits.fetch_add(1, SeqCst)))
                }

                pub fn wait_for_start(&self) -> u32 {
                    waituntil!(self.started > 0);
                    self.started
                }

                pub fn started(&self) -> u32 {
                    self.started
                }

                pub fn finished(&self) -> Vec<u32> {
                    self.finished.clone()
                }
            }

            #[test]
            fn jobs_run_at_once() {
                watchdog(|| {
                    let (workshop, meeting) = (Workshop::default(), Arc::new(Barrier::new(4)));
                    for meeting in std::iter::repeat_n(meeting, 4) {
                        workshop.submit(move || u32::from(meeting.wait().is_leader()));
                    }
                    on_threads(4, |_| workshop.run());
                    assert_eq!(workshop.finished().iter().sum::<u32>(), 1);
                });
            }

            #[test]
            fn a_job_may_call_its_monitor_and_sees_the_signals_sent() {
                watchdog(|| {
                    let (workshop, (sender, receiver)) =
                        (Arc::new(Workshop::default()), std::sync::mpsc::channel());
                    let again = Arc::clone(&workshop);
                    workshop.submit(move || {
                        again.submit(|| 9);
                        receiver.recv().unwrap()
                    });
                    woken_by(|| sender.send(workshop.wait_for_start()).unwrap(), || workshop.run());
                    workshop.run();
                    assert_eq!(workshop.finished(), [1, 9]);
                });
            }

            #[test]
            fn break_and_continue_come_back_in() {
                watchdog(|| {
                    let workshop = Workshop::default();
                    [2, 1, 3, 0, 4].into_iter().for_each(|it| workshop.submit(move || it));
                    assert_eq!(
                        (workshop.run_until_zero(), workshop.finished()),
                        (0, vec![2, 3, 100])
                    );
                });
            }

            #[test]
            fn a_helper_may_return_from_it() {
                watchdog(|| {
                    let workshop = Workshop::default();
                    let sums =
                        [("x", "2"), ("1", "x"), ("3", "")].map(|(a, b)| workshop.parse_both(a, b));
                    assert_eq!(
                        (sums, workshop.finished()),
                        ([Some(9), None, None], vec![7, 2, 1, 1, 3, 3])
                    );
                });
            }

            #[test]
            fn it_may_name_fields_that_nobody_writes() {
                let workshop = Workshop::default();
                assert_eq!([workshop.greet(), workshop.greet()], ["0", "1"]);
            }

            #[test]
            fn a_panic_in_it_does_not_poison() {
                watchdog(|| {
                    let workshop = Workshop::default();
                    workshop.submit(|| panic!("job"));
                    assert_eq!(panic_message(|| workshop.run()), "job");
                    assert_eq!((workshop.is_poisoned(), workshop.started()), (false, 1));
                    assert!(Workshop::PROTOCOL.to_string().contains("outside the monitor"));
                });
            }
        }
    };
}

workshop!(fine, "fine");
workshop!(single, "single");

#[implicit_monitor]
#[derive(Default)]
struct Slots {
    busy: u32,
}

#[implicit_monitor]
impl Slots {
    pub fn enter(&mut self) {
        self.busy += 1;
    }

    pub fn leave(&mut self) -> u32 {
        self.busy -= 1;
        self.busy
    }

    #[allow(cortado_work_under_lock)]
    pub fn on_purpose(&self, work: impl FnOnce()) -> u32 {
        self.enter();
        work();
        self.leave()
    }
}

#[test]
fn a_warning_can_be_allowed() {
    assert_eq!(Slots::default().on_purpose(|| {}), 0);
}

#[implicit_monitor]
#[derive(Default)]
struct Totals {
    sum: u128,
    parts: [u128; 2],
    last: (u128, String),
}

#[implicit_monitor]
impl Totals {
    fn outside(&self, job: fn() -> u128) -> u128 {
        unlocked!(job())
    }

    pub fn add(&mut self, job: fn() -> u128) {
        self.sum += unlocked!(job());
    }

    pub fn add_part(&mut self, job: fn() -> u128) {
        self.parts[1] += self.outside(job);
    }

    pub fn note(&mut self, job: fn() -> u128) {
        self.last.1 = unlocked!(job().to_string());
    }

    pub fn all(&self) -> (u128, [u128; 2], (u128, String)) {
        (self.sum, self.parts, self.last.clone())
    }
}

#[test]
fn its_value_can_be_assigned_to_a_field_that_nothing_named_before() {
    watchdog(|| {
        let totals = Totals::default();
        for _ in 0..2 {
            totals.add(|| 1);
            totals.add_part(|| 2);
            totals.note(|| 3);
        }
        assert_eq!(totals.all(), (2, [0, 4], (0, "3".to_owned())));
    });
}
