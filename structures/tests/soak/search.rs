//! The search family.
