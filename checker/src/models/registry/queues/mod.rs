//! The models of the bounded queues and the turn sequencer.

use crate::models::support::Entry;

pub(super) const MODELS: &[Entry] = &[];
