//! Channels, whose ends can disconnect.

use std::collections::VecDeque;

use super::parsing::{abridged, bool_result, count_result, no_result, unknown_operation};
use crate::{Access, Change, Discipline, Model, Origin, Refusal, Step, Value};

const DISCONNECTED: &str = "disconnected";

/// A queue that refuses sends once its receivers are gone, and says when its senders are.
///
/// | operation | result |
/// |---|---|
/// | `send V`, `send_async V` | `true`, or `"disconnected"`; they wait for room |
/// | `try_send V`, `send_timeout V`, `poll_send V` | the same, or `false` if there is none |
/// | `recv`, `recv_async` | the oldest message, or `"disconnected"`; they wait for one |
/// | `try_recv`, `recv_timeout`, `poll_recv` | the same, or null if there is none |
/// | `drop_sender`, `drop_receiver` | whether that end was the last, which closes its side |
/// | `len` | a count, which is 0 once the receivers are gone |
///
/// A receive must synchronise with the send of its message, and `"disconnected"` with the closing.
///
/// At capacity 0 a send must also overlap its receive and synchronise with it, and a call that need
/// not wait may always miss. A future's send is not one interval, so it has steps: `offer V`, with
/// the results of `try_send`, and then either a receive or `withdraw V`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Channel {
    /// `None` if it is unbounded.
    pub(super) capacity: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Side {
    Senders,
    Receivers,
}

