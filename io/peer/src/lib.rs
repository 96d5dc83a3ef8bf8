//! Data exchange between clusters.
