//! How far one end of the queue has come.

/// The words that belong to one segment.
const SPAN: usize = 64;
/// How many slots a segment has.
pub(super) const SLOTS: usize = SPAN - 2;
/// Stands in for `SLOTS` as the count of a full segment while a thread moves this end past it.
const CROSSING: usize = SPAN - 1;
/// How far ahead a limit may be. One that a stalled thread stores after the words have wrapped is
/// then ignored.
const HORIZON: usize = 8 * SPAN;

/// A segment's number, which wraps, and how many of that segment's slots have been claimed.
///
/// Slots before a segment's first count as claimed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Position(pub(super) usize);

impl Position {
    /// The end of a segment that never existed. The first real one is the last before the numbers
    /// wrap, so that every queue in use tests the wrap.
    pub(super) const START: Self = Self(SLOTS.wrapping_sub(2 * SPAN));

    /// The back of a queue that takes no more pushes. No end is ever there otherwise, because a
    /// crossing claims a slot.
    #[cfg(feature = "std")]
    pub(super) const SEALED: Self = Self(0);

    /// The next slot to claim, unless the segment has none left.
    #[inline(always)]
    pub(super) fn free_slot(self) -> Option<usize> {
        Some(self.0 % SPAN).filter(|&claimed| claimed < SLOTS)
    }

    /// After claiming that slot; or, from the end of a segment, the mark of a crossing.
    #[inline(always)]
    pub(super) fn next(self) -> Self {
        Self(self.0.wrapping_add(1))
    }

    #[inline(always)]
    pub(super) fn is_crossing(self) -> bool {
        self.0 % SPAN == CROSSING
    }

    /// A crossing has claimed nothing until it ends.
    #[inline(always)]
    pub(super) fn settled(self) -> Self {
        Self(self.0 - usize::from(self.is_crossing()))
    }

    /// In the next segment, after claiming `first_slot`.
    pub(super) fn crossed(self, first_slot: usize) -> Self {
        Self((self.0 | CROSSING).wrapping_add(1) + first_slot + 1)
    }

    /// `later`, or an earlier bound that is not beyond the horizon.
    #[inline(always)]
    pub(super) fn limit_towards(self, later: Self) -> Self {
        Self(self.0.wrapping_add(later.0.wrapping_sub(self.0).min(HORIZON)))
    }

    #[inline(always)]
    pub(super) fn is_short_of(self, limit: Self) -> bool {
        (1..=HORIZON).contains(&limit.0.wrapping_sub(self.0))
    }

    /// How many claims lead from here to `later`. Both are settled.
    pub(super) fn distance_to(self, later: Self, first_slot: usize) -> usize {
        let segments = (later.0 | CROSSING).wrapping_sub(self.0 | CROSSING) / SPAN;
        segments * (SLOTS - first_slot) + later.0 % SPAN - self.0 % SPAN
    }
}
