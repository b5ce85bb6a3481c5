use std::sync::atomic::Ordering::{Relaxed, Release};

use ghostlin::harness::{Harness, Itself};

use crate::structures::*;

#[test]
fn data_race() {
    stack(Relaxed, Popped::Kept).test();
}

#[test]
fn use_after_free() {
    stack(Release, Popped::Freed).explore("push 1 { pop | pop }").assert_passed();
}

#[test]
fn leak() {
    stack(Release, Popped::Leaked).test();
}

#[test]
fn not_linearizable() {
    ids(false).test();
}

#[test]
fn deadlock() {
    semaphore(Waking::KeepsWakeUpOnDrop).test();
}

#[test]
fn invalid_access() {
    let read = |(): &(), ()| unsafe { std::hint::black_box(8 as *const u8).read() };
    Harness::of(|| (), "register").call("read", [], read).test();
}

#[test]
fn panic() {
    Harness::of(|| 7, Itself).call("divide", [], |it, ()| 1 / (it - 7)).test();
}

#[test]
fn unknown() {
    let read = |(): &(), ()| std::fs::read("Cargo.toml").is_ok();
    Harness::of(|| (), Itself)
        .call("read", [], read)
        .build()
        .explore("read | read")
        .assert_passed();
}
