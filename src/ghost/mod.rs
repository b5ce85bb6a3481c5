//! Ghost events: collected by thread, assembled into one history an object, and checked.

mod assemble;
mod compose;
mod journal;
mod tape;
mod view_counter;

pub(crate) use assemble::Recording;
pub(crate) use compose::Checked;
pub use compose::CheckedObject;
pub(crate) use journal::{AccessStep, Journal, Mark};

/// Something that has a history: a structure, a part of one, or what a harness wraps around it.
#[derive(Clone, Debug)]
pub(crate) struct Object {
    pub model: &'static str,
    pub parameters: smallvec::SmallVec<[(&'static str, i64); 1]>,
}
