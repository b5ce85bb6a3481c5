//! What an atomic access does.

use std::sync::atomic::Ordering;

use crate::site::Role;

/// The arguments of a compare-and-swap.
#[derive(Clone, Copy, Debug)]
pub struct Exchange {
    /// The value that must be there.
    pub expected: u64,
    /// The value that replaces it.
    pub new: u64,
    /// The ordering when it succeeds.
    pub success: Ordering,
    /// The ordering of its load when it fails.
    pub failure: Ordering,
    /// Whether it may fail although the values match.
    pub weak: bool,
}

/// What an atomic access does, on a value's bits.
#[derive(Clone, Copy)]
pub enum Access<'a> {
    /// Reads.
    Load(Ordering),
    /// Writes without reading.
    Store(u64, Ordering),
    /// Writes a function of what it reads.
    Update(&'a dyn Fn(u64) -> u64, Ordering),
    /// Writes if it reads what it expects.
    Exchange(Exchange),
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

    /// Whether it reads.
    #[inline]
    pub fn reads(&self) -> bool {
        !matches!(self, Self::Store(..))
    }

    /// Shows each of its orderings to `visit`, which may change it.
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
