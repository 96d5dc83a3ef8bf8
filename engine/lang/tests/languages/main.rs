//! Every language through the public interface: what it computes, and what it refuses.

mod enlogic;
mod formulas;
mod fuzz;
mod structured_text;

use bumpless_lang::SyntaxError;

/// Checks the start of the error for each text.
#[track_caller]
fn assert_refused<T>(compile: impl Fn(&str) -> Result<T, SyntaxError>, cases: &[(&str, &str)]) {
    for (text, expected) in cases {
        let Err(error) = compile(text) else { panic!("{text:?} was accepted") };
        let found = format!("{}:{} {}", error.line, error.column, error.message);
        assert!(found.starts_with(expected), "{text:?} gave {found:?}");
    }
}
