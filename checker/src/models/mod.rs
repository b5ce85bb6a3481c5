//! The built-in models.

mod collection;
mod mutex;
mod registry;
mod set;
mod standard;
mod support;

pub use collection::{Queue, Stack};
pub use mutex::Mutex;
pub use set::Set;
pub(crate) use support::model_for;
pub use support::names;
