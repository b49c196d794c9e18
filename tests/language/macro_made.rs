//! Monitors produced by `macro_rules!` keep its grouping and its hygiene.

use crate::support::{watchdog, woken_by};
use cortado::implicit_monitor;
use std::time::Duration;

macro_rules! scaled {
    ($visibility:vis $name:ident, $field:ident: $type:ty, $step:expr, $off:expr) => {
        #[implicit_monitor]
        #[derive(Default)]
        $visibility struct $name { $field: $type }

        #[implicit_monitor]
        impl $name {
            fn add(&mut self) -> $type { self.$field += $step * 2; self.$field }

            fn reached(&self, timeout: Duration) -> bool {
                waituntil!(self.$field >= 4 * $step, timeout = timeout)
            }

            fn enabled(&self) -> bool { waituntil!(!$off, timeout = Duration::ZERO) }
        }
    };
}

scaled!(pub Wide, total: u64, 1 + 2, cfg!(test) && u8::MAX.count_ones() == 7);
scaled!(Narrow, sum: i8, 3 - 1, u8::MAX.count_ones() == 7 || cfg!(test));

#[test]
fn an_expression_fragment_keeps_its_precedence() {
    watchdog(|| {
        let wide = Wide::default();
        assert_eq!(wide.add(), 6);
        assert!(!wide.reached(Duration::ZERO));
        assert!(woken_by(|| wide.reached(Duration::MAX), || assert_eq!(wide.add(), 12)));
        assert!(wide.enabled());

        let narrow = Narrow::default();
        assert_eq!([narrow.add(), narrow.add()], [4, 8]);
        assert!(narrow.reached(Duration::ZERO));
        assert!(!narrow.enabled());
    });
}

macro_rules! two_limits {
    ($theirs:ident) => {
        #[implicit_monitor]
        #[derive(Default)]
        struct Limits {
            level: u32,
        }

        #[implicit_monitor]
        impl Limits {
            fn set(&mut self, $theirs: u32) {
                // Spelled like the parameter, yet another variable.
                let limit = 0;
                self.level = $theirs + limit;
            }

            fn wait(&self, $theirs: u32) -> (u32, u32) {
                let limit = 1;
                waituntil!(self.level >= $theirs);
                (self.level, limit)
            }
        }
    };
}

two_limits!(limit);

#[test]
fn two_locals_with_one_spelling_stay_distinct() {
    watchdog(|| {
        let limits = Limits::default();
        assert_eq!(
            woken_by(
                || limits.wait(5),
                || {
                    limits.set(2);
                    limits.set(5);
                }
            ),
            (5, 1)
        );
    });
}

macro_rules! with_callers_code {
    ($this:ident, $guard:expr, $update:block, $($method:item)*) => {
        #[implicit_monitor]
        #[derive(Default)]
        struct Mixed { left: u32, right: u32 }

        #[implicit_monitor]
        impl Mixed {
            fn raise_left(&mut self) { self.left += 1; }

            fn consume(&mut $this) -> u32 {
                waituntil!($guard && $this.left < 100);
                $update
            }

            $($method)*
        }
    };
}

with_callers_code!(
    self,
    self.left > 0 || self.right > 0,
    { std::mem::take(&mut self.left) + std::mem::take(&mut self.right) },
    fn raise_right(&mut self, by: u32) {
        self.right += by;
    }
);

#[test]
fn self_may_come_from_the_macro_or_from_its_caller() {
    watchdog(|| {
        let mixed = Mixed::default();
        assert_eq!(woken_by(|| mixed.consume(), || mixed.raise_left()), 1);
        assert_eq!(woken_by(|| mixed.consume(), || mixed.raise_right(7)), 7);
    });
}
