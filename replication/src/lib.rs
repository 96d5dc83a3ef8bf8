//! The controller as a state machine on the log.
