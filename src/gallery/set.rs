//! What the sets have in common: their keys, their operations and their harness.

use ghostlin::harness::{Arg, Builder, Harness};

/// Wider than a scenario's numbers, so that no call can name a sentinel's key.
pub type Key = i128;

/// Generated scenarios use the first three, and stress runs all.
pub const KEY: Arg = Arg::Among(1..=24);

pub trait Set: Send + Sync + 'static {
    /// Gives whether the key was absent.
    fn insert(&self, key: Key) -> bool;
    /// Gives whether the key was present.
    fn remove(&self, key: Key) -> bool;
    fn contains(&self, key: Key) -> bool;
}

/// Holds the sets that `create` makes to the built-in model.
pub fn harness<S: Set>(create: impl Fn() -> S + Send + Sync + 'static) -> Builder<S> {
    Harness::of(create, "set")
        .call("insert", [KEY], S::insert)
        .call("remove", [KEY], S::remove)
        .call("contains", [KEY], S::contains)
}
