//! A replicated log with a lease.
