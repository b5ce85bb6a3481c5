//! Specimens of the search family.
