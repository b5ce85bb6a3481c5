//! The arithmetic of tickets: which slot a ticket names, and which turn there.
//!
//! A ticket is a lap in its high bits and a position below the capacity in its low bits. It thus
//! wraps cleanly at any capacity, and needs no division. The push of lap `l` has the turn whose
//! word is `l`, and the pop has the next turn. Up to capacity 4 these are Folly's 2r and 2r + 1;
//! above that a pop skips the unused turns.

use std::num::NonZeroUsize;

use crate::queue::turn_sequencer::Turn;

/// The place of one push among the pushes, or of one pop among the pops.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Ticket(pub(super) usize);

impl Ticket {
    #[inline(always)]
    pub(super) fn precedes(self, other: Self) -> bool {
        (self.0.wrapping_sub(other.0) as isize) < 0
    }
}

/// The two kinds of ticket.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Push,
    Pop,
}

impl Side {
    #[inline(always)]
    pub(super) fn opposite(self) -> Self {
        match self {
            Self::Push => Self::Pop,
            Self::Pop => Self::Push,
        }
    }
}

/// The shape of a ring.
#[derive(Clone, Copy)]
pub(super) struct Geometry {
    capacity: NonZeroUsize,
    /// The bits of a ticket that hold its position.
    positions: usize,
    /// Coprime to the capacity, so that a lap visits each slot once. Their product fits a word.
    stride: usize,
}

impl Geometry {
    /// Room for two turns and the sequencer's flag.
    const SHORTEST_LAP: usize = 4;
    /// Tickets that are a few laps apart must still compare correctly.
    const LARGEST: usize = 1 << (usize::BITS - 4);

    #[track_caller]
    pub(super) fn new(capacity: usize, stride: usize) -> Self {
        let nonzero = NonZeroUsize::new(capacity).expect("capacity must be non-zero");
        assert!(capacity <= Self::LARGEST, "queue capacity is too large");
        assert!(
            greatest_common_divisor(capacity, stride) == 1,
            "stride {stride} must be coprime to the capacity {capacity}"
        );
        let positions = capacity.next_power_of_two().max(Self::SHORTEST_LAP) - 1;
        let stride = (stride % capacity).max(1);
        assert!(capacity.checked_mul(stride).is_some(), "stride is too large for this capacity");
        Self { capacity: nonzero, positions, stride }
    }

    #[inline(always)]
    pub(super) fn capacity(self) -> usize {
        self.capacity.get()
    }

    /// The last lap before the counters wrap, so that every queue in use tests the wrap.
    pub(super) fn first(self) -> Ticket {
        Ticket(!self.positions)
    }

    #[inline(always)]
    pub(super) fn next(self, ticket: Ticket) -> Ticket {
        if self.position(ticket) + 1 < self.capacity() {
            Ticket(ticket.0 + 1)
        } else {
            crate::compat::cold_path();
            Ticket((ticket.0 | self.positions).wrapping_add(1))
        }
    }

    /// The next ticket of the same side for the same slot.
    #[inline(always)]
    pub(super) fn lap_after(self, ticket: Ticket) -> Ticket {
        Ticket(ticket.0.wrapping_add(self.positions + 1))
    }

    /// The ticket of the opposite side whose turn comes just before this one's.
    #[inline(always)]
    pub(super) fn awaited(self, side: Side, ticket: Ticket) -> Ticket {
        match side {
            Side::Push => Ticket(ticket.0.wrapping_sub(self.positions + 1)),
            Side::Pop => ticket,
        }
    }

    /// An index below the capacity.
    #[inline(always)]
    pub(super) fn slot(self, ticket: Ticket) -> usize {
        let position = self.position(ticket);
        if self.stride == 1 {
            return position;
        }
        crate::compat::cold_path();
        position * self.stride % self.capacity
    }

    #[inline(always)]
    pub(super) fn turn(self, side: Side, ticket: Ticket) -> Turn {
        let push = Turn::with_word(ticket.0 & !self.positions);
        match side {
            Side::Push => push,
            Side::Pop => push.next(),
        }
    }

    /// How many tickets there are from `from` up to `to`, which does not precede it.
    pub(super) fn distance(self, from: Ticket, to: Ticket) -> usize {
        let lap = |ticket: Ticket| ticket.0 & !self.positions;
        let laps = lap(to).wrapping_sub(lap(from)) >> self.positions.trailing_ones();
        laps * self.capacity() + self.position(to) - self.position(from)
    }

    #[inline(always)]
    fn position(self, ticket: Ticket) -> usize {
        ticket.0 & self.positions
    }
}

fn greatest_common_divisor(a: usize, b: usize) -> usize {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}
