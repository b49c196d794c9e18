//! The user's names may be those of the standard library, or those that generated code uses.

use std::cell::Cell;

use cortado::implicit_monitor;

use crate::support::{on_threads, watchdog};

twins! { clone_of_a_slot_that_is_a_reference:
    struct Gauges<'a> { gauges: Vec<&'a Cell<u32>> }
    impl<'a> Gauges<'a> {
        pub fn new(gauge: &'a Cell<u32>) -> Self { Self { gauges: vec![gauge] } }
        pub fn try_out(&mut self, index: usize) { self.gauges[index].clone().set(9); }
    }
    pub fn run() -> u32 { let gauge = Cell::new(1); Gauges::new(&gauge).try_out(0); gauge.get() }
}

trait Pad {
    fn fill(&mut self, byte: u8);
}

impl Pad for Vec<u8> {
    fn fill(&mut self, byte: u8) {
        self.resize(4, byte);
    }
}

twins! { a_trait_method_named_as_a_slices:
    struct Packet { bytes: Vec<u8> }
    impl Packet {
        pub fn new() -> Self { Self { bytes: vec![1] } }
        pub fn pad(&mut self) { self.bytes.fill(0); }
        pub fn size(&self) -> usize { self.bytes.len() }
    }
    pub fn run() -> usize { let mut packet = Packet::new(); packet.pad(); packet.size() }
}

twins! { nested_items_named_as_generated_locals:
    struct Pages { page: u32 }
    impl Pages {
        pub fn new() -> Self { Self { page: 0 } }
        pub fn seek(&mut self, address: u32) -> u32 {
            fn region(address: u32) -> u32 { address >> 12 }
            fn call(page: u32) -> u32 { page + 1 }
            self.page = call(region(address));
            self.page
        }
    }
    pub fn run() -> u32 { Pages::new().seek(0x3000) }
}

#[implicit_monitor]
#[derive(Default)]
struct Total {
    sum: u128,
}

#[implicit_monitor]
impl Total {
    #[allow(non_upper_case_globals)]
    pub fn add(&mut self) {
        const region: u128 = 1;
        const call: u128 = 1;
        const this: u128 = 1;
        waituntil!(self.sum < u128::MAX);
        let before = self.sum;
        std::thread::yield_now();
        self.sum = before + region + call + this;
    }

    pub fn into_sum(self) -> u128 {
        self.sum
    }
}

#[test]
fn constants_named_as_generated_locals_do_not_replace_the_lock() {
    watchdog(|| {
        let total = Total::default();
        on_threads(4, |_| (0..100).for_each(|_| total.add()));
        assert_eq!(total.into_sum(), 1200);
    });
}

trait Unit {
    type Amount;
}

macro_rules! amount {
    () => {
        <Scale as Unit>::Amount
    };
}

impl Unit for Scale {
    type Amount = u16;
}

#[implicit_monitor]
struct Scale {
    weight: amount!(),
}

#[implicit_monitor]
impl Scale {
    pub const fn new() -> Self {
        Self { weight: 8 }
    }

    pub fn weight(&self) -> u16 {
        self.weight
    }
}

#[test]
fn a_constant_constructor_moves_a_field_whose_type_is_a_macro() {
    static SCALE: Scale = Scale::new();
    assert_eq!(SCALE.weight(), 8);
}

mod impostor {
    use std::cell::Cell;

    /// Named as plain data, but changed through `&`.
    #[derive(Default)]
    pub struct Duration(Cell<u64>);

    impl Duration {
        pub fn as_secs(&self) -> u64 {
            let before = self.0.get();
            std::thread::yield_now();
            self.0.replace(before + 1)
        }
    }
}

mod under_a_glob {
    use super::impostor::*;
    use super::{implicit_monitor, on_threads, watchdog};

    #[implicit_monitor]
    #[derive(Default)]
    struct Meter {
        spent: Duration,
    }

    #[implicit_monitor]
    impl Meter {
        pub fn reset(&mut self) {
            self.spent = Duration::default();
        }

        pub fn tick(&self) -> u64 {
            self.spent.as_secs()
        }
    }

    #[test]
    fn a_type_named_as_one_of_stds_is_not_taken_for_plain_data() {
        watchdog(|| {
            let meter = Meter::default();
            meter.reset();
            on_threads(4, |_| (0..100).for_each(|_| _ = meter.tick()));
            assert_eq!(meter.tick(), 400);
        });
    }
}
