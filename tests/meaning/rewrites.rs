//! Operators, methods, temporaries and drop order are the user's.

use std::ops::{Add, AddAssign};

use crate::twins::{Noisy, note};

#[derive(Clone, Copy)]
struct Blend(u32);

impl Add<u32> for Blend {
    type Output = u32;

    fn add(self, old: u32) -> u32 {
        self.0.midpoint(old)
    }
}

impl AddAssign<Blend> for u32 {
    fn add_assign(&mut self, blend: Blend) {
        *self += blend.0;
    }
}

twins! { a_sum_is_not_a_compound_assignment:
    struct Average { value: u32 }
    impl Average {
        pub fn new() -> Self { Self { value: 10 } }
        #[allow(clippy::assign_op_pattern)]
        pub fn blend(&mut self, sample: Blend) -> u32 { self.value = sample + self.value; self.value }
        pub fn add(&mut self, sample: Blend) -> u32 { self.value += sample; self.value }
    }
    pub fn run() -> [u32; 2] { let mut it = Average::new(); [it.blend(Blend(2)), it.add(Blend(2))] }
}

twins! { collect_sees_the_size_hint:
    struct Tickets { last: u32 }
    impl Tickets {
        pub fn new() -> Self { Self { last: 0 } }
        pub fn draw(&mut self, count: usize) -> Vec<u32> { (0..count).map(|_| { self.last += 1; self.last }).collect() }
    }
    pub fn run() -> usize { Tickets::new().draw(5).capacity() }
}

twins! { temporaries_in_a_literal_live_to_the_end_of_the_statement:
    struct Column { width: usize }
    impl Column {
        pub fn show() { Self { width: Noisy("title").width() }.widen(); }
        pub fn widen(&mut self) { self.width += 1; note("widened"); }
    }
    pub fn run() -> bool { Column::show(); true }
}

twins! { update_syntax_leaves_the_replaced_field_behind:
    struct Pair { left: Noisy, right: Noisy }
    impl Pair {
        pub fn new() -> Self { Self { left: Noisy("left"), right: Noisy("right") } }
        pub fn with_left(self, left: Noisy) -> Self { let pair = Self { left, ..self }; note("built"); pair }
        pub fn width(&self) -> usize { self.left.width() + self.right.width() }
    }
    pub fn run() -> usize { Pair::new().with_left(Noisy("new")).width() }
}

twins! { parameters_of_a_method_with_an_opaque_result_drop_in_order:
    struct Sink { kept: u32 }
    impl Sink {
        pub fn new() -> Self { Self { kept: 0 } }
        pub fn offer(&mut self, first: Noisy, _second: Noisy, keeps: bool) -> impl Into<u32> + use<> {
            if keeps { std::mem::forget(first); self.kept += 1; }
            self.kept
        }
    }
    pub fn run() -> u32 { Sink::new().offer(Noisy("first"), Noisy("second"), false).into() }
}
