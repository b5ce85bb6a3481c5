//! Reference-counted pointers.

use smallvec::SmallVec;

use super::parsing::{bool_result, count_result, no_result, unknown_operation};
use crate::{Change, Model, Origin, Refusal, Step, Value};

/// The `Arc`s and `Weak`s to one value. The parameter `strong`, or 1, says how many `Arc`s there are
/// at first.
///
/// | operation | returns | effect |
/// |---|---|---|
/// | `clone` | null | adds an `Arc` |
/// | `share` | a count | adds that many |
/// | `drop`, `into_inner`, `make_mut` | whether it was the last | removes an `Arc` |
/// | `try_unwrap` | whether there is one `Arc` | if so, removes it |
/// | `restore` | null | goes from no `Arc` to one |
/// | `upgrade` | whether there is an `Arc` | if so, adds one |
/// | `downgrade`, `clone_weak` | null | adds a `Weak` |
/// | `drop_weak` | null | removes one |
/// | `get_mut` | whether there is no other pointer | |
/// | `strong_count` | the number of `Arc`s | |
/// | `read` | null | none, but the value must be alive |
///
/// Whoever removes the last `Arc` must synchronise with every earlier drop of one, a `get_mut` that
/// succeeds with every earlier drop of either kind, and an `upgrade` with the last `restore`.
///
/// Nothing fails spuriously. `get_mut` reads two counts, which have no common order, so it may also
/// count a pointer whose drop it has not synchronised with.
#[derive(Clone, Copy, Debug)]
pub struct Arc {
    pub strong: usize,
}

/// `None` stands for the result of a pending operation.
#[derive(Clone, Copy, Debug)]
pub enum Op {
    Add(usize),
    Drop(Option<bool>),
    TryUnwrap(Option<bool>),
    Restore,
    Upgrade(Option<bool>),
    AddWeak,
    DropWeak,
    GetMut(Option<bool>),
    StrongCount(Option<usize>),
    Read,
}

/// The pointers of one kind.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Pointers {
    count: usize,
    /// The latest drop of each thread, in the order of the threads.
    drops: SmallVec<[Origin; 4]>,
}

impl Pointers {
    fn remove(&mut self, drop: Origin) {
        self.count -= 1;
        match self.drops.binary_search_by_key(&drop.thread(), |other| other.thread()) {
            Ok(index) => self.drops[index] = drop,
            Err(index) => self.drops.insert(index, drop),
        }
    }

    fn synchronise_with_drops(&self, step: &Step<'_>) -> Result<(), Refusal> {
        self.drops.iter().try_for_each(|&drop| step.synchronise_with(drop))
    }

