//! The archive of chosen signals.
