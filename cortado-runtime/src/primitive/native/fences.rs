//! A pair of fences that order as two `SeqCst` fences would, with nearly all the cost on one side.
//!
//! Linux's `membarrier` makes every running thread of the process execute a full fence, so the light
//! one need only hold back the compiler. Where that is not to be had, both are full fences.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, compiler_fence, fence};
use std::thread;
use std::time::Duration;

use crate::padded::Padded;

static IS_ASYMMETRIC: Padded<AtomicBool> = Padded(AtomicBool::new(false));

#[inline(always)]
pub(crate) fn light_fence() {
    compiler_fence(SeqCst);
    if !IS_ASYMMETRIC.0.load(Relaxed) {
        fence(SeqCst);
    }
}

pub(crate) fn heavy_fence() {
    fence(SeqCst);
    if IS_ASYMMETRIC.0.load(Relaxed) && !system::fence_everywhere() {
        // A sandbox has forbidden it since the start. Light fences that are under way end long
        // before this does.
        IS_ASYMMETRIC.0.store(false, SeqCst);
        thread::sleep(Duration::from_millis(10));
    }
}

#[cfg(all(target_os = "linux", not(miri)))]
mod system {
    use super::{IS_ASYMMETRIC, SeqCst};

    const PRIVATE_EXPEDITED: libc::c_int = 1 << 3;
    const REGISTER_PRIVATE_EXPEDITED: libc::c_int = 1 << 4;

    /// Runs as the program is loaded. That is before any lock is used, and once there are several
    /// threads it would take tens of milliseconds.
    #[used]
    #[unsafe(link_section = ".init_array")]
    static REGISTER: extern "C" fn() = {
        extern "C" fn register() {
            IS_ASYMMETRIC.0.store(membarrier(REGISTER_PRIVATE_EXPEDITED), SeqCst);
        }
        register
    };

    pub(super) fn fence_everywhere() -> bool {
        membarrier(PRIVATE_EXPEDITED)
    }

    fn membarrier(command: libc::c_int) -> bool {
        // SAFETY: the call takes no pointer, and changes no memory.
        unsafe { libc::syscall(libc::SYS_membarrier, command, 0, 0) == 0 }
    }
}

#[cfg(not(all(target_os = "linux", not(miri))))]
mod system {
    pub(super) fn fence_everywhere() -> bool {
        false
    }
}
