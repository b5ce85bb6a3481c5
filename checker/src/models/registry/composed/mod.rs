//! The models of the exchanger, `Arc` and the snapshots.

use crate::models::support::Entry;

pub(super) const MODELS: &[Entry] = &[];
