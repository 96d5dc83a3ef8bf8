//! A gRPC client that finds the master itself.
