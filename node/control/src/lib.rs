//! The scan loop and a node's roles, on any clock, network and disk.
