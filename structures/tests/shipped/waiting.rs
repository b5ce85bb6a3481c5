//! The waits that `verify` cuts short: an exchanger's spin for an answer, and its deadline.

use std::sync::Arc;
use std::time::Duration;

use ghostlin_structures::{EliminationStack, Exchanger};

use crate::race;

#[test]
fn a_timed_exchange_swaps_both_values_or_neither() {
    let exchange =
        |value| move |it: &Exchanger<u8>| it.exchange_timeout(value, Duration::from_micros(20));
    let results = race(&Arc::new(Exchanger::new()), exchange(1), exchange(2));
    assert!(matches!(results, (Ok(2), Ok(1)) | (Err(1), Err(2))), "{results:?}");
}

#[test]
fn calls_that_lose_a_race_pause_or_cancel_out() {
    let stack = Arc::new(EliminationStack::from_iter([1]));
    let ((), popped) =
        race(&stack, |it| (2..=3).for_each(|value| it.push(value)), |it| [it.pop(), it.pop()]);
    let left = std::iter::from_fn(|| stack.pop());
    assert_eq!(popped.into_iter().flatten().chain(left).sum::<u8>(), 6);
}
