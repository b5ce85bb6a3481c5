//! The composed family.
