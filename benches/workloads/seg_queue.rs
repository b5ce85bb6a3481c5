//! The segmented queue.

use std::collections::VecDeque;

use ghostlin_structures::SegQueue;
use parking_lot::Mutex;

use super::push_pop::{compare, entrant, footprint, push_pop};
use crate::case::Suite;

push_pop!(SegQueue<u64>, crossbeam_queue::SegQueue<u64>);

pub fn add(suite: &mut Suite) {
    let entrants = [
        entrant::<SegQueue<u64>>("SegQueue"),
        entrant::<crossbeam_queue::SegQueue<u64>>("crossbeam SegQueue"),
        entrant::<Mutex<VecDeque<u64>>>("Mutex<VecDeque>"),
    ];
    compare(suite, 400_000, &entrants);
    suite.footprints.extend([
        footprint::<SegQueue<u64>>("SegQueue"),
        footprint::<crossbeam_queue::SegQueue<u64>>("crossbeam SegQueue"),
    ]);
}
