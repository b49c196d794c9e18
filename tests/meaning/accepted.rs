//! Unusual code that a plain struct accepts.

use std::ops::Index;
use std::thread;

twins! { a_constant_of_the_monitors_type:
    struct Dial { level: u32 }
    impl Dial {
        #[allow(clippy::declare_interior_mutable_const)]
        pub const MIDDLE: Self = Self { level: 5 };
        pub fn raise(&mut self) -> u32 { self.level += 1; self.level }
    }
    pub fn run() -> [u32; 2] { [(); 2].map(|()| { let mut dial = Dial::MIDDLE; dial.raise() }) }
}

#[cortado::implicit_monitor]
struct Serials {
    last: u32,
}

#[cortado::implicit_monitor]
impl Serials {
    pub fn global() -> &'static Self {
        static GLOBAL: Serials = Serials { last: 0 };
        &GLOBAL
    }

    pub fn draw(&mut self) -> u32 {
        self.last += 1;
        self.last
    }
}

#[test]
fn a_static_in_a_method_holds_the_literal() {
    assert_eq!([Serials::global().draw(), Serials::global().draw()], [1, 2]);
}

#[derive(Clone, Copy)]
struct Seat(usize);
struct Guest(u32);

impl Index<Seat> for Vec<Guest> {
    type Output = Guest;

    fn index(&self, seat: Seat) -> &Guest {
        &self[seat.0]
    }
}

twins! { an_index_of_the_users_type:
    struct Table { guests: Vec<Guest>, host: Seat }
    impl Table {
        pub fn new() -> Self { Self { guests: vec![Guest(3), Guest(4)], host: Seat(1) } }
        pub fn host(&self) -> u32 { self.guests[self.host].0 }
    }
    pub fn run() -> u32 { Table::new().host() }
}

twins! { slots_read_from_scoped_threads:
    struct Samples { values: Vec<u64> }
    impl Samples {
        pub fn new() -> Self { Self { values: vec![1, 2, 3] } }
        fn double(&self, index: usize) -> u64 { self.values[index] * 2 }
        pub fn sum(&self) -> u64 {
            thread::scope(|scope| {
                let parts = [0usize, 1, 2].map(|index| scope.spawn(move || self.values[index] + self.double(index)));
                parts.map(|part| part.join().unwrap()).iter().sum()
            })
        }
    }
    pub fn run() -> u64 { Samples::new().sum() }
}

twins! { a_closure_for_an_operation_in_a_by_value_method:
    struct Label { width: usize }
    impl Label {
        pub fn new() -> Self { Self { width: 0 } }
        pub fn measure(&mut self, ruler: impl Fn(&str) -> usize) { self.width += ruler("four"); }
        pub fn padded(mut self) -> Self { self.width = 1; self.measure(|text| text.len()); self }
        pub fn width(&self) -> usize { self.width }
    }
    pub fn run() -> usize { Label::new().padded().width() }
}

twins! { a_result_with_one_type_argument:
    struct Outcome { result: Option<thread::Result<u32>> }
    impl Outcome {
        pub fn new() -> Self { Self { result: None } }
        pub fn set(&mut self, result: thread::Result<u32>) { self.result = Some(result); }
        pub fn take(&mut self) -> Option<u32> { self.result.take()?.ok() }
    }
    pub fn run() -> Option<u32> { let mut outcome = Outcome::new(); outcome.set(Ok(7)); outcome.take() }
}

macro_rules! digit {
    () => {
        0..=9
    };
}

macro_rules! declare {
    ($name:ident) => {
        let $name = 2u32;
    };
}

twins! { macros_that_are_patterns_or_declare_locals:
    struct Odometer { reading: u32 }
    impl Odometer {
        pub fn new() -> Self { Self { reading: 0 } }
        pub fn advance(&mut self) -> u32 {
            waituntil!(matches!(self.reading, digit!()));
            declare!(step);
            self.reading += step;
            self.reading
        }
    }
    pub fn run() -> u32 { Odometer::new().advance() }
}
