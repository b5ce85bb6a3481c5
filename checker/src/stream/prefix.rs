//! A synthetic prefix: operations that lead from the initial state to the verified one, so that a
//! window stands alone.
//!
//! They are the summary's writes, restated as they would have gone had nothing come before, or
//! what the model offers. Either is a guess, and is used only if replaying it gives that state.

use super::chunk::Event;
use super::packed::args_and_result;
use super::summary::{Kept, Summary};
use super::window::{Entry, Window};
use crate::erased::State;
use crate::{History, Origin, Step, Value};

/// Entries in the verified order, each with the part of the state that it sets.
pub(super) type Prefix<'a> = Vec<(Option<&'a Value>, Entry<'a>)>;

pub(super) fn prefix<'a>(
    summary: &'a Summary,
    verified: &State<'static>,
    header: &History,
) -> Option<Prefix<'a>> {
    let (mut keys, mut entries) = (Vec::new(), Vec::new());
    for (key, kept) in summary.kept() {
        restate(kept, header, &mut entries);
        keys.resize(entries.len(), key);
    }
    for (name, result, origin) in verified.restate() {
        let (tick, has_sync) = (origin.count(), origin != Origin::default());
        let event = Event { object: 0, name, call: 0, ret: 0, tick, commit: None, external: false };
        let (thread, args) = (origin.thread() as usize, Vec::new());
        entries.push(Entry {
            id: None,
            thread,
            event,
            args,
            result,
            pending: false,
            has_sync,
            sync: &[],
            links: Vec::new(),
        });
        keys.push(None);
    }
    let window = Window { entries, stands_alone: true };
    leads_to(&window, verified).then(|| keys.into_iter().zip(window.entries).collect())
}

/// Whether the entries of `window`, in their order, lead from the initial state to `goal`.
fn leads_to(window: &Window<'_>, goal: &State<'static>) -> bool {
    let (model, mut state) = goal.reopen();
    let goal = state.save();
    state.reset();
    let apply = |Entry { event, args, result, .. }: &Entry<'_>| {
        let parsed = model.borrow_mut().push(event.name, args, Some(result));
        parsed.is_ok_and(|(op, _)| state.step(op, &mut Step::among(window, op as usize, 0)).is_ok())
    };
    window.entries.iter().all(apply) && state.is_at(goal)
}

fn restate(kept: &Kept, header: &History, entries: &mut Vec<Entry<'_>>) {
    let (args, result) = args_and_result(&kept.values);
    let mut entry = Entry {
        id: None,
        thread: kept.thread,
        event: kept.event,
        args: args.clone(),
        result: result.clone(),
        pending: false,
        has_sync: kept.has_sync,
        sync: &[],
        links: Vec::new(),
    };
    let mut preceded_by = |name, args: Vec<Value>| {
        let event = Event { name, ret: kept.event.call, commit: None, ..kept.event };
        entries.push(Entry { event, args, result: Value::Null, ..entry.clone() });
    };
    match (kept.event.name, &args[..], &result) {
        ("unlock" | "release", ..) => preceded_by("lock", Vec::new()),
        ("accept", _, offered) => preceded_by("offer", vec![offered.clone()]),
        (_, [_, _], Value::List(_)) => {
            entry.event.name = "insert";
            entry.result = Value::List(vec![true.into(), Value::Null]);
        }
        ("insert", [_, _], _) | ("force_push", ..) => entry.result = Value::Null,
        ("complete_turn", [Value::Int(turn), next @ ..], _) => {
            let first = header.parameter("first").cloned().unwrap_or(Value::Int(0));
            let next = next.first().cloned().unwrap_or(Value::Int(turn.wrapping_add(1)));
            entry.args = vec![first, next];
        }
        _ => {}
    }
    entries.push(entry);
}
