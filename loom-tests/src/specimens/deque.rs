//! Chase and Lev's deque, with one owner and many thieves, and a buffer that doubles.

use std::collections::VecDeque;

use ghostlin::harness::{Arg, Harness, Sequential};
use ghostlin::model::sync::atomic::{AtomicI64, AtomicIsize, AtomicUsize, Ordering::SeqCst};

use crate::Build;

struct Deque {
    top: AtomicIsize,
    bottom: AtomicIsize,
    /// Which buffer is in use. The earlier ones stay readable.
    current: AtomicUsize,
    buffers: [Vec<AtomicI64>; 3],
}

impl Deque {
    fn new() -> Self {
        let buffers = [2, 4, 8].map(|size| (0..size).map(|_| AtomicI64::new(0)).collect());
        Self { top: 0.into(), bottom: 0.into(), current: 0.into(), buffers }
    }

    fn slot(&self, buffer: usize, index: isize) -> &AtomicI64 {
        &self.buffers[buffer][index as usize % self.buffers[buffer].len()]
    }

    fn push(&self, value: i64) {
        let (bottom, top) = (self.bottom.load(SeqCst), self.top.load(SeqCst));
        let mut buffer = self.current.load(SeqCst);
        if (bottom - top) as usize == self.buffers[buffer].len() {
            for index in top..bottom {
                self.slot(buffer + 1, index).store(self.slot(buffer, index).load(SeqCst), SeqCst);
            }
            buffer += 1;
            self.current.store(buffer, SeqCst);
        }
        self.slot(buffer, bottom).store(value, SeqCst);
        self.bottom.store(bottom + 1, SeqCst);
    }

    fn pop(&self) -> Option<i64> {
        let bottom = self.bottom.fetch_sub(1, SeqCst) - 1;
        let top = self.top.load(SeqCst);
        let value = || self.slot(self.current.load(SeqCst), bottom).load(SeqCst);
        if top < bottom {
            return Some(value());
        }
        let won = top == bottom && self.top.compare_exchange(top, top + 1, SeqCst, SeqCst).is_ok();
        self.bottom.store(bottom + 1, SeqCst);
        won.then(value)
    }

    /// `None` also when it loses a race.
    fn steal(&self, build: Build) -> Option<i64> {
        let early = (build == Build::Faulty).then(|| self.current.load(SeqCst));
        let top = self.top.load(SeqCst);
        if top >= self.bottom.load(SeqCst) {
            return None;
        }
        let value = self.slot(early.unwrap_or_else(|| self.current.load(SeqCst)), top).load(SeqCst);
        self.top.compare_exchange(top, top + 1, SeqCst, SeqCst).is_ok().then_some(value)
    }
}

/// A thief looks up the buffer before the indices, and so can read an old buffer at a new index.
pub fn outdated_buffer(build: Build) -> Harness {
    let model = Sequential::new(VecDeque::new())
        .call("push", |deque, value: i64| deque.push_back(value))
        .call("pop", |deque, ()| deque.pop_back())
        .call("steal", |deque, ()| deque.pop_front())
        .or(|_, ()| None::<i64>);
    Harness::of(Deque::new, model)
        .role("owner", 1)
        .call("push", [Arg::Fresh], Deque::push)
        .call("pop", [], |deque, ()| deque.pop())
        .role("thief", usize::MAX)
        .call("steal", [], move |deque, ()| deque.steal(build))
        .build()
}
