//! The Michael–Scott queue.

use std::collections::VecDeque;

use ghostlin_structures::MsQueue;
use parking_lot::Mutex;

use super::push_pop::{compare, entrant, footprint, push_pop};
use crate::case::Suite;

push_pop!(MsQueue<u64>);

pub fn add(suite: &mut Suite) {
    let entrants = [
        entrant::<MsQueue<u64>>("MsQueue"),
        entrant::<sdd::Queue<u64>>("sdd::Queue"),
        entrant::<Mutex<VecDeque<u64>>>("Mutex<VecDeque>"),
    ];
    compare(suite, 400_000, &entrants);
    suite
        .footprints
        .extend([footprint::<MsQueue<u64>>("MsQueue"), footprint::<sdd::Queue<u64>>("sdd::Queue")]);
}
