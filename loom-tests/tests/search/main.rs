//! The lists and the skiplists, under exploration and recorded.

mod hindsight;
mod outcomes;
mod recorded;
mod specimens;

const SETS: [&str; 4] = ["harris-list", "michael-list", "skiplist", "skiplist-lazy"];
const FLAT_MAPS: [&str; 2] = ["skiplist:flat", "skiplist-lazy:flat"];
