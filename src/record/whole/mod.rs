//! A run that is kept whole: archived by thread, assembled into one history an object, and checked.

mod archive;
mod assemble;
mod compose;
mod tape;
mod view_counter;

pub(crate) use archive::Archive;
pub(crate) use assemble::Recording;
pub(crate) use compose::Checked;
pub use compose::CheckedObject;
