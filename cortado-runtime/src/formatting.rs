//! Formatting `self` inside an operation. A hand-written `Debug` or `Display` calls other
//! operations, which would wait for the locks that their own thread holds, or sleep with them. They
//! unwind instead, and the rest of the text is `..`.

use std::cell::Cell;
use std::fmt::{self, Formatter};
use std::panic::{self, AssertUnwindSafe};

use crate::primitive::thread_local;
use crate::state::Poison;

thread_local! {
    /// The address of the monitor that this thread is formatting from inside.
    static FORMATTING: Cell<usize> = const { Cell::new(0) };
}

struct GaveUp;

#[cold]
pub(crate) fn is_under_way(monitor: &Poison) -> bool {
    FORMATTING.with(Cell::get) == monitor.address()
}

#[cold]
pub(crate) fn give_up() -> ! {
    panic::resume_unwind(Box::new(GaveUp))
}

#[cold]
pub(crate) fn give_up_on(monitor: &Poison) {
    if is_under_way(monitor) {
        give_up()
    }
}

/// Stands for `self` among the arguments of a formatting macro.
pub struct Inside<'m, M>(pub &'m M, pub &'m Poison);

impl<M> Inside<'_, M> {
    fn format(
        &self,
        write: fn(&M, &mut Formatter<'_>) -> fmt::Result,
        f: &mut Formatter<'_>,
    ) -> fmt::Result {
        let outer = FORMATTING.with(|it| it.replace(self.1.address()));
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| write(self.0, f)));
        FORMATTING.with(|it| it.set(outer));
        match outcome {
            Ok(result) => result,
            Err(payload) if payload.is::<GaveUp>() => f.write_str(".."),
            Err(payload) => panic::resume_unwind(payload),
        }
    }
}

macro_rules! forward {
    ($($style:ident)*) => {$(
        impl<M: fmt::$style> fmt::$style for Inside<'_, M> {
            fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
                self.format(M::fmt, f)
            }
        }
    )*};
}

forward!(Debug Display Pointer Binary Octal LowerHex UpperHex LowerExp UpperExp);
