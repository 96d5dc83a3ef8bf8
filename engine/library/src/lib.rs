//! Every block library, gathered.
