//! Programs that must not compile, and the errors they get.
//!
//! `TRYBUILD=overwrite cargo test --no-default-features --test ui` records the messages anew.

#[test]
#[cfg_attr(
    any(feature = "cadical", feature = "timer"),
    ignore = "trybuild would build CaDiCaL again, and one error needs `timer` off; see `make test`"
)]
fn bad_input_gets_a_clear_error() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}
