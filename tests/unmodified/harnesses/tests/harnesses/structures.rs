//! Ordinary code, each with a switch for a fault.

use std::cell::UnsafeCell;
use std::collections::VecDeque;
use std::future::poll_fn;
use std::ptr::null_mut;
use std::sync::Mutex;
use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize};
use std::task::{Poll, Waker};

use ghostlin::harness::{Arg, Harness, Itself, Sequential};

pub struct Node(u32, *mut Node);

/// A Treiber stack whose nodes are raw memory.
#[derive(Default)]
pub struct Stack(AtomicPtr<Node>, Mutex<Vec<usize>>);

#[derive(Clone, Copy, PartialEq)]
pub enum Popped {
    Kept,
    Freed,
    Leaked,
}

impl Stack {
    fn push(&self, value: u32, order: Ordering) {
        let node = Box::into_raw(Box::new(Node(value, null_mut())));
        let link = |top| {
            unsafe { (*node).1 = top };
            Some(node)
        };
        self.0.fetch_update(order, Relaxed, link).unwrap();
    }

    fn pop(&self, popped: Popped) -> Option<u32> {
        let next = |top: *mut Node| Some(unsafe { top.as_ref() }?.1);
        let top = self.0.fetch_update(Acquire, Acquire, next).ok()?;
        let value = unsafe { (*top).0 };
        match popped {
            Popped::Kept => self.1.lock().unwrap().push(top as usize),
            Popped::Freed => drop(unsafe { Box::from_raw(top) }),
            Popped::Leaked => {}
        }
        Some(value)
    }
}

impl Drop for Stack {
    fn drop(&mut self) {
        while self.pop(Popped::Freed).is_some() {}
        let free = |node| drop(unsafe { Box::from_raw(node as *mut Node) });
        self.1.get_mut().unwrap().drain(..).for_each(free);
    }
}

pub fn stack(order: Ordering, popped: Popped) -> Harness {
    Harness::of(Stack::default, "stack")
        .call("push", [Arg::Fresh], move |stack, value| stack.push(value, order))
        .call("pop", [], move |stack, ()| stack.pop(popped))
        .build()
}

/// Hands out numbers from a static, which starts afresh in each execution.
pub fn ids(is_atomic: bool) -> Harness {
    static NEXT: AtomicUsize = AtomicUsize::new(0);
    let next = move |(): &(), ()| match is_atomic {
        true => NEXT.fetch_add(1, Relaxed),
        false => NEXT.swap(NEXT.load(Relaxed) + 1, Relaxed),
    };
    Harness::of(|| (), Itself).call("next", [], next).build()
}

#[derive(Default)]
struct Locked(AtomicBool, UnsafeCell<u32>);

unsafe impl Sync for Locked {}

/// A counter behind a spin lock.
pub fn locked_counter() -> Harness {
    let add = |Locked(is_held, count): &Locked, ()| {
        while is_held.swap(true, Acquire) {
            std::hint::spin_loop();
        }
        let seen = unsafe { count.get().replace(*count.get() + 1) };
        is_held.store(false, Release);
        seen
    };
    Harness::of(Locked::default, Itself).call("add", [], add).build()
}

#[derive(Clone, Copy, PartialEq)]
pub enum Waking {
    Right,
    KeepsOldWaker,
    KeepsWakeUpOnDrop,
}

/// Its permits, and its waiters by number.
#[derive(Default)]
struct Semaphore(Mutex<(u32, VecDeque<(usize, Waker)>)>, AtomicUsize);

struct Waiter<'a>(&'a Semaphore, usize, Waking);

impl Drop for Waiter<'_> {
    fn drop(&mut self) {
        let (permits, waiters) = &mut *self.0.0.lock().unwrap();
        waiters.retain(|waiter| waiter.0 != self.1);
        if *permits > 0 && self.2 != Waking::KeepsWakeUpOnDrop {
            waiters.pop_front().into_iter().for_each(|waiter| waiter.1.wake());
        }
    }
}

pub fn semaphore(waking: Waking) -> Harness {
    let release = |semaphore: &Semaphore, ()| {
        let (permits, waiters) = &mut *semaphore.0.lock().unwrap();
        *permits += 1;
        waiters.pop_front().into_iter().for_each(|waiter| waiter.1.wake());
    };
    let acquire = async move |semaphore: &Semaphore, ()| {
        let own = Waiter(semaphore, semaphore.1.fetch_add(1, Relaxed), waking);
        poll_fn(|context| {
            let (permits, waiters) = &mut *semaphore.0.lock().unwrap();
            if *permits > 0 {
                *permits -= 1;
                return Poll::Ready(());
            }
            match waiters.iter_mut().find(|waiter| waiter.0 == own.1) {
                Some(_) if waking == Waking::KeepsOldWaker => {}
                Some(waiter) => waiter.1.clone_from(context.waker()),
                None => waiters.push_back((own.1, context.waker().clone())),
            }
            Poll::Pending
        })
        .await;
    };
    let model = Sequential::new(0)
        .call("release", |permits, ()| *permits += 1)
        .call("acquire", |permits, ()| *permits -= 1)
        .waits_until(|permits| *permits > 0);
    Harness::of(Semaphore::default, model)
        .call("release", [], release)
        .call_async("acquire", [], acquire)
        .build()
}
