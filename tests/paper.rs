//! The ring and the ten monitors of the paper's evaluation, under each `locking` option.

#![allow(clippy::duplicate_mod, reason = "one source, three protocols")]

mod support;
#[path = "monitors/cases/threads.rs"]
mod threads;

#[path = "monitors/cases"]
mod fine {
    use cortado::implicit_monitor;
    mod paper;
}

#[path = "monitors/cases"]
mod races {
    use cortado_variants::races as implicit_monitor;
    mod paper;
}

#[path = "monitors/cases"]
mod single {
    use cortado_variants::single as implicit_monitor;
    mod paper;
}
