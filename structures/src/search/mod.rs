//! Ordered sets and maps, built from sorted chains of nodes whose links carry a removal mark.
//!
//! A *level* is the chain that starts at one of the head's links. The lists have one level, and a
//! skiplist has many. The contents are the nodes on level 0 whose link there is unmarked.
//!
//! Invariants (2, 3 and 4 are also tested after every write, under exploration):
//! 1. A node's key, value and height never change, and it is only ever on levels below its height.
//! 2. A mark is never undone, and a marked link never changes.
//! 3. Each level is sorted. Keys repeat only on level 0, and only just after a marked node.
//! 4. A node leaves a level only when its link there is marked, and never comes back.
//! 5. A node is retired only when it is on no level and can join none.
//!
//! Call a node *current* on a level if it was there at some moment since this thread pinned. By 5
//! it is still allocated. By 2 and 4 its link there leads to another current node, even if it has
//! left since: this is what lets a search be placed in hindsight.

mod index;
mod invariants;
mod link;
pub mod list;
pub mod map;
mod node;
pub mod policy;
pub mod set;
mod skiplist;
mod walk;

pub use list::{HarrisList, MichaelList};
pub use map::SkipMap;
pub use set::SkipSet;
