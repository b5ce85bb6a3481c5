//! Queues.

use super::container::container;

/// First in, first out, with the operations and synchronisation of [`Stack`](super::Stack).
#[derive(Clone, Copy, Debug, Default)]
pub struct Queue;

container!(Queue, Discipline::Fifo, Items::push_back, "oldest");
