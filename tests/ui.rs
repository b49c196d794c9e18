//! Programs that must not compile, and the errors they get.
//!
//! `TRYBUILD=overwrite cargo test --no-default-features --test ui` records the messages anew.

#[test]
#[cfg_attr(
    feature = "cadical",
    ignore = "trybuild would build CaDiCaL again; `make test` runs this without it"
)]
fn bad_input_gets_a_clear_error() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}
