//! Exchangers.

use crate::models::support::{no_result, unknown_operation};
use crate::{Model, Origin, Refusal, Step, Value};

/// A place where two threads swap values, one pair at a time.
///
/// Seen from inside, the operations are an exchange's steps. One thread calls `offer V`. Then either
/// it calls `withdraw`, which returns `V`, or another calls `accept W`, which returns `V`, and the
/// first calls `acknowledge`, which returns `W`. An accept must synchronise with the offer, and an
/// acknowledgement with the accept.
///
/// Seen from outside, `exchange V` and `try_exchange V` return a partner's value, and the latter may
/// return null instead. Partners are neighbours in the order, and the second must synchronise with
/// the first. A history may end between the two.
#[derive(Clone, Copy, Debug, Default)]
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
pub enum State {
    Vacant,
    Offered(Value, Origin),
    Answered(Value, Origin),
    /// The first of two whole exchanges: what it gave, and what it got.
    Paired(Value, Origin, Option<Value>),
}

impl Model for Exchanger {
    type Op = Op;
    type State = State;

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

    fn initial(&self) -> State {
        State::Vacant
    }

    #[inline]
    fn step(&self, state: &mut State, op: &Op, step: &mut Step<'_>) -> Result<(), Refusal> {
        let take = |got: &Option<Value>, value: &Value, giver: &Origin| {
            step.require(got.as_ref().is_none_or(|got| got == value))?;
            step.synchronise_with(*giver)
        };
        *state = match (op, &*state) {
            (Op::Offer(value), State::Vacant) => State::Offered(value.clone(), step.origin()),
            (Op::Accept { gives, gets }, State::Offered(value, offer)) => {
                take(gets, value, offer)?;
                State::Answered(gives.clone(), step.origin())
            }
            (Op::Withdraw(got), State::Offered(value, giver))
            | (Op::Acknowledge(got), State::Answered(value, giver)) => {
                take(got, value, giver)?;
                State::Vacant
            }
            (Op::Exchange { gives, gets }, State::Vacant) => {
                State::Paired(gives.clone(), step.origin(), gets.clone())
            }
            (Op::Exchange { gives, gets }, State::Paired(value, partner, owed)) => {
                step.require(owed.as_ref().is_none_or(|owed| owed == gives))?;
                take(gets, value, partner)?;
                State::Vacant
            }
            (Op::Miss, _) => return Ok(()),
            _ => return Err(step.refuse()),
        };
        Ok(())
    }

    fn is_read_only(&self, op: &Op) -> bool {
        matches!(op, Op::Miss)
    }

    fn describe(&self, state: &State) -> Option<String> {
        Some(match state {
            State::Vacant => "vacant".to_owned(),
            State::Offered(value, _) => format!("{value} is on offer"),
            State::Answered(value, _) => format!("answered with {value}"),
            State::Paired(value, ..) => format!("{value} is owed to a partner"),
        })
    }
}
