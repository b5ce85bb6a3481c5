//! A textbook Michael–Scott queue.

use std::ptr;

use ghostlin::harness::{Arg, Harness};
use ghostlin::model::cell::UnsafeCell;
use ghostlin::model::memory::{allocate, free, pin};
use ghostlin::model::sync::atomic::AtomicPtr;
use ghostlin::model::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release};

use crate::Build;

struct Node {
    next: AtomicPtr<Node>,
    value: UnsafeCell<i64>,
}

fn new_node(value: i64) -> *mut Node {
    allocate(Node { next: AtomicPtr::new(ptr::null_mut()), value: UnsafeCell::new(value) })
}

struct Queue {
    head: AtomicPtr<Node>,
    tail: AtomicPtr<Node>,
    load_tail: Ordering,
    pop_moves_tail: bool,
}

impl Queue {
    fn push(&self, value: i64) {
        let _guard = pin();
        let node = new_node(value);
        loop {
            let tail = self.tail.load(self.load_tail);
            // SAFETY: an engine keeps every node mapped, and stops a faulty build here.
            let link = unsafe { &(*tail).next };
            let linked = link.compare_exchange(ptr::null_mut(), node, AcqRel, Acquire);
            let _ =
                self.tail.compare_exchange(tail, linked.err().unwrap_or(node), Release, Relaxed);
            if linked.is_ok() {
                return;
            }
        }
    }

    fn pop(&self) -> Option<i64> {
        let guard = pin();
        loop {
            let head = self.head.load(Acquire);
            // SAFETY: as in `push`.
            let next = unsafe { (*head).next.load(Acquire) };
            // SAFETY: as in `push`.
            let front = unsafe { next.as_ref() }?;
            if self.pop_moves_tail {
                let _ = self.tail.compare_exchange(head, next, Release, Relaxed);
            }
            if self.head.compare_exchange(head, next, AcqRel, Relaxed).is_ok() {
                // SAFETY: this pop unlinked the node, and nothing writes a linked node's value.
                return Some(unsafe { (guard.retire(head), front.value.with(|value| *value)).1 });
            }
        }
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        let mut node = self.head.with_mut(|head| *head);
        while !node.is_null() {
            // SAFETY: the queue owns the nodes that `head` reaches.
            unsafe {
                let next = (*node).next.with_mut(|next| *next);
                free(std::mem::replace(&mut node, next));
            }
        }
    }
}

fn harness(load_tail: Ordering, pop_moves_tail: bool) -> Harness {
    let create = move || {
        let sentinel = new_node(0);
        Queue { head: sentinel.into(), tail: sentinel.into(), load_tail, pop_moves_tail }
    };
    Harness::of(create, "queue")
        .call("push", [Arg::Fresh], |queue, value| queue.push(value))
        .call("pop", [], |queue, ()| queue.pop())
        .build()
}

/// A push loads `tail` without acquiring, and then follows it.
pub fn relaxed_tail_load(build: Build) -> Harness {
    harness(build.pick(Relaxed, Acquire), true)
}

/// A pop retires a node that `tail` still reaches.
pub fn retired_under_tail(build: Build) -> Harness {
    harness(Acquire, build == Build::Corrected)
}
