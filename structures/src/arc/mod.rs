//! Atomic reference counting, with the protocol of Rust's standard library as verified by Dang et
//! al. (POPL 2020) and specified by Park et al. (PLDI 2024), section 6.5.
//!
//! `counts` is the concurrent algorithm and `block` is the memory under it. The rest is interface.

mod block;
mod convert;
mod counts;
#[cfg(feature = "std")]
mod io;
mod raw;
mod strong;
mod traits;
mod weak;

pub use strong::Arc;
pub use weak::Weak;
