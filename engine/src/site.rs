//! Atomic call sites, and weakening one at run time.

use std::fmt;
use std::panic::Location;
use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};

/// A place in the source.
pub type Source = &'static Location<'static>;

/// What an ordering at a site governs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Role {
    /// A load.
    Load,
    /// A store.
    Store,
    /// A read-modify-write, or a compare-and-swap that succeeds.
    Update,
    /// A compare-and-swap that fails.
    FailedExchange,
    /// A fence.
    Fence,
}

/// Panics as std does on an ordering that makes no sense in this role.
#[track_caller]
#[inline]
pub fn validate(role: Role, order: Ordering) {
    let invalid = matches!(
        (role, order),
        (Role::Load | Role::FailedExchange, Release | AcqRel)
            | (Role::Store, Acquire | AcqRel)
            | (Role::Fence, Relaxed)
    );
    assert!(!invalid, "a {role} cannot be {order:?}");
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Load => "load",
            Self::Store => "store",
            Self::Update => "update",
            Self::FailedExchange => "failed CAS",
            Self::Fence => "fence",
        })
    }
}

/// One ordering written in the source. A compare-and-swap has two.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Site {
    /// The call.
    pub source: &'static Location<'static>,
    /// What the ordering governs.
    pub role: Role,
    /// The ordering as written.
    pub ordering: Ordering,
}

impl Site {
    /// Each way to make this site one step weaker. A fence that becomes `Relaxed` is removed.
    pub fn weakenings(self) -> impl Iterator<Item = Weakening> {
        let steps: &[Ordering] = match (self.ordering, self.role) {
            (SeqCst, Role::Load | Role::FailedExchange) => &[Acquire],
            (SeqCst, Role::Store) => &[Release],
            (SeqCst, _) => &[AcqRel],
            (AcqRel, _) => &[Acquire, Release],
            (Acquire | Release, _) => &[Relaxed],
            _ => &[],
        };
        steps.iter().map(move |&to| Weakening { site: self, to })
    }

    /// Each way to make this site stronger, the weakest first.
    #[doc(hidden)]
    pub fn strengthenings(self) -> impl Iterator<Item = Weakening> {
        let steps: &[Ordering] = match (self.ordering, self.role) {
            (SeqCst, _) => &[],
            (Relaxed, Role::Load | Role::FailedExchange) => &[Acquire, SeqCst],
            (Relaxed, Role::Store) => &[Release, SeqCst],
            (Relaxed, _) => &[Acquire, Release, AcqRel, SeqCst],
            (Acquire | Release, Role::Update | Role::Fence) => &[AcqRel, SeqCst],
            _ => &[SeqCst],
        };
        steps.iter().map(move |&to| Weakening { site: self, to })
    }
}

impl fmt::Display for Site {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.source.file(), self.source.line())
    }
}

/// A site, to be run with a weaker ordering than it has in the source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Weakening {
    /// The site.
    pub site: Site,
    /// The ordering that it runs with.
    pub to: Ordering,
}

/// Gives `order` the weakening's ordering, if this is its site.
#[inline]
pub fn apply(weakening: &Weakening, source: Source, role: Role, order: &mut Ordering) {
    if weakening.site == (Site { source, role, ordering: *order }) {
        *order = weakening.to;
    }
}

/// A source location as reports show it: `treiber.rs:97`.
pub fn place(source: &Location<'_>) -> String {
    let file = source.file().rsplit(['/', '\\']).next().unwrap_or_default();
    format!("{file}:{}", source.line())
}
