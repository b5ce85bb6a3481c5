//! An atomic's `get_mut`, which needs a place in memory for a value that lives in a message.

use std::cell::Cell;
use std::ptr::NonNull;

use super::cells::exclusive;
use super::handle::Handle;
use crate::execution::current::with;
use crate::execution::{Execution, LentValue};
use crate::model::LocationId;
use crate::site::Source;

/// A word that is never freed or used again, since a reference to it may outlive its execution.
fn lasting_word() -> &'static mut u64 {
    thread_local!(static SPARE: Cell<&'static mut [u64]> = Cell::default());
    let spare = Some(SPARE.take()).filter(|spare| !spare.is_empty());
    let spare = spare.unwrap_or_else(|| vec![0; 64].leak());
    let (word, rest) = spare.split_first_mut().expect("it is not empty");
    SPARE.set(rest);
    word
}

/// A non-atomic access, which gives a place that holds the atomic's value until its next access.
#[track_caller]
pub fn lend_value(
    atomic: Handle,
    address: usize,
    tidy: fn(u64) -> u64,
    source: Source,
) -> NonNull<u64> {
    let location = atomic.index();
    let earlier = with(|execution| take_back(execution, location));
    let value = exclusive(atomic, address, None, source);
    let place = earlier.unwrap_or_else(|| lasting_word().into());
    // SAFETY: the place is never freed, and this access has ended any earlier loan of it.
    unsafe { place.write(value) };
    with(|execution| execution.resources.lent.push(LentValue { location, place, tidy }));
    place
}

/// Ends the loan of a location's value, if there is one, and gives its place.
pub(super) fn take_back(execution: &mut Execution, location: LocationId) -> Option<NonNull<u64>> {
    let Execution { resources, memory, .. } = execution;
    let index = resources.lent.iter().position(|lent| lent.location == location)?;
    let LentValue { place, tidy, .. } = resources.lent.swap_remove(index);
    // SAFETY: the place is never freed, and the atomic is no longer borrowed.
    memory.message_mut(memory.newest(location)).value = tidy(unsafe { place.read() });
    Some(place)
}
