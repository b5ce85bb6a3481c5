//! The papers' garbage collector: a node lives as long as its structure.

use std::cell::RefCell;

use ghostlin::model::memory;

type Node = (*mut (), unsafe fn(*mut ()));

// The threads of an execution share one real thread.
thread_local!(static NODES: RefCell<Vec<Node>> = RefCell::default());

/// An execution that failed has left its nodes behind.
pub fn forget_all() {
    NODES.take();
}

pub fn allocate<N>(node: N) -> *mut N {
    unsafe fn free<N>(node: *mut ()) {
        // SAFETY: `free_all` passes what `allocate::<N>` made, once.
        unsafe { memory::free(node.cast::<N>()) }
    }
    let node = memory::allocate(node);
    NODES.with_borrow_mut(|nodes| nodes.push((node.cast(), free::<N>)));
    node
}

/// # Safety
///
/// No node is used any more.
pub unsafe fn free_all() {
    // SAFETY: the caller's promise.
    NODES.take().into_iter().for_each(|(node, free)| unsafe { free(node) });
}
