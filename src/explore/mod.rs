//! Exploring a program: the engine's search or loom's, with a ghost log beside each execution.

mod exploration;
mod explorer;
mod failure;
mod fault_kind;
mod limit;
mod loom_gaps;
pub(crate) mod on_loom;
mod program;
mod remedy;
mod scaffolding;
mod strengthen;

pub use exploration::Exploration;
pub use explorer::{Engine, Explorer};
pub(crate) use failure::Context;
pub use failure::Failure;
pub use fault_kind::FaultKind;
pub use limit::Limit;
pub(crate) use program::Program;
pub use remedy::Remedy;
pub(crate) use scaffolding::is_scaffolding;
