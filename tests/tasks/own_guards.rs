//! Tasks that wait for different things are woken one by one.

use std::collections::BTreeMap;
use std::mem;

use cortado::implicit_monitor;

use crate::by_hand::Task;

#[implicit_monitor]
#[derive(Default)]
struct Board {
    level: u64,
    numbered: BTreeMap<u32, u8>,
    named: BTreeMap<String, u8>,
    lamps: [bool; 4],
}

#[implicit_monitor]
impl Board {
    async fn reach(&self, level: u64) {
        waituntil!(self.level >= level);
    }

    async fn by_number(&self, number: u32) -> u8 {
        waituntil!(let Some(value) = self.numbered.get(&number));
        *value
    }

    async fn by_lamp(&self, number: usize) {
        waituntil!(self.lamps[number % self.lamps.len()]);
    }

    async fn by_name(&self, name: &str) -> u8 {
        waituntil!(self.named.contains_key(name));
        self.named[name]
    }

    async fn by_owned_name(&self, name: String) -> String {
        waituntil!(self.named.contains_key(&name));
        name
    }

    async fn by_any_of(&self, numbers: &[u32]) {
        waituntil!(numbers.iter().any(|it| self.numbered.contains_key(it)));
    }

    fn post(&mut self, number: u32) {
        self.level = number.into();
        self.lamps[number as usize] = true;
        self.numbered.insert(number, 7);
        self.named.insert(number.to_string(), 7);
    }
}

fn assert_only_the_second_is_woken<T>(board: &Board, [first, second]: [Task<'_, T>; 2]) -> T {
    board.post(1);
    assert!(!first.is_woken());
    second.finish()
}

#[test]
fn by_a_scalar() {
    let board = Board::default();
    assert_only_the_second_is_woken(&board, [2, 1].map(|it| Task::suspended(board.reach(it))));
    let board = Board::default();
    assert_only_the_second_is_woken(&board, [2, 5].map(|it| Task::suspended(board.by_lamp(it))));
    let board = Board::default();
    assert_eq!(
        assert_only_the_second_is_woken(
            &board,
            [2, 1].map(|it| Task::suspended(board.by_number(it)))
        ),
        7
    );
}

#[test]
fn by_a_string() {
    let board = Board::default();
    assert_eq!(
        assert_only_the_second_is_woken(
            &board,
            ["2", "1"].map(|it| Task::suspended(board.by_name(it)))
        ),
        7
    );
    let board = Board::default();
    let tasks = ["2", "1"].map(|it| Task::suspended(board.by_owned_name(it.to_owned())));
    assert_eq!(assert_only_the_second_is_woken(&board, tasks), "1");
}

#[test]
fn what_a_forgotten_future_borrowed_is_never_read() {
    let (board, numbers, name) = (Board::default(), vec![1], "1".repeat(100));
    mem::forget((
        Task::suspended(board.by_any_of(&numbers)),
        Task::suspended(board.by_name(&name)),
    ));
    drop((numbers, name));
    let waiter = Task::suspended(board.by_any_of(&[3, 1]));
    board.post(1);
    waiter.finish();
}
