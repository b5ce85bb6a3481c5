//! The models of Ghostlin's own structures. The general ones are in `standard`.

mod composed;
mod ordered;
mod queues;

use super::support::{Entry, built};
use super::{Mutex, Queue, Set, Stack};

pub(super) const TABLES: [&[Entry]; 4] =
    [ALIASES, queues::MODELS, composed::MODELS, ordered::MODELS];

/// One line a model: its names, and how to build it from a history's parameters.
const ALIASES: &[Entry] = &[
    (&["treiber-stack", "elimination-stack"], |_| built(Stack)),
    (&["ms-queue", "seg-queue"], |_| built(Queue)),
    (&["harris-list", "michael-list"], |_| built(Set)),
    (&["spinlock"], |_| built(Mutex)),
];
