//! Specimens of the core family.
