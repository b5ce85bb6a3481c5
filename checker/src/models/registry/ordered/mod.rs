//! The models of the ordered maps.

use crate::models::support::Entry;

pub(super) const MODELS: &[Entry] = &[];
