//! Structures from the papers, written as a user would write them: with [`model`](crate::model)
//! and [`harness`](crate::harness) alone. They are subjects and examples, not collections to use.
//!
//! `loom-tests` compiles these files a second time, outside this crate, to plant faults in them.

pub mod femrs_tree;
pub mod lazy_set;
mod link;
pub mod lock_coupling_set;
pub mod multicopy_map;
pub mod orvyy_set;
pub mod set;
pub mod vechev_yahav_cas_set;
pub mod vechev_yahav_dcas_set;
