//! Shelves and depots. A chain has two blocks, and a depot one chain.

use std::alloc::Layout;
use std::sync::Arc;
use std::thread;

use ghostlin_structures::__private::Primitives;
use ghostlin_structures::Native;

use crate::race;

/// Takes this many blocks, writes to them and frees them. From the fifth on, a chain goes to the depot.
fn churn<const COUNT: usize>(_: &()) {
    let layout = Layout::new::<[usize; 2]>();
    let blocks = [(); COUNT].map(|()| Native::allocate(layout, "").cast::<[usize; 2]>());
    // SAFETY: they are ours.
    unsafe {
        (0..).zip(blocks).for_each(|(number, block)| block.write([number; 2]));
        assert!((0..).zip(blocks).all(|(number, block)| block.read() == [number; 2]));
        blocks.into_iter().for_each(|block| Native::free(block.cast(), layout));
    }
}

#[test]
fn threads_give_chains_to_a_depot() {
    race(&Arc::new(()), churn::<7>, churn::<7>);
}

#[test]
fn threads_take_chains_from_a_depot() {
    thread::spawn(|| churn::<5>(&())).join().unwrap();
    race(&Arc::new(()), churn::<3>, churn::<5>);
}
