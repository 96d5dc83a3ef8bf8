//! The bumpless.v1 gRPC interface.
