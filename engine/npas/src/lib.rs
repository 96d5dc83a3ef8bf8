//! The npas block library.
