//! Atomic call sites, the accesses made at them, and weakening one at run time.

use std::fmt;
use std::panic::Location;
use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};

use ghostlin_structures::__private::Exchange;

/// A place in the source.
pub(crate) type Source = &'static Location<'static>;

/// What an atomic access does, on a value's bits.
#[derive(Clone, Copy)]
pub(crate) enum Access<'a> {
    Load(Ordering),
    Store(u64, Ordering),
    Update(&'a dyn Fn(u64) -> u64, Ordering),
    Exchange(Exchange<u64>),
}

impl Access<'_> {
    /// What this access writes, if anything, when it finds `old`, and the ordering that applies.
    #[inline]
    pub fn effect(&self, old: u64, fails_spuriously: bool) -> (Option<u64>, Ordering) {
        match *self {
            Self::Load(order) => (None, order),
            Self::Store(new, order) => (Some(new), order),
            Self::Update(update, order) => (Some(update(old)), order),
            Self::Exchange(cas) if cas.expected == old && !fails_spuriously => {
                (Some(cas.new), cas.success)
            }
            Self::Exchange(cas) => (None, cas.failure),
        }
    }

    #[inline]
    pub fn reads(&self) -> bool {
        !matches!(self, Self::Store(..))
    }

    #[inline]
    pub fn for_each_ordering(&mut self, mut visit: impl FnMut(Role, &mut Ordering)) {
        match self {
            Self::Load(order) => visit(Role::Load, order),
            Self::Store(_, order) => visit(Role::Store, order),
            Self::Update(_, order) => visit(Role::Update, order),
            Self::Exchange(cas) => {
                visit(Role::Update, &mut cas.success);
                visit(Role::FailedExchange, &mut cas.failure);
            }
        }
    }
}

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

impl Role {
    /// Panics as std does on an ordering that makes no sense here.
    #[track_caller]
    #[inline]
    pub(crate) fn validate(self, order: Ordering) {
        let invalid = matches!(
            (self, order),
            (Self::Load | Self::FailedExchange, Release | AcqRel)
                | (Self::Store, Acquire | AcqRel)
                | (Self::Fence, Relaxed)
        );
        assert!(!invalid, "a {self} cannot be {order:?}");
    }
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

impl Weakening {
    pub(crate) fn apply(&self, source: Source, role: Role, order: &mut Ordering) {
        if self.site == (Site { source, role, ordering: *order }) {
            *order = self.to;
        }
    }
}
