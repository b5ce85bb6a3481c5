//! What an atomic access does.

use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release};
use std::time::Duration;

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

/// What a lock or a wait does about a value that it finds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reaction {
    /// It cannot go on.
    Wait,
    /// It goes on, and leaves the value alone.
    Read,
    /// It goes on, and writes this.
    Write(u64),
}

/// For how long a [`Access::Guarded`] waits. One that gives up has read a value that it would wait on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Patience {
    /// Not at all.
    None,
    /// Until it can go on.
    Endless,
    /// Until it can go on, or wakes spuriously.
    Restless,
    /// Until it can go on, or the time is up. An exploration takes any time to be as long as any other.
    Timed(Duration),
}

/// What an atomic access does, on a value's bits.
// A tag of its own is quicker to read than one that is folded into a `Duration`.
#[derive(Clone, Copy)]
#[repr(u8)]
pub enum Access<'a> {
    /// Reads.
    Load(Ordering),
    /// Writes without reading.
    Store(u64, Ordering),
    /// Writes a function of what it reads.
    Update(&'a dyn Fn(u64) -> u64, Ordering),
    /// Writes if it reads what it expects.
    Exchange(Exchange),
    /// A step of a lock or a wait, which takes only a value that lets it go on.
    Guarded(&'a dyn Fn(u64) -> Reaction, Ordering, Patience),
    /// A release store that ends a hold on a lock.
    Unlock(u64),
    /// Adds, with `Relaxed` ordering, and shows nobody the old value. Such writes commute.
    Count(&'a dyn Fn(u64) -> u64),
    /// Gives up one share of a count. It releases, and the last one acquires too. The caller looks
    /// only at whether it was the last, so the order of the others cannot matter.
    Leave,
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
            Self::Guarded(react, order, _) => match (react(old), order) {
                (Reaction::Write(new), _) => (Some(new), order),
                (Reaction::Wait, _) | (_, Release) => (None, Relaxed),
                (_, AcqRel) => (None, Acquire),
                _ => (None, order),
            },
            Self::Count(add) => (Some(add(old)), Relaxed),
            Self::Unlock(new) => (Some(new), Release),
            Self::Leave => {
                (Some(old.wrapping_sub(1)), if Self::is_last_share(old) { AcqRel } else { Release })
            }
        }
    }

    /// The ordering that its caller wrote; for a compare-and-swap, that of success.
    #[inline]
    pub(crate) fn ordering(&self) -> Ordering {
        match *self {
            Self::Load(order)
            | Self::Store(_, order)
            | Self::Update(_, order)
            | Self::Guarded(_, order, _) => order,
            Self::Exchange(cas) => cas.success,
            Self::Unlock(_) | Self::Leave => Release,
            Self::Count(_) => Relaxed,
        }
    }

    /// Whether a `Leave` that found `old` was the last. Shares count in the lower half of a word.
    #[inline]
    pub fn is_last_share(old: u64) -> bool {
        old as u32 == 1
    }

    /// Whether it would wait, rather than take `old`.
    #[inline]
    pub fn waits_on(&self, old: u64) -> bool {
        !matches!(self, Self::Guarded(.., Patience::None)) && self.would_wait_on(old)
    }

    /// Whether it would, if it had any patience.
    #[inline]
    pub(crate) fn would_wait_on(&self, old: u64) -> bool {
        matches!(self, Self::Guarded(react, ..) if react(old) == Reaction::Wait)
    }

    /// Makes a wait end, whatever it finds.
    pub(crate) fn lose_patience(&mut self) {
        if let Self::Guarded(.., patience) = self {
            *patience = Patience::None;
        }
    }

    /// Whether it reads.
    #[inline]
    pub fn reads(&self) -> bool {
        !matches!(self, Self::Store(..) | Self::Unlock(_))
    }

    /// Shows each ordering that its caller wrote to `visit`, which may change it.
    #[inline(always)]
    pub fn for_each_ordering(&mut self, mut visit: impl FnMut(Role, &mut Ordering)) {
        match self {
            Self::Load(order) => visit(Role::Load, order),
            Self::Store(_, order) => visit(Role::Store, order),
            Self::Update(_, order) => visit(Role::Update, order),
            Self::Exchange(cas) => {
                visit(Role::Update, &mut cas.success);
                visit(Role::FailedExchange, &mut cas.failure);
            }
            Self::Guarded(..) | Self::Unlock(_) | Self::Count(_) | Self::Leave => {}
        }
    }
}
