//! Why a run stops before its threads have finished.

use crate::linked::memory::{Access, Block, Misuse};

/// A thread, and its return addresses.
#[derive(Clone, Default)]
pub struct Place {
    pub thread: usize,
    pub stack: Vec<usize>,
}

pub struct Panic {
    pub message: String,
    pub place: Place,
}

pub enum Fault {
    Misuse {
        misuse: Misuse,
        access: Access,
        address: usize,
        size: usize,
    },
    /// The test has failed by the test runner's rules. It gives no reason for an ordinary panic.
    Failed(String),
    Crash {
        kind: &'static str,
        reason: &'static str,
        place: Place,
    },
    Leak(Vec<Block>),
    /// Every unfinished thread waits. Those in a livelock keep writing.
    Standstill {
        is_livelock: bool,
    },
}

pub enum Ending {
    Fault(Fault),
    /// The guest has done what cannot be modelled.
    Unmodelled(String, Place),
    /// It has more threads or steps than its machine can hold.
    Outgrown,
    OutOfBudget,
    /// It did not do the same again on the same choices.
    Diverged,
    /// The guest has reached Ghostlin's own types, which only the host can use.
    ReachedGhostlin,
    /// More of a stack has turned out to be shared, so the search must start again.
    Restart,
}

impl Ending {
    /// Whether it would be the same if more of the stacks were checked.
    pub fn is_final(&self) -> bool {
        matches!(self, Self::Fault(_) | Self::Unmodelled(..) | Self::ReachedGhostlin)
    }
}
