//! The built-in models.

mod collection;
mod keyed;
mod kv;
mod map;
mod mutex;
mod parsing;
mod register;
mod registry;
mod set;

pub use collection::{Queue, Stack};
pub use kv::Kv;
pub use map::Map;
pub use mutex::Mutex;
pub use register::{CasRegister, MultiRegister};
pub(crate) use registry::model_for;
pub use registry::names;
pub use set::Set;
