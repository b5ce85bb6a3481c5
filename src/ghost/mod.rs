//! Ghost events: collected by thread, assembled into one history an object, and checked.

mod assemble;
mod compose;
pub(crate) mod explored;
mod hand_on;
mod item;
mod journal;
mod object;
mod tape;
mod view_counter;

pub(crate) use assemble::Recording;
pub(crate) use compose::Checked;
pub use compose::CheckedObject;
pub(crate) use item::Item;
pub(crate) use journal::{AccessStep, Journal, Mark};
pub(crate) use object::Object;
