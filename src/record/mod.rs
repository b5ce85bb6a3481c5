//! Recording what operations do, as ghost events.
//!
//! Each thread has a [`Journal`] of its open operations, which writes each to a sink as it returns.
//! One sink keeps the [whole] run, to be checked afterwards. The other, on real [threads], feeds a
//! checker that runs beside them. An [explored] execution is always kept whole.

pub(crate) mod explored;
mod item;
mod journal;
mod object;
pub(crate) mod recorded;
pub(crate) mod threads;
mod whole;

pub(crate) use item::Item;
pub(crate) use journal::Journal;
pub(crate) use object::Object;
pub(crate) use whole::Checked;
pub use whole::CheckedObject;
