//! A monitor's answer.

use crate::Value;

pub(crate) enum Judgement {
    /// An order of the operations that the monitor understands.
    Order(Vec<u32>),
    /// No order exists, very likely because of these operations and the others on their values.
    Refuted(Vec<u32>),
    /// No order exists, and the monitor can say why.
    Evident(Evidence),
    Undecided,
}

/// A read that cannot be right.
#[derive(Clone)]
pub(crate) struct Evidence {
    pub culprit: u32,
    pub cause: Cause,
    /// The other operations that the cause speaks of.
    pub witnesses: Vec<u32>,
}

impl Evidence {
    pub fn new(culprit: u32, cause: Cause, witnesses: impl IntoIterator<Item = u32>) -> Self {
        Self { culprit, cause, witnesses: witnesses.into_iter().collect() }
    }
}

/// What is wrong with a read of a set or a counter.
#[derive(Clone)]
pub(crate) enum Cause {
    NeverAdded(Value),
    AddedLater(Value),
    Twice(Value),
    /// It lacks an element whose add had returned.
    Lost(Value),
    /// It lacks an element that an earlier read has.
    Vanished(Value),
    /// It has one element without another that was added before.
    Skipped {
        has: Value,
        lacks: Value,
    },
    /// Another read has and lacks the opposite.
    Forked {
        has: Value,
        lacks: Value,
    },
    Below(i128),
    Above(i128),
    /// An earlier read saw this higher total.
    Backwards(i64),
    /// The search found no way to it, from this total if one was read before.
    Unreachable(Option<i64>),
}
