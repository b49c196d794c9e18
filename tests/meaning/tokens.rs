//! Invisible groups keep their precedence, and `cfg` holds wherever it is written.

use std::fmt::Write;

macro_rules! doubled {
    ($half:expr) => {
        twins! { a_fragment_is_one_operand_everywhere:
            struct Row { cells: [u8; $half * 2], text: String }
            impl Row {
                pub const WIDTH: usize = $half * 2;
                pub fn new() -> Self { Self { cells: Default::default(), text: String::new() } }
                pub fn cells(&self) -> usize { self.cells.len() }
                pub fn printed(&mut self) -> String { write!(self.text, "{}", $half * 2).unwrap(); self.text.clone() }
                pub fn nested(&self) -> usize { const WIDTH: usize = $half * 2; WIDTH }
            }
            pub fn run() -> (usize, usize, String, usize) {
                let mut row = Row::new();
                (Row::WIDTH, row.cells(), row.printed(), row.nested())
            }
        }
    };
}

doubled!(1 + 2);

twins! { code_that_is_compiled_out_does_nothing:
    struct Counts { hits: u32, traces: u32 }
    impl Counts {
        pub fn new() -> Self { Self { hits: 0, traces: 0 } }
        pub fn hit(&mut self) {
            {
                #![cfg(false)]
                self.traces += 1;
            }
            #[cfg_attr(true, cfg(false))]
            { self.traces += 2; }
            match self.hits {
                #[cfg(false)]
                0 => self.traces += 4,
                1 => {}
                _ => self.hits += 1,
            }
        }
        pub fn counts(&self) -> (u32, u32) { (self.hits, self.traces) }
    }
    pub fn run() -> (u32, u32) { let mut counts = Counts::new(); counts.hit(); counts.counts() }
}
