//! Stacks, and the exchanger that lets a push and a pop cancel out.

mod elimination;
mod exchanger;
mod treiber;

pub use elimination::EliminationStack;
pub use exchanger::Exchanger;
pub use treiber::TreiberStack;
