//! Specimens of the search family.

pub mod sorted_list;
