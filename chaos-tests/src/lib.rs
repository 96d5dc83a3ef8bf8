//! Fault injection, seeded simulation and the failover benchmark.
