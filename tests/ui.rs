//! Programs that must not compile, and the errors they get.
//!
//! `TRYBUILD=overwrite cargo test --test ui` records the messages anew.

#[test]
fn bad_input_gets_a_clear_error() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}
