//! Shelves and depots. A chain has two blocks, and a depot one chain.

use std::alloc::Layout;
use std::rc::Rc;

use ghostlin_structures::__private::Primitives;

use super::{Scenario, race, spawn};
use crate::backend::Native;

/// Takes this many blocks and frees them. From the fifth on, a chain goes to the depot.
fn churn<const COUNT: usize>(_: &()) {
    let layout = Layout::new::<[u8; 12]>();
    let blocks = [(); COUNT].map(|()| Native::allocate(layout, ""));
    // SAFETY: they are ours.
    blocks.into_iter().for_each(|block| unsafe { Native::free(block, layout) });
}

const GIVERS: Scenario = Scenario(|| _ = race(&Rc::new(()), churn::<7>, churn::<7>));

const TAKERS: Scenario = Scenario(|| {
    let nothing = Rc::new(());
    spawn(&nothing, churn::<5>).join().unwrap();
    race(&nothing, churn::<3>, churn::<5>);
});

#[test]
fn threads_give_chains_to_a_depot() {
    GIVERS.passes();
    GIVERS.catches("a busy depot loses a chain", "the pool has lost blocks");
}

#[test]
fn threads_take_chains_from_a_depot() {
    TAKERS.passes();
    TAKERS.catches("the depot keeps what it gives", "two owners");
}
