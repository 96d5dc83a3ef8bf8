//! Project files: decoding, the project model, and errors with their place.
