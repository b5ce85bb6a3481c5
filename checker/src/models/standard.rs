//! The models that belong to no one structure.

use super::support::{Entry, built};
use super::{Mutex, Queue, Set, Stack};

pub(super) const MODELS: &[Entry] = &[
    (&["stack"], |_| built(Stack)),
    (&["queue"], |_| built(Queue)),
    (&["set"], |_| built(Set)),
    (&["mutex"], |_| built(Mutex)),
];
