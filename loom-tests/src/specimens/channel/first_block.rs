//! An unbounded channel whose first send installs the block, in two steps, while the last receiver
//! may be freeing it. Crossbeam-channel leaked that block in 0.5.11, and freed it twice in 0.5.14.

use std::fmt::Debug;
use std::ptr;

use ghostlin::harness::{Arg, Harness, Scenario};
use ghostlin::model::hint::spin_loop;
use ghostlin::model::memory::{allocate, free};
use ghostlin::model::sync::atomic::Ordering::{AcqRel, Acquire, Release, SeqCst};
use ghostlin::model::sync::atomic::{AtomicPtr, AtomicUsize};

use crate::Build;

const CLOSED: usize = 1;
const ONE_SEND: usize = 2;

/// Nothing is received here, so it only counts the sends that have finished with it.
struct Block(AtomicUsize);

/// How the closing gets the block from `front`.
#[derive(Clone, Copy, PartialEq)]
enum Taking {
    /// It reads the pointer, and clears it at the end, whatever is there by then.
    LoadThenClear,
    /// It swaps the pointer out, but if it has to wait for one it only reads that.
    SwapOnce,
    SwapAlways,
}

struct Channel {
    /// How many sends have claimed a place, and the flag.
    claims: AtomicUsize,
    back: AtomicPtr<Block>,
    /// It owns the block.
    front: AtomicPtr<Block>,
    taking: Taking,
}

impl Channel {
    fn send(&self) -> &'static dyn Debug {
        let mut block = self.back.load(Acquire);
        if block.is_null() {
            let new = allocate(Block(AtomicUsize::new(0)));
            let installed = self.back.compare_exchange(block, new, AcqRel, Acquire);
            block = installed.err().unwrap_or(new);
            match installed {
                Ok(_) => self.front.store(new, Release),
                // SAFETY: nobody else has seen it.
                Err(_) => unsafe { free(new) },
            }
        }
        let claim = |claims| (claims & CLOSED == 0).then_some(claims + ONE_SEND);
        if self.claims.fetch_update(SeqCst, SeqCst, claim).is_err() {
            return &"disconnected";
        }
        // SAFETY: the closing waits for this.
        unsafe { &*block }.0.fetch_add(1, Release);
        &true
    }

    fn close(&self) {
        let sends = self.claims.fetch_or(CLOSED, SeqCst) / ONE_SEND;
        let take = |swaps| match swaps {
            true => self.front.swap(ptr::null_mut(), AcqRel),
            false => self.front.load(Acquire),
        };
        let mut block = take(self.taking != Taking::LoadThenClear);
        if sends > 0 && block.is_null() {
            while self.front.load(Acquire).is_null() {
                spin_loop();
            }
            block = take(self.taking == Taking::SwapAlways);
        }
        if !block.is_null() {
            // SAFETY: the block is ours once every send that has a place has finished.
            unsafe {
                while (*block).0.load(Acquire) < sends {
                    spin_loop();
                }
                free(block);
            }
        }
        if self.taking == Taking::LoadThenClear {
            self.front.store(ptr::null_mut(), Release);
        }
    }
}

impl Drop for Channel {
    fn drop(&mut self) {
        let block = self.front.with_mut(|front| *front);
        if !block.is_null() {
            // SAFETY: `front` owns it. An engine stops a faulty build here.
            unsafe { free(block) };
        }
    }
}

fn closes_once(scenario: &Scenario) -> Result<(), String> {
    let closings = scenario.calls().filter(|call| call.name() == "drop_receiver").count();
    (closings <= 1).then_some(()).ok_or_else(|| "there is one receiver".to_owned())
}

fn harness(taking: Taking) -> Harness {
    let null = || AtomicPtr::new(ptr::null_mut());
    let create =
        move || Channel { claims: AtomicUsize::new(0), back: null(), front: null(), taking };
    Harness::of(create, "channel")
        .call("send", [Arg::Fresh], |channel, _: i64| channel.send())
        .call("drop_receiver", [], |channel, ()| (channel.close(), true).1)
        .accept(closes_once)
        .build()
}

/// The closing clears a pointer that a send has only just stored.
pub fn leaked(build: Build) -> Harness {
    harness(build.pick(Taking::LoadThenClear, Taking::SwapAlways))
}

/// The closing frees a block and leaves the pointer to it.
pub fn freed_twice(build: Build) -> Harness {
    harness(build.pick(Taking::SwapOnce, Taking::SwapAlways))
}
