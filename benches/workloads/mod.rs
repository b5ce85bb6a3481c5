//! The cases, by structure.

mod arc;
mod channel;
#[cfg(feature = "checking")]
mod checking;
mod elimination_stack;
mod exchanger;
mod keyed;
mod list;
mod mpmc_queue;
mod ms_queue;
mod push_pop;
mod seg_queue;
mod skiplist;
mod snapshot;
mod spinlock;
mod treiber_stack;

use crate::case::Suite;

pub fn suite() -> Suite {
    let mut suite = Suite::default();
    treiber_stack::add(&mut suite);
    ms_queue::add(&mut suite);
    spinlock::add(&mut suite);
    seg_queue::add(&mut suite);
    mpmc_queue::add(&mut suite);
    channel::add(&mut suite);
    elimination_stack::add(&mut suite);
    exchanger::add(&mut suite);
    arc::add(&mut suite);
    snapshot::add(&mut suite);
    skiplist::add(&mut suite);
    list::add(&mut suite);
    #[cfg(feature = "checking")]
    checking::add(&mut suite);
    suite
}