/// `None` stands for the result of a pending operation, which is taken to succeed or to do nothing.
#[derive(Clone, Debug)]
pub(super) enum Op {
    Send(Value),
    Offer(Value),
    Withdraw(Value),
    Receive(Option<Value>),
    /// A call of this side found that it would have to wait.
    MustWait(Side),
    /// A call of the other side found this one closed.
    FoundClosed(Side),
    Drop {
        side: Side,
        is_last: bool,
    },
    Len(Option<usize>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Message {
    value: Value,
    origin: Origin,
    /// At capacity 0, the number of the send that cannot end until it is received.
    waiting_send: Option<usize>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct State {
    /// The oldest first.
    messages: VecDeque<Message>,
    /// For each side, the drop that closed it.
    closed_by: [Option<Origin>; 2],
}

impl State {
    fn is_open(&self, side: Side) -> bool {
        self.closed_by[side as usize].is_none()
    }

    fn are_both_open(&self) -> bool {
        self.closed_by == [None; 2]
    }

    fn position(&self, value: &Value) -> Option<usize> {
        self.messages.iter().position(|message| message.value == *value)
    }
}

fn is_disconnected(value: &Value) -> bool {
    matches!(value, Value::Str(text) if **text == *DISCONNECTED)
}

impl Channel {
    fn is_rendezvous(self) -> bool {
        self.capacity == Some(0)
    }

    fn parse_send(name: &str, message: &Value, result: Option<&Value>) -> Result<Op, String> {
        if message.is_null() || is_disconnected(message) {
            return Err(format!("{message} cannot be sent: it is what a failed receive returns"));
        }
        let may_miss = !matches!(name, "send" | "send_async");
        match result {
            None | Some(Value::Bool(true)) if name == "offer" => Ok(Op::Offer(message.clone())),
            None | Some(Value::Bool(true)) => Ok(Op::Send(message.clone())),
            Some(Value::Bool(false)) if may_miss => Ok(Op::MustWait(Side::Senders)),
            Some(result) if is_disconnected(result) => Ok(Op::FoundClosed(Side::Receivers)),
            Some(other) => {
                let miss = if may_miss { ", false" } else { "" };
                Err(format!("{name} returns true{miss} or {DISCONNECTED:?}, not {other}"))
            }
        }
    }

    /// Where the message is that a receive gets.
    fn received(self, state: &State, result: Option<&Value>, step: &mut Step<'_>) -> Option<usize> {
        let oldest = state.messages.front()?;
        match result {
            Some(value) if self.is_rendezvous() => state.position(value),
            None if self.is_rendezvous() => Some(step.choose(state.messages.len())),
            _ => result.is_none_or(|value| *value == oldest.value).then_some(0),
        }
    }
}

impl Model for Channel {
    type Op = Op;
    type State = State;

    fn parse(&self, name: &str, args: &[Value], result: Option<&Value>) -> Result<Op, String> {
        let drop = |side| {
            let is_last = bool_result(name, result)?.unwrap_or(true);
            Ok(Op::Drop { side, is_last })
        };
        match (name, args) {
            ("offer" | "withdraw", _) if !self.is_rendezvous() => {
                Err(format!("only a channel of capacity 0 has `{name}`"))
            }
            ("send" | "send_async" | "try_send" | "send_timeout" | "poll_send" | "offer", [it]) => {
                Self::parse_send(name, it, result)
            }
            ("withdraw", [it]) => no_result(name, result).map(|()| Op::Withdraw(it.clone())),
            ("try_recv" | "recv_timeout" | "poll_recv", []) if result == Some(&Value::Null) => {
                Ok(Op::MustWait(Side::Receivers))
            }
            ("recv" | "recv_async" | "try_recv" | "recv_timeout" | "poll_recv", []) => {
                Ok(match result.is_some_and(is_disconnected) {
                    true => Op::FoundClosed(Side::Senders),
                    false => Op::Receive(result.cloned()),
                })
            }
            ("drop_sender", []) => drop(Side::Senders),
            ("drop_receiver", []) => drop(Side::Receivers),
            ("len", []) => Ok(Op::Len(count_result(name, result)?)),
            _ => {
                let known = "a channel has `send V` and `recv`, their `try_`, `poll_`, `_timeout` \
                             and `_async` forms, `drop_sender`, `drop_receiver` and `len`";
                Err(unknown_operation(name, args, known))
            }
        }
    }

    fn initial(&self) -> State {
        State::default()
    }

    #[inline]
    fn step(&self, state: &mut State, op: &Op, step: &mut Step<'_>) -> Result<(), Refusal> {
        let len = if self.is_rendezvous() { 0 } else { state.messages.len() };
        let is_full = self.capacity == Some(len);
        match op {
            Op::Send(value) | Op::Offer(value) => {
                step.require(state.are_both_open() && (self.is_rendezvous() || !is_full))?;
                let waits = self.is_rendezvous() && matches!(op, Op::Send(_));
                let (value, waiting_send) = (value.clone(), waits.then(|| step.operation()));
                state.messages.push_back(Message { value, origin: step.origin(), waiting_send });
            }
            Op::Withdraw(value) => {
                let is_offer = |&at: &usize| state.messages[at].waiting_send.is_none();
                let at = state.position(value).filter(is_offer).ok_or(step.refuse())?;
                state.messages.remove(at);
            }
            Op::Receive(result) => {
                step.require(state.is_open(Side::Receivers))?;
                let at = self.received(state, result.as_ref(), step).ok_or(step.refuse())?;
                step.synchronise_with(state.messages[at].origin)?;
                state.messages[at].waiting_send.map_or(Ok(()), |send| step.meet(send))?;
                state.messages.remove(at);
            }
            Op::MustWait(Side::Senders) => step.require(state.are_both_open() && is_full)?,
            Op::MustWait(Side::Receivers) => step.require(state.are_both_open() && len == 0)?,
            Op::FoundClosed(side) => {
                let closing = state.closed_by[*side as usize].ok_or(step.refuse())?;
                step.require(*side == Side::Receivers || len == 0)?;
                step.synchronise_with(closing)?;
            }
            Op::Drop { side, is_last } => {
                step.require(state.is_open(*side))?;
                state.closed_by[*side as usize] = is_last.then(|| step.origin());
            }
            Op::Len(answer) => {
                let len = if state.is_open(Side::Receivers) { len } else { 0 };
                step.require(answer.is_none_or(|answer| answer == len))?;
            }
        }
        Ok(())
    }

    fn change(&self, op: &Op) -> Change {
        match op {
            _ if self.is_rendezvous() => Change::Commutes,
            Op::Send(_) => Change::Adds,
            Op::Receive(_) => Change::Removes,
            _ => Change::Unknown,
        }
    }

    fn may_end_in(&self, state: &State) -> bool {
        !self.is_rendezvous() || state.messages.iter().all(|it| it.waiting_send.is_none())
    }

    #[inline]
    fn is_read_only(&self, op: &Op) -> bool {
        use Op::{Drop, FoundClosed, Len, MustWait};
        matches!(op, MustWait(_) | FoundClosed(_) | Len(_) | Drop { is_last: false, .. })
    }

    fn discipline(&self) -> Option<Discipline> {
        (!self.is_rendezvous()).then_some(Discipline::Fifo)
    }

    fn access<'a>(&self, op: &'a Op) -> Option<Access<'a>> {
        Some(match op {
            Op::Offer(_) | Op::Withdraw(_) => return None,
            Op::Send(value) => Access::Add(value),
            Op::Receive(Some(value)) => Access::Remove(value),
            Op::Receive(None) => Access::PendingRemove,
            Op::MustWait(Side::Receivers) | Op::FoundClosed(Side::Senders) => Access::Empty,
            Op::MustWait(_) | Op::FoundClosed(_) | Op::Drop { .. } | Op::Len(_) => Access::Other,
        })
    }

    fn describe(&self, state: &State) -> Option<String> {
        let values = abridged(state.messages.iter().map(|message| &message.value));
        let contents = match state.messages.len() {
            0 => "empty".to_owned(),
            _ if self.is_rendezvous() => format!("[{values}] on offer"),
            len if self.capacity == Some(len) => format!("[{values}], oldest first, and full"),
            _ => format!("[{values}], oldest first"),
        };
        let gone = match state.closed_by.map(|closing| closing.is_some()) {
            [false, false] => "",
            [true, false] => ", with no sender",
            [false, true] => ", with no receiver",
            [true, true] => ", with no ends",
        };
        Some(contents + gone)
    }
}

#[cfg(test)]
mod tests {
    use crate::Verdict::Violation;
    use crate::models::testing::{assert_refused, assert_rules, verdict};

