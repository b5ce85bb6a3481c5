//! Ruling out additions to a queue or a stack by how their values are removed.
//!
//! Without this, a search learns that two concurrent additions were in the wrong order only when
//! their values come out, and by then has tried every order of those in between.

use rustc_hash::FxHashMap;

use super::lanes::{Lanes, NONE};
use crate::problem::Problem;
use crate::{Access, Discipline, History};

pub(super) struct Lookahead {
    discipline: Discipline,
    /// By slot, the removal of what it adds, if the value has one addition and one removal.
    removal: Vec<u32>,
    /// For a queue, by slot, the earliest removal among those of the rest of its lane.
    next_removal: Vec<u32>,
    /// For a stack, by each push on the current path, what it covered.
    beneath: FxHashMap<u32, Top>,
}

/// The top of a stack, and the earliest removal among the values on it.
#[derive(Clone, Copy)]
pub(super) struct Top {
    push: u32,
    first_removal: u32,
}

impl Top {
    pub const EMPTY: Self = Self { push: NONE, first_removal: NONE };
}

impl Lookahead {
    pub fn new(problem: Problem<'_>, members: &[u32], lanes: &Lanes) -> Option<Self> {
        let discipline = problem.model.discipline()?;
        // By value: how many operations it has, and one that removes it.
        let mut uses = FxHashMap::default();
        for &op in members {
            let (value, removal) = match problem.model.access(op)? {
                Access::Add(value) => (value, NONE),
                Access::Remove(value) => (value, op),
                _ => continue,
            };
            let (count, earliest) = uses.entry(value).or_insert((0, NONE));
            (*count, *earliest) = (*count + 1, removal.min(*earliest));
        }
        let removal_of = |op: u32| match (op != NONE).then(|| problem.model.access(op)).flatten() {
            Some(Access::Add(value)) if uses[value].0 == 2 => uses[value].1,
            _ => NONE,
        };
        let removal: Vec<u32> = lanes.slots.iter().map(|slot| removal_of(slot.op)).collect();

        let mut next_removal = removal.clone();
        for slot in (0..removal.len()).rev().filter(|&slot| lanes.slots[slot].op != NONE) {
            next_removal[slot] = earlier(problem.history, removal[slot], next_removal[slot + 1]);
        }
        Some(Self { discipline, removal, next_removal, beneath: FxHashMap::default() })
    }

    /// Whether no order goes on with `slot` from these `heads`, with `top` on the stack.
    pub fn forbids(&self, history: &History, slot: u32, heads: &[u32], top: Top) -> bool {
        let own = self.removal[slot as usize];
        let precedes_own =
            |other: u32| other != NONE && history.precedes(other as usize, own as usize);
        own != NONE
            && match self.discipline {
                // A value that is not yet in the queue would have to leave it first.
                Discipline::Fifo => {
                    heads.iter().any(|&head| precedes_own(self.next_removal[head as usize]))
                }
                // A value that is on the stack would have to leave it first.
                Discipline::Lifo => precedes_own(top.first_removal),
            }
    }

    /// The top of the stack after `op`, which came from `slot` unless it is pending.
    pub fn top_after(&mut self, problem: Problem<'_>, top: Top, op: u32, slot: Option<u32>) -> Top {
        match problem.model.access(op).filter(|_| self.discipline == Discipline::Lifo) {
            Some(Access::Add(_)) => {
                self.beneath.insert(op, top);
                let own = slot.map_or(NONE, |slot| self.removal[slot as usize]);
                Top { push: op, first_removal: earlier(problem.history, own, top.first_removal) }
            }
            Some(Access::Remove(_) | Access::PendingRemove) => {
                self.beneath.get(&top.push).copied().unwrap_or(Top::EMPTY)
            }
            _ => top,
        }
    }
}

/// The removal that returns first, or without times the one that has seen less.
fn earlier(history: &History, a: u32, b: u32) -> u32 {
    let when = |&op: &u32| {
        history.rows().get(op as usize).map(|row| (row.ret, history.causal_depth(op as usize)))
    };
    [a, b].into_iter().filter(|&op| op != NONE).min_by_key(when).unwrap_or(NONE)
}
