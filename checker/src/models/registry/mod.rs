//! The models of Ghostlin's own structures. The general ones are in `standard`.

use super::support::{Entry, built};
use super::{Mutex, Queue, Set, Stack};

/// One line a model: its names, and how to build it from a history's parameters.
pub(super) const MODELS: &[Entry] = &[
    (&["treiber-stack", "elimination-stack"], |_| built(Stack)),
    (&["ms-queue", "seg-queue"], |_| built(Queue)),
    (&["harris-list", "michael-list"], |_| built(Set)),
    (&["spinlock"], |_| built(Mutex)),
];
