//! Certificates, and calls between nodes over QUIC with mutual TLS.
