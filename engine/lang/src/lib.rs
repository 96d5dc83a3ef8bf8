//! One bounded evaluator for every formula and script language.
//!
//! Each dialect is a lexicon, a table of operators and functions and, for scripts, a statement
//! parser. All compile in one pass to the same instructions, which run within a budget, without
//! allocating, and stop with a [`Fault`] rather than produce a number that is not finite.

mod compiler;
mod control;
mod dialects;
mod error;
mod expression;
mod formula;
mod functions;
mod lexer;
mod machine;
mod operators;
mod pin;
mod variables;
pub mod word16;

pub use dialects::enlogic::{EnlogicLanguage, EnlogicScript};
pub use dialects::k1::{Assignment, k1_program};
pub use dialects::structured_text::{DEFAULT_BUDGET, Script};
pub use error::{Fault, SyntaxError};
pub use formula::Formula;
pub use machine::{Tag, Tags};
pub use pin::{Kind, Pin, quality_from_code};
pub use variables::Variables;
