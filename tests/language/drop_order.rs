//! Values drop when, and in the order that, they would without the attribute.

use cortado::implicit_monitor;
use std::sync::{Arc, Mutex};

#[derive(Clone, Default)]
struct Journal(Arc<Mutex<Vec<&'static str>>>);

impl Journal {
    fn note(&self, event: &'static str) {
        self.0.lock().unwrap().push(event);
    }
    fn noisy(&self, name: &'static str) -> Noisy {
        Noisy(self.clone(), name)
    }
    fn events(&self) -> Vec<&'static str> {
        self.0.lock().unwrap().clone()
    }
}

struct Noisy(Journal, &'static str);

impl Drop for Noisy {
    fn drop(&mut self) {
        self.0.note(self.1);
    }
}

/// Declares the same type and script in two modules, with and without the attribute.
macro_rules! subject {
    ($module:ident, [$(#[$attribute:meta])?] $(, $plain:item)?) => {
        mod $module {
            use super::{Journal, Noisy};
            $($plain)?

            $(#[$attribute])?
            struct Holder {
                first: Noisy,
                second: Noisy,
                third: Option<Noisy>,
                fourth: Noisy,
                uses: u32,
            }

            $(#[$attribute])?
            impl Holder {
                fn new(journal: &Journal) -> Self {
                    Self {
                        fourth: journal.noisy("fourth"),
                        third: Some(journal.noisy("third")),
                        second: journal.noisy("second"),
                        first: journal.noisy("first"),
                        uses: 0,
                    }
                }

                fn replace_odd(&mut self, journal: &Journal) {
                    self.first = journal.noisy("new first");
                    journal.note("between");
                    self.third = Some(journal.noisy("new third"));
                }

                fn replace_even(&mut self, second: Noisy, fourth: Noisy) {
                    self.fourth = fourth;
                    self.second = second;
                }

                fn helper(&mut self, _argument: Noisy, journal: &Journal) {
                    let _local = journal.noisy("helper's local");
                    self.uses += 1;
                }

                fn locals(&mut self, _named: Noisy, _: Noisy, journal: &Journal) -> usize {
                    let _outer = journal.noisy("outer");
                    let _ = journal.noisy("ignored");
                    self.uses += 1;
                    waituntil!(self.uses > 0);
                    let _later = journal.noisy("later");
                    self.helper(journal.noisy("helper's argument"), journal);
                    journal.note("after the helper");
                    journal.noisy("temporary").1.len()
                }

                fn into_second(self) -> Noisy { self.second }
            }

            pub fn script() -> Vec<&'static str> {
                let journal = Journal::default();
                #[allow(unused_mut, reason = "only the plain struct needs it")]
                let mut holder = Holder::new(&journal);
                holder.replace_odd(&journal);
                holder.replace_even(journal.noisy("new second"), journal.noisy("new fourth"));
                holder.locals(journal.noisy("named"), journal.noisy("unnamed"), &journal);
                drop(holder);
                let second = Holder::new(&journal).into_second();
                journal.note("moved out");
                drop(second);
                journal.events()
            }
        }
    };
}

subject!(monitor, [#[super::implicit_monitor]]);
subject!(
    plain,
    [],
    macro_rules! waituntil {
        ($guard:expr) => {
            assert!($guard)
        };
    }
);

#[test]
fn fields_parameters_locals_and_temporaries_drop_as_in_a_plain_struct() {
    assert_eq!(monitor::script(), plain::script());
}

#[implicit_monitor]
struct Farewell {
    journal: Journal,
    greeted: bool,
}

#[implicit_monitor]
impl Farewell {
    fn new(journal: Journal) -> Self {
        Self { journal, greeted: false }
    }

    fn greet(&mut self) {
        self.journal.note(if self.greeted { "again" } else { "hello" });
        self.greeted = true;
    }
}

impl Drop for Farewell {
    fn drop(&mut self) {
        self.greet();
    }
}

#[test]
fn a_monitor_may_implement_drop_and_call_its_operations() {
    let journal = Journal::default();
    Farewell::new(journal.clone()).greet();
    assert_eq!(journal.events(), ["hello", "again"]);
}
