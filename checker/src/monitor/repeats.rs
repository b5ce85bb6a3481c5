//! Guessing which addition a removal undoes, for values that were added more than once.

use std::collections::VecDeque;

use super::trace::{Item, Repeat};
use crate::Discipline;

/// Pairs a queue's operations as if each took effect halfway through, and gives a stack's pop the
/// latest push that it could have seen. `None` if that cannot be right. `end` is the last instant.
pub(super) fn guess_pairs(
    mut repeats: Vec<Repeat>,
    discipline: Discipline,
    end: u32,
) -> Option<Vec<Item>> {
    let moment = |&Repeat { span, adds, .. }: &Repeat| match discipline {
        Discipline::Fifo if span.last < end => span.first.midpoint(span.last),
        Discipline::Lifo if !adds => span.last,
        _ => span.first,
    };
    repeats.sort_unstable_by_key(|repeat| (repeat.value, moment(repeat), !repeat.adds));
    let mut items = Vec::new();
    for same_value in repeats.chunk_by(|a, b| a.value == b.value) {
        let (mut adds, mut removes) = (VecDeque::new(), VecDeque::new());
        for repeat in same_value {
            if repeat.adds { &mut adds } else { &mut removes }.push_back(repeat.span);
            if !adds.is_empty()
                && let Some(remove) = removes.pop_front()
            {
                let add =
                    if discipline == Discipline::Fifo { adds.pop_front() } else { adds.pop_back() };
                items.push(Item {
                    add: add.filter(|add| add.first <= remove.last)?,
                    remove: Some(remove),
                });
            }
        }
        if removes.iter().any(|remove| remove.last < end) {
            return None;
        }
        items.extend(
            adds.into_iter().filter(|add| add.last < end).map(|add| Item { add, remove: None }),
        );
    }
    Some(items)
}
