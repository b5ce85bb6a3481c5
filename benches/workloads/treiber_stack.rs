//! Treiber's stack.

use ghostlin_structures::TreiberStack;
use parking_lot::Mutex;

use super::push_pop::{compare, entrant, footprint, push_pop};
use crate::case::Suite;

push_pop!(TreiberStack<u64>);

pub fn add(suite: &mut Suite) {
    let entrants = [
        entrant::<TreiberStack<u64>>("TreiberStack"),
        entrant::<sdd::Stack<u64>>("sdd::Stack"),
        entrant::<Mutex<Vec<u64>>>("Mutex<Vec>"),
    ];
    compare(suite, 400_000, &entrants);
    suite.footprints.extend([
        footprint::<TreiberStack<u64>>("TreiberStack"),
        footprint::<sdd::Stack<u64>>("sdd::Stack"),
    ]);
}
