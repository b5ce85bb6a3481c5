//! A change of one ordering that makes a failure go away.

use std::fmt;
use std::sync::atomic::Ordering;

use ghostlin_engine::Site;
use ghostlin_engine::site::place;

/// An ordering with which every execution of the failed program passes. It has been tried.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Remedy {
    /// The site, with its ordering as written.
    pub site: Site,
    /// The weakest ordering that will do there.
    pub to: Ordering,
}

impl fmt::Display for Remedy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { site: Site { source, role, ordering, .. }, to } = self;
        write!(f, "{to:?} in place of {ordering:?} for the {role} at {}", place(source))
    }
}
