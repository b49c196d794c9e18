//! Messages quote the user's text, and point at the user's lines.

use std::cell::Cell;
use std::panic::{self, Location};
use std::sync::Once;

use cortado::implicit_monitor;

use crate::support::panic_message;

macro_rules! require {
    ($condition:expr) => {
        if !$condition {
            return Err(stringify!($condition).to_owned());
        }
    };
}

twins! { macros_quote_what_was_written:
    struct Stock { count: u32, names: Vec<String> }
    impl Stock {
        pub fn new() -> Self { Self { count: 0, names: Vec::new() } }
        pub fn by_anyhow(&self) -> anyhow::Result<()> { anyhow::ensure!(self.count > 0); Ok(()) }
        pub fn by_the_user(&self) -> Result<(), String> { require!(self.names.len() > 1); Ok(()) }
        pub fn by_std(&self) { assert!(self.count == 1 && self.names.is_empty()); }
    }
    pub fn run() -> [String; 3] {
        let stock = Stock::new();
        [stock.by_anyhow().unwrap_err().to_string(), stock.by_the_user().unwrap_err(), panic_message(|| stock.by_std())]
    }
}

twins! { so_they_do_a_call_of_a_helper:
    struct Stock { count: u32 }
    impl Stock {
        pub fn new() -> Self { Self { count: 0 } }
        fn left(&self) -> u32 { self.count }
        fn add(&mut self, amount: u32) -> u32 { self.count += amount; self.count }
        pub fn sell(&self, to: Box<dyn Send>) -> Result<(), String> {
            drop(to);
            require!(self.left() > 0);
            Ok(())
        }
        pub fn buy(&mut self) -> Result<(), String> { require!(self.add(2) > 5); Ok(()) }
    }
    pub fn run() -> [Result<(), String>; 2] { [Stock::new().sell(Box::new(())), Stock::new().buy()] }
}

twins! { track_caller_with_an_opaque_result:
    struct Origin { offset: u32 }
    impl Origin {
        pub fn new() -> Self { Self { offset: 0 } }
        #[track_caller]
        pub fn line(&self) -> impl Into<u32> + use<> { Location::caller().line() + self.offset }
    }
    pub fn run() -> u32 { Origin::new().line().into() }
}

const FIRST_LINE: u32 = line!();

#[implicit_monitor]
#[derive(Default)]
struct Faulty {
    count: u32,
    items: Vec<u8>,
}

#[implicit_monitor]
impl Faulty {
    pub fn underflow(&mut self) {
        self.items.pop();
        self.count -= 1;
    }

    pub fn divide(&self) -> usize {
        self.items.len() / self.count as usize
    }

    pub fn remainder(&self) -> u32 {
        7 % self.count
    }

    pub fn index(&self) -> u8 {
        self.items[3]
    }
}

/// The text of the line at which `action` panics.
fn line_of_panic<T>(action: impl FnOnce(&Faulty) -> T) -> &'static str {
    thread_local!(static LINE: Cell<u32> = const { Cell::new(0) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            LINE.set(info.location().filter(|it| it.file() == file!()).map_or(0, Location::line));
            previous(info);
        }));
    });
    panic_message(|| action(&Faulty::default()));
    assert!(LINE.get() > FIRST_LINE);
    include_str!("source_positions.rs").lines().nth(LINE.get() as usize - 1).unwrap().trim()
}

#[test]
fn a_panic_is_reported_at_the_users_statement() {
    if cfg!(debug_assertions) {
        assert_eq!(line_of_panic(Faulty::underflow), "self.count -= 1;");
    }
    assert_eq!(line_of_panic(Faulty::divide), "self.items.len() / self.count as usize");
    assert_eq!(line_of_panic(Faulty::remainder), "7 % self.count");
    assert_eq!(line_of_panic(Faulty::index), "self.items[3]");
}
