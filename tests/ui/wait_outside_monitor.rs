//! `waituntil!` means something only inside a monitor.

use cortado::waituntil;

fn main() {
    waituntil!(std::env::args().count() > 1);
}
