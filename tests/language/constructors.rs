//! Constructors, statics and derives.

use crate::support::{on_threads, watchdog, woken_by};
use cortado::implicit_monitor;
use std::num::ParseIntError;
use std::sync::Arc;

#[implicit_monitor]
#[derive(Debug)]
struct Split {
    left: u32,
    right: u32,
}

#[implicit_monitor]
impl Split {
    const fn new(left: u32) -> Self {
        Self { left, right: 0 }
    }

    fn ten() -> Self {
        Self::new(10)
    }

    fn parse(text: &str) -> Result<Self, ParseIntError> {
        Ok(Split { right: text.parse()?, left: 0 })
    }

    fn shared(each: u32) -> Arc<Self> {
        Arc::new(Self { left: each, right: each })
    }

    fn counted(source: &mut impl Iterator<Item = u32>) -> Option<Self> {
        Some(Self { right: source.next()?, left: source.next()? })
    }

    fn mirrored(&self) -> Self {
        Self { left: self.right, right: self.left }
    }

    fn shift_right(&mut self) {
        waituntil!(self.left > 0);
        self.left -= 1;
        self.right += 1;
    }

    fn shift_left(&mut self) {
        waituntil!(self.right > 0);
        self.right -= 1;
        self.left += 1;
    }

    fn sides(&self) -> (u32, u32) {
        (self.left, self.right)
    }
}

#[test]
fn a_const_constructor_initializes_a_static() {
    static SPLIT: Split = Split::new(1);
    watchdog(|| {
        woken_by(|| SPLIT.shift_left(), || SPLIT.shift_right());
        assert_eq!(SPLIT.sides(), (1, 0));
    });
}

#[test]
fn constructors_may_wrap_fail_and_delegate() {
    assert_eq!(Split::ten().sides(), (10, 0));
    assert_eq!(Split::parse("4").unwrap().sides(), (0, 4));
    assert!(Split::parse("four").is_err());
    assert_eq!(Split::shared(2).sides(), (2, 2));
}

#[test]
fn initializers_run_in_the_order_written() {
    assert_eq!(Split::counted(&mut (1..)).unwrap().sides(), (2, 1));
}

#[test]
fn an_operation_may_build_another_monitor() {
    let original = Split::new(3);
    let mirror = original.mirrored();
    assert_eq!((original.sides(), mirror.sides()), ((3, 0), (0, 3)));
}

#[test]
fn debug_prints_one_consistent_state() {
    watchdog(|| {
        let split = Split::new(1);
        let states = ["Split { left: 1, right: 0 }", "Split { left: 0, right: 1 }"];
        on_threads(3, |role| {
            for _ in 0..3000 {
                match role {
                    0 => split.shift_right(),
                    1 => split.shift_left(),
                    _ => {
                        let printed = format!("{split:?}");
                        assert!(states.contains(&printed.as_str()), "{printed}");
                    }
                }
            }
        });
    });
}

#[implicit_monitor]
#[derive(Debug, Default)]
struct Shelf<T> {
    items: Vec<T>,
    open: bool,
}

#[implicit_monitor]
impl<T> Shelf<T> {
    fn stock(&mut self, item: T) {
        self.items.push(item);
        self.open = true;
    }
}

#[test]
fn derives_work_on_a_generic_monitor() {
    let shelf = Shelf::<char>::default();
    assert_eq!(format!("{shelf:?}"), "Shelf { items: [], open: false }");
    shelf.stock('a');
    assert_eq!(format!("{shelf:?}"), "Shelf { items: ['a'], open: true }");
}
