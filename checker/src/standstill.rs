//! Judging a run that has come to a standstill: may its pending calls wait for ever?

use rustc_hash::FxHashSet;

use crate::erased::{AnyModel, Parsed, State};
use crate::models::model_for;
use crate::problem::{Placed, Problem};
use crate::{Error, History, Model};

/// What a model says of a history whose pending calls will never return.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum Standstill {
    /// Some order of the calls that returned ends in a state in which every pending call waits.
    Allowed,
    /// There is no such order. After one of them, this pending call could go on.
    CouldGoOn(usize),
    /// The calls that returned have no order by themselves.
    Unexplained,
}

/// Judges a short history by the built-in model that it names.
#[doc(hidden)]
pub fn standstill(history: &History) -> Result<Standstill, Error> {
    judge(history, &*model_for(history)?)
}

/// Judges a short history by `model`.
#[doc(hidden)]
pub fn standstill_with<M: Model>(history: &History, model: &M) -> Result<Standstill, Error> {
    judge(history, &Parsed::new(model))
}

fn judge(history: &History, model: &dyn AnyModel) -> Result<Standstill, Error> {
    let model = model.parse_all(history)?;
    let problem = Problem::new(history, &*model);
    let (returned, pending): (Vec<_>, Vec<_>) =
        (0..history.len()).partition(|&op| history.result_of(op).is_some());
    let mut state = problem.initial();
    let mut answer = Standstill::Unexplained;
    // Each entry has a state, and the calls that are still to be placed.
    let mut unvisited = vec![(state.save(), returned)];
    let mut seen = FxHashSet::default();
    while let Some((saved, left)) = unvisited.pop() {
        state.load(saved);
        if left.is_empty() && state.may_end() {
            match pending.iter().find(|&&op| can_go_on(problem, &mut state, saved, op, &pending)) {
                Some(&op) => answer = Standstill::CouldGoOn(op),
                None => return Ok(Standstill::Allowed),
            }
        }
        for &op in left.iter().filter(|&&op| !left.iter().any(|&it| history.precedes(it, op))) {
            let rest: Vec<_> = left.iter().copied().filter(|&other| other != op).collect();
            let next = successors(problem, &mut state, saved, op).into_iter();
            unvisited
                .extend(next.map(|it| (it, rest.clone())).filter(|it| seen.insert(it.clone())));
        }
    }
    Ok(answer)
}

/// Whether `op` can take effect in the saved state, alone or with a partner among `pending`.
fn can_go_on(
    problem: Problem<'_>,
    state: &mut State<'_>,
    saved: u32,
    op: usize,
    pending: &[usize],
) -> bool {
    successors(problem, state, saved, op).into_iter().any(|next| {
        state.load(next);
        let mut partners = pending.iter().filter(|&&other| other != op);
        state.may_end()
            || partners.any(|&other| {
                successors(problem, state, next, other).into_iter().any(|after| {
                    state.load(after);
                    state.may_end()
                })
            })
    })
}

/// The states to which `op` can lead from the saved one.
fn successors(problem: Problem<'_>, state: &mut State<'_>, saved: u32, op: usize) -> Vec<u32> {
    let (mut found, mut choice, mut choices) = (Vec::new(), 0, 1);
    while choice < choices {
        state.load(saved);
        let (result, seen) = problem.apply(state, Placed { op: op as u32, choice });
        found.extend(result.is_ok().then(|| state.save()));
        (choice, choices) = (choice + 1, choices.max(seen));
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Operation, Value};

    /// Calls on a queue of one slot, each on its own thread, with their results and times.
    fn of(calls: &[(&str, &[Value], Option<Value>, u64)]) -> Standstill {
        let mut history = History::new("spsc-queue");
        for (thread, (name, args, result, time)) in calls.iter().cloned().enumerate() {
            let call = Operation::new(thread, name, args).times(time, time + 1);
            history.push(result.into_iter().fold(call, Operation::returning)).unwrap();
        }
        standstill(&history).unwrap()
    }

    #[test]
    fn a_call_may_wait_only_if_some_order_leaves_it_nothing_to_do() {
        let one = [1.into()];
        let push = ("push_blocking", &one[..], Some(Value::Null), 0);
        let waits = ("pop_blocking", &[][..], None, 0);
        let pop = |result: Value, time| ("pop", &[][..], Some(result), time);
        assert_eq!(of(&[push.clone(), waits.clone()]), Standstill::CouldGoOn(1));
        assert_eq!(of(&[push.clone(), waits.clone(), pop(1.into(), 0)]), Standstill::Allowed);
        assert_eq!(of(&[push, waits, pop(Value::Null, 5)]), Standstill::Unexplained);
    }

    #[test]
    fn only_a_receive_is_a_partner_for_a_send_at_capacity_0() {
        let mut history = History::new("channel");
        history.set_parameter("capacity", 0.into());
        let calls = [("send", &[1.into()][..]), ("send", &[2.into()]), ("recv", &[])];
        let expected = [Standstill::Allowed, Standstill::Allowed, Standstill::CouldGoOn(0)];
        for (thread, (name, args)) in calls.into_iter().enumerate() {
            history.push(Operation::new(thread, name, args).times(0, 0)).unwrap();
            assert_eq!(standstill(&history).unwrap(), expected[thread]);
        }
    }

    #[test]
    fn an_exchange_may_wait_only_without_a_partner() {
        let mut history = History::new("exchanger");
        for (thread, expected) in
            [Standstill::Allowed, Standstill::CouldGoOn(0)].into_iter().enumerate()
        {
            history.push(Operation::new(thread, "exchange", &[1.into()]).times(0, 0)).unwrap();
            assert_eq!(standstill(&history).unwrap(), expected);
        }
    }
}
