//! Stands in for `linked::client` in a build that is not `ghostlin test`'s, and so has no guest.

use std::sync::Arc;

use ghostlin_engine::{Client, Options};

use crate::guest::{Cast, Explored};

const NO_GUEST: &str = "there is no guest";

pub fn budget() -> Option<f64> {
    None
}

#[inline]
pub fn is_present() -> bool {
    false
}

#[inline]
pub fn is_guest() -> bool {
    false
}

pub fn explore<C: Client>(
    _: &Options,
    _: &Arc<C>,
    _: &(dyn Fn() -> Cast + Sync),
) -> Option<Explored<C::Error>> {
    None
}

#[inline]
pub fn require_host() {}

pub fn count(_: u64, _: u64) {}

pub fn announce(_: Option<String>) {}

pub fn lend(_: usize, _: usize) {
    unreachable!("{NO_GUEST}")
}

pub fn call(_: &mut dyn FnMut()) {
    unreachable!("{NO_GUEST}")
}

pub fn as_host(_: &mut dyn FnMut()) {
    unreachable!("{NO_GUEST}")
}

pub fn spawn(_: Box<dyn FnOnce()>) -> usize {
    unreachable!("{NO_GUEST}")
}

pub fn label(_: Option<u32>) {
    unreachable!("{NO_GUEST}")
}
