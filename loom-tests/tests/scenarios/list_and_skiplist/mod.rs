//! The lists and the skiplists, which are held to the same scenarios.

mod hindsight;
mod outcomes;
mod recorded;

const SETS: [&str; 4] = ["harris-list", "michael-list", "skiplist", "skiplist-lazy"];
const FLAT_MAPS: [&str; 2] = ["skiplist:flat", "skiplist-lazy:flat"];
