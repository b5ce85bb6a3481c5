//! Specimens of the composed family.
