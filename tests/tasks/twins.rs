//! `#[blocking(name)]`.

use cortado::implicit_monitor;

use crate::by_hand::{Task, at_once};
use crate::support::{eventually, watchdog};

#[implicit_monitor]
mod desk {
    #[implicit_monitor]
    #[derive(Default)]
    pub struct Desk {
        stock: u32,
        arrived: u32,
        served: Vec<u32>,
    }

    impl Desk {
        /// Returns the visitor's number.
        #[blocking(visit_blocking)]
        pub async fn visit(&mut self) -> u32 {
            let number = self.arrived;
            self.arrived += 1;
            self.queue_up().await;
            assert!(Self::has_turn(self, number).await);
            self.served.push(number);
            number
        }
    }

    impl Desk {
        async fn queue_up(&mut self) {
            waituntil!(self.stock > 0, fair, on_cancel = self.arrived -= 1);
            self.stock -= 1;
        }

        async fn has_turn(&self, number: u32) -> bool {
            self.served.len() == number as usize
        }

        pub fn restock(&mut self, count: u32) {
            self.stock += count;
        }

        pub fn arrived(&self) -> u32 {
            self.arrived
        }
    }
}

#[test]
fn a_twin_follows_helpers_and_shares_the_line() {
    watchdog(|| {
        let desk = desk::Desk::default();
        std::thread::scope(|scope| {
            let first = Task::suspended(desk.visit());
            let second = scope.spawn(|| desk.visit_blocking());
            eventually(|| desk.arrived() == 2);
            let third = Task::suspended(desk.visit());
            desk.restock(4);
            assert_eq!((first.finish(), second.join().ok()), (0, Some(1)));
            eventually(|| third.is_woken());
            assert_eq!((third.finish(), at_once(desk.visit())), (2, 3));
        });
    });
}
