//! The built-in models.

mod collection;
mod keyed;
mod kv;
mod map;
mod mutex;
mod register;
mod registry;
mod set;
mod standard;
mod support;

pub use collection::{Queue, Stack};
pub use kv::Kv;
pub use map::Map;
pub use mutex::Mutex;
pub use register::{CasRegister, MultiRegister};
pub use set::Set;
pub(crate) use support::model_for;
pub use support::names;
