//! A monitor's answer.

pub(crate) enum Judgement {
    /// An order of the operations that the monitor understands.
    Order(Vec<u32>),
    /// No order exists, very likely because of these operations and the others on their values.
    Refuted(Vec<u32>),
    Undecided,
}
