//! What can go wrong, when compiling and when running.

/// A place in the source text, counted in characters from 1.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place {
    pub line: u32,
    pub column: u32,
}

impl Place {
    pub const START: Self = Self { line: 1, column: 1 };

    pub fn error(self, message: impl Into<String>) -> SyntaxError {
        SyntaxError { line: self.line, column: self.column, message: message.into() }
    }
}

/// Why a text was refused. Line and column count from 1, within that text.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}, column {column}: {message}")]
pub struct SyntaxError {
    pub line: u32,
    pub column: u32,
    pub message: String,
}

pub(crate) type Parsed<T> = Result<T, SyntaxError>;

/// Why a run ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    #[error("a calculation has no finite result")]
    NotFinite,
    #[error("an integer overflowed or was divided by zero")]
    Integer,
    #[error("an index is out of range")]
    Index,
    #[error("the run used up its budget")]
    Budget,
}
