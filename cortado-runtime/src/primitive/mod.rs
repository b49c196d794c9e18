//! Everything the runtime asks of the platform. A model checker replaces this module and nothing
//! else, so the code that is checked is the code that ships.
//!
//! The switch is `--cfg cortado_loom` or `--cfg cortado_shuttle`. A Cargo feature would not do: any
//! crate in a build could turn it on, and monitors would then fail outside a model.

#[cfg(all(cortado_loom, cortado_shuttle))]
compile_error!("`--cfg cortado_loom` and `--cfg cortado_shuttle` exclude each other: pass one");

#[cfg(any(cortado_loom, cortado_shuttle))]
mod checked;
#[cfg(not(any(cortado_loom, cortado_shuttle)))]
mod native;

#[cfg(any(cortado_loom, cortado_shuttle))]
pub(crate) use checked::*;
#[cfg(not(any(cortado_loom, cortado_shuttle)))]
pub(crate) use native::*;

pub(crate) fn spin(times: u32) {
    (0..times).for_each(|_| std::hint::spin_loop());
}
