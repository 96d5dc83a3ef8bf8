//! The enlogic block library.
