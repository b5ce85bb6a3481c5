//! A stack that reuses its nodes at once, and counts changes beside its top to notice that.

use ghostlin::harness::{Arg, Harness};
use ghostlin::model::sync::atomic::{AtomicBool, AtomicI64, AtomicUsize, Ordering::SeqCst};

use crate::Build;

/// Node 0 stands for none.
const NODES: usize = 9;

#[derive(Default)]
struct Stack {
    /// A count of changes times `NODES`, plus the top node.
    top: AtomicUsize,
    nodes: [(AtomicI64, AtomicUsize); NODES],
    in_use: [AtomicBool; NODES],
    /// The count wraps here.
    counts: usize,
}

impl Stack {
    fn swing(&self, old: usize, node: usize) -> bool {
        let new = (old / NODES + 1) % self.counts * NODES + node;
        self.top.compare_exchange(old, new, SeqCst, SeqCst).is_ok()
    }

    fn push(&self, value: i64) {
        let node = (1..NODES).find(|&node| !self.in_use[node].swap(true, SeqCst));
        let node = node.expect("a scenario is short");
        self.nodes[node].0.store(value, SeqCst);
        loop {
            let top = self.top.load(SeqCst);
            self.nodes[node].1.store(top % NODES, SeqCst);
            if self.swing(top, node) {
                return;
            }
        }
    }

    fn pop(&self) -> Option<i64> {
        loop {
            let top = self.top.load(SeqCst);
            let node = Some(top % NODES).filter(|&node| node != 0)?;
            let value = self.nodes[node].0.load(SeqCst);
            if self.swing(top, self.nodes[node].1.load(SeqCst)) {
                self.in_use[node].store(false, SeqCst);
                return Some(value);
            }
        }
    }
}

/// The count has two bits, so four changes look like none.
pub fn wrapping_tag(build: Build) -> Harness {
    Harness::of(move || Stack { counts: build.pick(4, 1 << 16), ..Stack::default() }, "stack")
        .call("push", [Arg::Fresh], Stack::push)
        .call("pop", [], |stack, ()| stack.pop())
        .build()
}
