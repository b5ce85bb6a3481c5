//! Exchangers.

use super::parsing::{no_result, unknown_operation};
use crate::{Change, Model, Origin, Refusal, Step, Value};

/// A place where two threads swap values, one pair at a time.
///
/// Seen from inside, the operations are an exchange's steps. One thread calls `offer V`. Then either
/// it calls `withdraw`, which returns `V`, or another calls `accept W`, which returns `V`, and the
/// first calls `acknowledge`, which returns `W`. An accept must synchronise with the offer, and an
/// acknowledgement with the accept.
///
/// Seen from outside, `exchange V` and `try_exchange V` return a partner's value, and the latter may
/// return null instead. Partners are neighbours in the order. They overlap, and each must
/// synchronise with the other.
#[derive(Clone, Copy, Debug)]
pub struct Exchanger;

/// `None` stands for the result of a pending one.
#[derive(Clone, Debug)]
pub enum Op {
    Offer(Value),
    Withdraw(Option<Value>),
    Accept { gives: Value, gets: Option<Value> },
    Acknowledge(Option<Value>),
    Exchange { gives: Value, gets: Option<Value> },
    Miss,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Slot {
    Vacant,
    Offered(Value, Origin),
    Answered(Value, Origin),
    /// The first of two whole exchanges: what it gave, what it got, and its number in the history.
    Paired(Value, Origin, Option<Value>, usize),
}

impl Model for Exchanger {
    type Op = Op;
    type State = Slot;

    fn parse(&self, name: &str, args: &[Value], result: Option<&Value>) -> Result<Op, String> {
        match (name, args) {
            ("offer", [value]) => no_result(name, result).map(|()| Op::Offer(value.clone())),
            ("withdraw", []) => Ok(Op::Withdraw(result.cloned())),
            ("accept", [value]) => Ok(Op::Accept { gives: value.clone(), gets: result.cloned() }),
            ("acknowledge", []) => Ok(Op::Acknowledge(result.cloned())),
            ("exchange" | "try_exchange", [Value::Null]) => {
                Err("null cannot be exchanged: it is what a miss returns".to_owned())
            }
            ("try_exchange", [_]) if result == Some(&Value::Null) => Ok(Op::Miss),
            ("exchange" | "try_exchange", [value]) => {
                Ok(Op::Exchange { gives: value.clone(), gets: result.cloned() })
            }
            _ => Err(unknown_operation(
                name,
                args,
                "an exchanger has `exchange V` and `try_exchange V`, or their steps `offer V`, \
                 `withdraw`, `accept V` and `acknowledge`",
            )),
        }
    }

    fn initial(&self) -> Slot {
        Slot::Vacant
    }

    #[inline]
    fn step(&self, slot: &mut Slot, op: &Op, step: &mut Step<'_>) -> Result<(), Refusal> {
        let take = |got: &Option<Value>, value: &Value, giver: &Origin| {
            step.require(got.as_ref().is_none_or(|got| got == value))?;
            step.synchronise_with(*giver)
        };
        *slot = match (op, &*slot) {
            (Op::Offer(value), Slot::Vacant) => Slot::Offered(value.clone(), step.origin()),
            (Op::Accept { gives, gets }, Slot::Offered(value, offer)) => {
                take(gets, value, offer)?;
                Slot::Answered(gives.clone(), step.origin())
            }
            (Op::Withdraw(got), Slot::Offered(value, giver))
            | (Op::Acknowledge(got), Slot::Answered(value, giver)) => {
                take(got, value, giver)?;
                Slot::Vacant
            }
            (Op::Exchange { gives, gets }, Slot::Vacant) => {
                Slot::Paired(gives.clone(), step.origin(), gets.clone(), step.operation())
            }
            (Op::Exchange { gives, gets }, Slot::Paired(value, giver, owed, partner)) => {
                step.require(owed.as_ref().is_none_or(|owed| owed == gives))?;
                take(gets, value, giver)?;
                step.meet(*partner)?;
                Slot::Vacant
            }
            (Op::Miss, _) => return Ok(()),
            _ => return Err(step.refuse()),
        };
        Ok(())
    }

    fn change(&self, op: &Op) -> Change {
        match op {
            Op::Offer(_) | Op::Accept { .. } => Change::Sets(Value::Null),
            Op::Withdraw(_) | Op::Acknowledge(_) => Change::Clears(Value::Null),
            Op::Exchange { .. } | Op::Miss => Change::Commutes,
        }
    }

    fn may_end_in(&self, slot: &Slot) -> bool {
        !matches!(slot, Slot::Paired(..))
    }

    fn is_read_only(&self, op: &Op) -> bool {
        matches!(op, Op::Miss)
    }

    fn describe(&self, slot: &Slot) -> Option<String> {
        Some(match slot {
            Slot::Vacant => "vacant".to_owned(),
            Slot::Offered(value, _) => format!("{value} is on offer"),
            Slot::Answered(value, _) => format!("answered with {value}"),
            Slot::Paired(value, ..) => format!("{value} is owed to a partner"),
        })
    }
}

#[cfg(test)]
mod tests {
    use crate::Verdict::{Linearizable, Violation};
    use crate::models::testing::{assert_refused, assert_rules, verdict};

    #[test]
    fn the_exchangers_rules() {
        let rules = [
            ("offer 1; withdraw = 1", "withdraw = 2"),
            ("offer 1; accept 2 = 1", "offer 2"),
            ("offer 1; accept 2 = 1", "!accept 2 = 1"),
            ("offer 1; accept 2 = 1; acknowledge = 2", "withdraw = 1"),
            ("offer 1; accept 2 = 1; acknowledge = 2", "acknowledge = 1"),
            ("offer 1; accept 2 = 1; acknowledge = 2", "!acknowledge = 2"),
            ("exchange 1 = 2; &try_exchange 3; &exchange 2 = 1", "&exchange 3 = 1"),
            ("exchange 1 = 2; &exchange 2 = 1", "&exchange 2 = 3"),
            ("exchange 1 = 2; &exchange 2 = 1", "&!exchange 2 = 1"),
            ("exchange 1 = 2; &exchange 2 = 1", "exchange 2 = 1"),
            ("exchange 1 = 2; &exchange 2 = ?", "exchange 2 = ?"),
            ("exchange 1 = ?; exchange 2 = 1", "exchange 2 = 3"),
        ];
        assert_rules("exchanger", &rules);
    }

    #[test]
    fn an_exchange_that_returned_had_a_partner() {
        assert_eq!(verdict("exchanger", "exchange 1 = ?"), Ok(Linearizable));
        for calls in ["exchange 1 = 2", "exchange 1 = 2; &exchange 2 = 1; &try_exchange 3 = 1"] {
            assert_eq!(verdict("exchanger", calls), Ok(Violation), "{calls}");
        }
    }

    #[test]
    fn bad_input_is_named() {
        assert_refused("exchanger", "exchange null = 1", "null cannot be exchanged");
    }
}