    #[test]
    fn a_buffer_keeps_order_and_its_bound() {
        let rules = [
            ("send 1 = true; send_async 2 = true; recv = 1", "recv = 2"),
            ("send 1 = true; send 2 = true; try_send 3 = false", "try_send 3 = true"),
            ("send 1 = true; poll_send 2 = true", "poll_send 2 = false"),
            ("send 1 = true; recv_timeout = 1", "recv_timeout"),
            ("send 1 = true; recv_async = 1", "!recv_async = 1"),
            ("send 1 = true; len = 1", "len = 0"),
            ("len = 0; try_recv", "recv"),
        ];
        assert_rules("channel capacity 2", &rules);
    }

    #[test]
    fn only_the_last_end_disconnects() {
        let rules = [
            (r#"drop_sender = true; recv = "disconnected""#, "try_recv"),
            (r#"drop_sender = true; recv = "disconnected""#, r#"!recv = "disconnected""#),
            ("drop_sender = false; try_recv", r#"try_recv = "disconnected""#),
            ("send 1 = true; drop_sender = true; recv = 1", r#"recv = "disconnected""#),
            (r#"drop_receiver = true; send 1 = "disconnected""#, "send 1 = true"),
            ("drop_receiver = false; send 1 = true", "try_send 1 = false"),
            ("send 1 = true; drop_receiver = true; len = 0", "len = 1"),
            ("drop_sender = false; drop_sender = true; len = 0", "drop_sender = true"),
        ];
        assert_rules("channel", &rules);
    }

    #[test]
    fn at_capacity_0_a_send_meets_its_receive() {
        let rules = [
            ("send 1 = true; &recv = 1", "recv = 1"),
            ("send 1 = true; &recv = 1", "&!recv = 1"),
            ("send 1 = true; &recv = ?", "&try_recv"),
            ("offer 1 = true; recv = 1", "recv = 2"),
            ("offer 1 = true; len = 0; withdraw 1", "withdraw 2"),
            ("offer 1 = true; recv = 1; try_send 2 = false", "withdraw 1"),
        ];
        assert_rules("channel capacity 0", &rules);
        assert_eq!(verdict("channel capacity 0", "!send 1 = true; &recv = 1"), Ok(Violation));
    }

    #[test]
    fn bad_input_is_named() {
        for (model, calls, cause) in [
            ("channel capacity -1", "recv", "the parameter `capacity` is a count"),
            ("channel", "send null = true", "null cannot be sent"),
            ("channel", "send 1 = false", "send returns true or \"disconnected\", not false"),
            ("channel", "offer 1 = true", "only a channel of capacity 0"),
            ("channel", "pop", "unknown operation \"pop\""),
        ] {
            assert_refused(model, calls, cause);
        }
    }
}
