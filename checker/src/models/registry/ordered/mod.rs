//! The models of the ordered maps.

mod ordered_map;

use crate::models::support::{Entry, built};
use ordered_map::OrderedMap;

pub(super) const MODELS: &[Entry] =
    &[(&["ordered-map", "skiplist", "skiplist-lazy"], |_| built(OrderedMap))];