    /// Whether the caller's is the only one. If so, it must have seen every other go.
    fn is_last(&self, answer: Option<bool>, step: &Step<'_>) -> Result<bool, Refusal> {
        let last = self.count == 1;
        step.require(answer.is_none_or(|answer| answer == last))?;
        if last {
            self.synchronise_with_drops(step)?;
        }
        Ok(last)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct State {
    strong: Pointers,
    weak: Pointers,
    restore: Origin,
}

impl Model for Arc {
    type Op = Op;
    type State = State;

    fn parse(&self, name: &str, args: &[Value], result: Option<&Value>) -> Result<Op, String> {
        let plain = |op| no_result(name, result).map(|()| op);
        match (name, args) {
            ("clone", []) => plain(Op::Add(1)),
            ("share", []) => count_result(name, result)?
                .map(Op::Add)
                .ok_or_else(|| "share must have returned its count".to_owned()),
            ("drop" | "into_inner" | "make_mut", []) => bool_result(name, result).map(Op::Drop),
            ("try_unwrap", []) => bool_result(name, result).map(Op::TryUnwrap),
            ("restore", []) => plain(Op::Restore),
            ("upgrade", []) => bool_result(name, result).map(Op::Upgrade),
            ("downgrade" | "clone_weak", []) => plain(Op::AddWeak),
            ("drop_weak", []) => plain(Op::DropWeak),
            ("get_mut", []) => bool_result(name, result).map(Op::GetMut),
            ("strong_count", []) => count_result(name, result).map(Op::StrongCount),
            ("read", []) => plain(Op::Read),
            _ => Err(unknown_operation(
                name,
                args,
                "an arc has `clone`, `share`, `drop`, `into_inner`, `make_mut`, `try_unwrap`, \
                 `restore`, `upgrade`, `downgrade`, `clone_weak`, `drop_weak`, `get_mut`, \
                 `strong_count` and `read`",
            )),
        }
    }

    fn initial(&self) -> State {
        State { strong: Pointers { count: self.strong, ..Pointers::default() }, ..State::default() }
    }

    #[inline]
    fn step(&self, state: &mut State, op: &Op, step: &mut Step<'_>) -> Result<(), Refusal> {
        let State { strong, weak, restore } = state;
        let alive = strong.count > 0;
        match *op {
            Op::Add(_) | Op::Drop(_) | Op::TryUnwrap(_) | Op::GetMut(_) | Op::Read if !alive => {
                return Err(step.refuse());
            }
            Op::Add(count) => {
                strong.count = strong.count.checked_add(count).ok_or(step.refuse())?
            }
            Op::Drop(answer) => {
                strong.is_last(answer, step)?;
                strong.remove(step.origin());
            }
            Op::TryUnwrap(answer) => strong.count -= usize::from(strong.is_last(answer, step)?),
            Op::Restore => {
                step.require(!alive)?;
                (strong.count, *restore) = (1, step.origin());
            }
            Op::Upgrade(answer) => {
                step.require(answer.is_none_or(|answer| answer == alive))?;
                if alive {
                    step.synchronise_with(*restore)?;
                    strong.count = strong.count.saturating_add(1);
                }
            }
            Op::AddWeak => weak.count += 1,
            Op::DropWeak => {
                step.require(weak.count > 0)?;
                weak.remove(step.origin());
            }
            Op::GetMut(answer) => {
                let unique = step
                    .require((strong.count, weak.count) == (1, 0))
                    .and_then(|()| strong.synchronise_with_drops(step))
                    .and_then(|()| weak.synchronise_with_drops(step));
                match answer {
                    Some(true) => unique?,
                    Some(false) => step.require(unique.is_err())?,
                    None => {}
                }
            }
            Op::StrongCount(answer) => step.require(answer.is_none_or(|it| it == strong.count))?,
            Op::Read => {}
        }
        Ok(())
    }

    fn change(&self, _: &Op) -> Change {
        Change::Commutes
    }

    fn restate(&self, State { strong, weak, .. }: &State) -> Vec<(&'static str, Value, Origin)> {
        // The last drop must synchronise.
        let Some(more) = (strong.count + strong.drops.len())
            .checked_sub(self.strong)
            .filter(|_| strong.count > 0)
        else {
            return Vec::new();
        };
        let drops = strong.drops.iter().map(|&drop| ("drop", false.into(), drop));
        let weak_drops = weak.drops.iter().map(|&drop| ("drop_weak", Value::Null, drop));
        let mut drops: Vec<_> = drops.chain(weak_drops).collect();
        drops.sort_by_key(|&(.., origin)| origin);
        let downgrade = ("downgrade", Value::Null, Origin::default());
        let weaks = std::iter::repeat_n(downgrade, weak.count + weak.drops.len());
        let share = (more > 0).then(|| ("share", more.into(), Origin::default()));
        share.into_iter().chain(weaks).chain(drops).collect()
    }

    fn is_read_only(&self, op: &Op) -> bool {
        matches!(
            op,
            Op::GetMut(_)
                | Op::StrongCount(_)
                | Op::Read
                | Op::TryUnwrap(Some(false))
                | Op::Upgrade(Some(false))
        )
    }

    fn describe(&self, state: &State) -> Option<String> {
        Some(format!("{} strong, {} weak", state.strong.count, state.weak.count))
    }
}

#[cfg(test)]
mod tests {
    use crate::models::testing::{assert_refused, assert_rules};

    #[test]
    fn the_arcs_rules() {
        let rules = [
            ("read; drop = true", "drop = false"),
            ("clone; drop = false", "drop = true"),
            ("clone; drop = false; drop = true", "!drop = true"),
            ("clone; drop = false; try_unwrap = true", "!try_unwrap = true"),
            ("clone; drop = false; try_unwrap = true", "try_unwrap = false"),
            ("clone; drop = false; get_mut = true", "get_mut = false"),
            ("clone; drop = false; !get_mut = false", "!get_mut = true"),
            ("downgrade; get_mut = false", "get_mut = true"),
            ("downgrade; drop_weak; get_mut = true", "!get_mut = true"),
            ("downgrade; upgrade = true", "upgrade = false"),
            ("downgrade; drop = true; upgrade = false", "upgrade = true"),
            ("downgrade; drop = true; drop_weak", "read"),
            ("downgrade; try_unwrap = true; restore; upgrade = true", "!upgrade = true"),
            ("share = 2; strong_count = 3", "strong_count = 2"),
        ];
        assert_rules("arc", &rules);
    }

    #[test]
    fn bad_input_is_named() {
        assert_refused("arc", "share = ?", "share must have returned");
        assert_refused("arc initial 1", "read", "the arc model takes no initial value");
        assert_refused("arc", "drop", "drop returns true or false");
    }
}
