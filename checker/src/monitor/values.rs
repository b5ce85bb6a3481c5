//! Judgement the addition that a removal undoes.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::trace::{Item, Span};
use crate::{Discipline, Value};

/// A number for each value. Consecutive integers, the usual values of a test, need no hashing and
/// stay together in memory.
pub(super) struct ValueIndex<'a> {
    lowest: i64,
    dense: Vec<u32>,
    sparse: FxHashMap<&'a Value, u32>,
}

impl<'a> ValueIndex<'a> {
    pub const UNSEEN: u32 = u32::MAX;

    pub fn new(values: impl Iterator<Item = &'a Value>) -> Self {
        let bounds = |(count, lowest, highest): (u64, i64, i64), number| {
            (count + 1, lowest.min(number), highest.max(number))
        };
        let (count, lowest, highest) =
            values.filter_map(Value::as_int).fold((0, i64::MAX, i64::MIN), bounds);
        let width = Some(highest.abs_diff(lowest))
            .filter(|&width| width < 8 * count)
            .map_or(0, |width| width + 1);
        Self { lowest, dense: vec![Self::UNSEEN; width as usize], sparse: FxHashMap::default() }
    }

    #[inline]
    pub fn entry(&mut self, value: &'a Value) -> &mut u32 {
        let offset = value
            .as_int()
            .and_then(|number| usize::try_from(number.checked_sub(self.lowest)?).ok());
        match offset.and_then(|offset| self.dense.get_mut(offset)) {
            Some(entry) => entry,
            None => self.sparse.entry(value).or_insert(Self::UNSEEN),
        }
    }
}

/// An operation on a value that was added more than once.
#[derive(Clone, Copy)]
pub(super) struct Repeat {
    pub value: u32,
    pub span: Span,
    pub adds: bool,
}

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
