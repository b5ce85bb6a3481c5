//! Turn sequencers.

use super::parsing::{bool_result, no_result, unknown_operation};
use crate::{Change, Model, Origin, Refusal, Step, Value};

/// A counter of turns, which are numbered modulo 2<sup>63</sup>.
///
/// | operation | meaning |
/// |---|---|
/// | `complete_turn N` | turn N is current, and N + 1 follows it |
/// | `complete_turn N M` | the same, but the later turn M follows it |
/// | `wait_for_turn N` | waits until the current turn is N or a later one |
/// | `wait_for_turn_timeout N` | whether it is |
/// | `current_turn` | its number |
///
/// Whatever sees that a turn has come must synchronise with the end of the turn before. A history
/// file may give the first turn as the parameter `first`.
#[derive(Clone, Copy, Debug)]
pub(super) struct TurnSequencer {
    pub(super) first: Turn,
}

/// Twice a turn's number, so that it wraps with the integer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Turn(i64);

impl Turn {
    pub(super) fn parse(value: &Value) -> Result<Self, String> {
        let number = value.as_int().ok_or_else(|| format!("a turn is an integer, not {value}"))?;
        Ok(Self(number << 1))
    }

    fn has_reached(self, turn: Self) -> bool {
        self.0.wrapping_sub(turn.0) >= 0
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Op {
    Complete {
        turn: Turn,
        next: Turn,
    },
    Reached(Turn),
    NotReached(Turn),
    /// `None` if it is pending.
    Current(Option<Turn>),
}

impl Model for TurnSequencer {
    type Op = Op;
    /// The current turn, with the operation that began it.
    type State = (Turn, Origin);

    fn parse(&self, name: &str, args: &[Value], result: Option<&Value>) -> Result<Op, String> {
        Ok(match (name, args) {
            ("complete_turn", [turn] | [turn, _]) => {
                no_result(name, result)?;
                let turn = Turn::parse(turn)?;
                let following = Turn(turn.0.wrapping_add(2));
                let next = args.get(1).map_or(Ok(following), Turn::parse)?;
                if !next.has_reached(following) {
                    return Err(format!("turn {} cannot follow turn {}", args[1], args[0]));
                }
                Op::Complete { turn, next }
            }
            ("wait_for_turn", [turn]) => {
                no_result(name, result)?;
                Op::Reached(Turn::parse(turn)?)
            }
            ("wait_for_turn_timeout", [turn]) => match bool_result(name, result)? {
                Some(false) => Op::NotReached(Turn::parse(turn)?),
                Some(true) | None => Op::Reached(Turn::parse(turn)?),
            },
            ("current_turn", []) => Op::Current(result.map(Turn::parse).transpose()?),
            _ => {
                let known = "a turn sequencer has `complete_turn N`, `wait_for_turn N`, \
                             `wait_for_turn_timeout N` and `current_turn`";
                return Err(unknown_operation(name, args, known));
            }
        })
    }

    fn initial(&self) -> Self::State {
        (self.first, Origin::default())
    }

    #[inline]
    fn step(&self, state: &mut Self::State, op: &Op, step: &mut Step<'_>) -> Result<(), Refusal> {
        let (current, beginning) = *state;
        let seen = |holds| step.require(holds).and_then(|()| step.synchronise_with(beginning));
        match *op {
            Op::Complete { turn, next } => {
                step.require(turn == current).map(|()| *state = (next, step.origin()))
            }
            Op::Reached(turn) => seen(current.has_reached(turn)),
            Op::NotReached(turn) => step.require(!current.has_reached(turn)),
            Op::Current(answer) => seen(answer.is_none_or(|turn| turn == current)),
        }
    }

    fn change(&self, _: &Op) -> Change {
        Change::Sets(Value::Null)
    }

    #[inline]
    fn is_read_only(&self, op: &Op) -> bool {
        !matches!(op, Op::Complete { .. })
    }

    fn describe(&self, (current, _): &Self::State) -> Option<String> {
        Some(format!("at turn {}", current.0 >> 1))
    }
}

#[cfg(test)]
mod tests {
    use crate::Verdict::{Linearizable, Violation};
    use crate::models::testing::{assert_refused, assert_rule, verdict};

    const TURNS: &str = "turn-sequencer";

    #[test]
    fn results_must_fit_the_state() {
        for (model, before, right, wrong) in [
            (TURNS, "complete_turn 0", "complete_turn 1", "complete_turn 0"),
            (TURNS, "complete_turn 0", "wait_for_turn 0; wait_for_turn 1", "wait_for_turn 2"),
            (
                TURNS,
                "current_turn = 0",
                "wait_for_turn_timeout 1 = false",
                "wait_for_turn_timeout 0 = false",
            ),
            (TURNS, "complete_turn 0 4", "current_turn = 4", "current_turn = 1"),
            (
                "turn-sequencer first 9223372036854775807",
                "complete_turn -1",
                "current_turn = 0",
                "current_turn = 1",
            ),
        ] {
            assert_rule(model, before, right, wrong);
        }
    }

    #[test]
    fn only_what_sees_a_write_must_synchronise_with_it() {
        for (model, calls, unsynchronised) in [
            (TURNS, "complete_turn 0; wait_for_turn 1", Violation),
            (TURNS, "complete_turn 0; current_turn = 1", Violation),
            (TURNS, "complete_turn 0; wait_for_turn_timeout 2 = false", Linearizable),
        ] {
            assert_eq!(verdict(model, calls), Ok(Linearizable), "{calls}");
            assert_eq!(verdict(model, &calls.replace("; ", "; !")), Ok(unsynchronised), "{calls}");
        }
    }

    #[test]
    fn bad_input_is_named() {
        for (model, calls, cause) in [
            (TURNS, "wait_for_turn true", "a turn is an integer, not true"),
            (TURNS, "complete_turn 3 3", "turn 3 cannot follow turn 3"),
        ] {
            assert_refused(model, calls, cause);
        }
    }
}
