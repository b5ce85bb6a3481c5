//! The elimination stack.

use ghostlin_structures::{EliminationStack, TreiberStack};
use parking_lot::Mutex;

use super::push_pop::{compare, entrant, footprint, push_pop};
use crate::case::Suite;

push_pop!(EliminationStack<u64>);

pub fn add(suite: &mut Suite) {
    let entrants = [
        entrant::<EliminationStack<u64>>("EliminationStack"),
        entrant::<TreiberStack<u64>>("TreiberStack"),
        entrant::<Mutex<Vec<u64>>>("Mutex<Vec>"),
    ];
    compare(suite, 400_000, &entrants);
    suite.footprints.push(footprint::<EliminationStack<u64>>("EliminationStack"));
}
