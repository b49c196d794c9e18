//! Fields borrow as they do in a plain struct.

use crate::support::{on_threads, watchdog, woken_by};
use cortado::implicit_monitor;
use std::mem;

#[derive(Default)]
struct Halves {
    front: Vec<usize>,
    back: Vec<usize>,
}

#[implicit_monitor]
#[derive(Default)]
struct Store {
    items: Vec<usize>,
    halves: Halves,
    pair: (usize, usize),
    cursor: usize,
    spare: usize,
}

fn raise(target: &mut usize, by: &usize) {
    *target += *by;
}

#[implicit_monitor]
impl Store {
    fn push_len(&mut self) {
        self.items.push(self.items.len());
    }

    pub(self) fn next_id(&mut self) -> usize {
        self.cursor += 1;
        self.cursor
    }

    pub(self) fn set_spare(&mut self, spare: usize) {
        self.spare = spare;
    }

    fn cursor(&self) -> usize {
        self.cursor
    }

    fn nested_calls(&mut self) -> usize {
        self.set_spare(self.cursor() + 7);
        self.spare
    }

    fn push_next_id(&mut self) {
        let id = self.next_id();
        self.items.push(id);
    }

    fn index_by_field(&mut self, value: usize) {
        self.items[self.cursor] = value;
    }

    fn fill_both_halves(&mut self) -> (Vec<usize>, Vec<usize>) {
        let front = &mut self.halves.front;
        let back = &mut self.halves.back;
        for item in &self.items {
            front.push(*item);
            back.insert(0, *item);
        }
        mem::swap(&mut self.halves.front, &mut self.halves.back);
        (mem::take(&mut self.halves.front), mem::take(&mut self.halves.back))
    }

    fn destructure(&mut self) -> (usize, usize) {
        let (left, right) = &mut self.pair;
        *left += 1;
        *right += *left;
        (self.cursor, self.spare) = (self.pair.1, self.pair.0);
        (self.cursor, self.spare)
    }

    fn raise_through_local(&mut self, cursor: bool) {
        let target = if cursor { &mut self.cursor } else { &mut self.spare };
        let before = *target;
        std::hint::spin_loop();
        *target = before + 1;
    }

    fn raise_through_function(&mut self) {
        raise(&mut self.cursor, &self.spare);
    }

    fn raise_through_pattern(&mut self) {
        let (ref mut left, _) = self.pair;
        *left += 1;
    }

    fn raise_in_closure(&mut self) {
        let spare = &self.spare;
        self.items.iter_mut().for_each(|item| {
            *item += *spare;
            self.cursor += 1;
        });
    }

    fn wait_for_cursor(&self) -> usize {
        waituntil!(self.cursor > 0);
        self.cursor
    }

    fn wait_for_pair(&self) -> (usize, usize) {
        waituntil!(self.pair.0 > 0);
        self.pair
    }

    fn borrow_on_each_side(&mut self) -> usize {
        let items = &mut self.items;
        items.push(1);
        waituntil!(self.cursor > 0);
        let items = &self.items;
        items.len() + self.cursor
    }

    fn snapshot(&self) -> (Vec<usize>, usize, usize) {
        (self.items.clone(), self.cursor, self.spare)
    }
}

#[test]
fn two_phase_borrows_compile_and_see_the_old_value() {
    let store = Store::default();
    store.push_len();
    store.push_len();
    store.push_next_id();
    assert_eq!(store.nested_calls(), 8);
    store.index_by_field(9);
    assert_eq!(store.snapshot(), (vec![0, 9, 1], 1, 8));
}

#[test]
fn parts_of_one_field_borrow_separately() {
    let store = Store::default();
    (0..3).for_each(|_| store.push_len());
    assert_eq!(store.fill_both_halves(), (vec![2, 1, 0], vec![0, 1, 2]));
    assert_eq!([store.destructure(), store.destructure()], [(1, 1), (3, 2)]);
}

#[test]
fn a_borrowed_field_stays_protected_while_the_borrow_lives() {
    watchdog(|| {
        let store = Store::default();
        on_threads(4, |_| {
            for round in 0..4000 {
                store.raise_through_local(round < 1000);
                store.next_id();
            }
        });
        assert_eq!(store.snapshot(), (vec![], 20_000, 12_000));
    });
}

#[test]
fn a_write_through_any_borrow_signals() {
    watchdog(|| {
        let writes: [fn(&Store); 3] = [
            |store| store.raise_through_local(true),
            Store::raise_through_function,
            Store::raise_in_closure,
        ];
        for write in writes {
            let store = Store::default();
            store.set_spare(1);
            store.push_len();
            assert_eq!(woken_by(|| store.wait_for_cursor(), || write(&store)), 1);
        }
        let store = Store::default();
        assert_eq!(woken_by(|| store.wait_for_pair(), || store.raise_through_pattern()), (1, 0));
    });
}

#[test]
fn a_borrow_that_is_dead_at_a_wait_is_allowed() {
    watchdog(|| {
        let store = Store::default();
        assert_eq!(woken_by(|| store.borrow_on_each_side(), || store.raise_through_local(true)), 2);
    });
}
