//! The cases, by family of structures.

#[cfg(feature = "checking")]
mod checking;
mod classic;
mod composed;
mod push_pop;
mod queues;
mod search;

use crate::case::Suite;

pub fn suite() -> Suite {
    let mut suite = Suite::default();
    classic::add(&mut suite);
    queues::add(&mut suite);
    composed::add(&mut suite);
    search::add(&mut suite);
    #[cfg(feature = "checking")]
    checking::add(&mut suite);
    suite
}
