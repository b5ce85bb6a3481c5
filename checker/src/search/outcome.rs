//! How a search ends.

use crate::problem::Placed;

pub(crate) enum Outcome {
    Order(Vec<Placed>),
    Refuted(DeadEnd),
}

/// The furthest that a failed search got.
#[derive(Clone)]
pub(crate) struct DeadEnd {
    pub prefix: Vec<Placed>,
    /// The operation that had to come next and could not.
    pub culprit: u32,
    /// Whether it has been shown that no order gets further.
    pub certain: bool,
}
