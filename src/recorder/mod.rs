//! Collecting ghost events on real threads.

mod clock;
pub(crate) mod location;
pub(crate) mod session;
