//! Collecting ghost events on real threads, and checking them as they come.

mod clock;
pub(crate) mod current;
mod delays;
mod feed;
pub(crate) mod follower;
pub(crate) mod live;
pub(crate) mod location;
mod outlet;
pub(crate) mod session;
pub(crate) mod streaming;
mod thread;
