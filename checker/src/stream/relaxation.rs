//! The two windows that are searched when the sweep is stuck.
//!
//! An order of the *continuation* goes on from the verified order. The *relaxation* has an order
//! whenever the whole history has one, so to refute it is to find a violation.

use rustc_hash::FxHashSet;

use super::prefix::Prefix;
use super::summary::Summary;
use super::window::{Entry, Window};
use crate::erased::AnyModel;
use crate::{Change, Value};

/// How an operation uses the state.
enum Use {
    /// With the part that it reads, unless that may be any.
    Reads(Option<Value>),
    Writes(Change),
}

fn uses(model: &dyn AnyModel, entries: &[Entry<'_>]) -> Vec<Use> {
    let mut model = model.empty();
    let use_of =
        |entry: &Entry<'_>| match model.push(entry.event.name, &entry.args, entry.known_result()) {
            Ok((op, true)) => Use::Reads(model.partition(op)),
            Ok((op, false)) => Use::Writes(model.change(op)),
            Err(_) => Use::Writes(Change::Unknown),
        };
    entries.iter().map(use_of).collect()
}

/// `entries`, after a prefix that can only run in its own order and before all of them.
pub(super) fn continuation<'a>(prefix: Option<Prefix<'a>>, entries: Vec<Entry<'a>>) -> Window<'a> {
    let stands_alone = prefix.is_some();
    let mut all: Vec<_> = prefix.into_iter().flatten().map(|(_, entry)| entry).collect();
    let start = all.len() as u64;
    for (time, entry) in (0..).zip(&mut all) {
        (entry.event.call, entry.event.ret) = (time, time);
    }
    all.extend(entries.into_iter().map(|mut entry| {
        (entry.event.call, entry.event.ret) = (start + entry.event.call, start + entry.event.ret);
        entry
    }));
    Window { entries: all, stands_alone }
}

/// What is left of `entries` and the prefix, at their true times, without all that depends on the
/// order of the forgotten operations. `None` if everything may.
///
/// Take any order of the whole history, and strike out what this leaves out.
///
/// - In a queue or a stack that is whole values, whose removals precede each read that stays.
/// - In a keyed state it is whole parts, and the writes that the last write to a part hides.
/// - Writes that commute leave the verified state, if they precede every other write.
///
/// A read can always be struck out. What remains is an order of the window.
pub(super) fn relaxation<'a>(
    summary: &Summary,
    model: &dyn AnyModel,
    prefix: Option<Prefix<'a>>,
    entries: Vec<Entry<'a>>,
) -> Option<Window<'a>> {
    if summary.is_opaque() || (summary.is_container() && prefix.is_none()) {
        return None;
    }
    let uses = uses(model, &entries);
    let mut contested = FxHashSet::<&Value>::default();
    for (entry, used) in entries.iter().zip(&uses) {
        let call = entry.event.call;
        match used {
            // Without its result, a pending read may be taken for a write: that only allows more.
            Use::Reads(_) | Use::Writes(Change::Adds | Change::Removes) => {}
            Use::Writes(Change::Sets(key) | Change::Clears(key)) => {
                contested.extend(summary.may_precede_a_write_to(key, call).then_some(key));
            }
            // Whether it found the queue full may have depended on a forgotten value.
            Use::Writes(Change::Replaces | Change::Commutes | Change::Unknown) => {
                if summary.may_precede_a_write(call) {
                    return None;
                }
            }
        }
    }
    let is_sure_of = |key: &Value| summary.is_sure_of(key) && !contested.contains(key);
    let is_sure_of_all = contested.is_empty() && summary.is_sure_of_every_part();
    let is_unknown = |used: &Use| matches!(used, Use::Writes(Change::Unknown));
    if !is_sure_of_all && uses.iter().any(is_unknown) {
        return None;
    }
    let stays = |(entry, used): &(Entry<'_>, &Use)| match used {
        Use::Reads(_) if summary.may_precede_a_write(entry.event.call) => false,
        Use::Reads(None) => is_sure_of_all,
        Use::Reads(Some(key)) | Use::Writes(Change::Sets(key) | Change::Clears(key)) => {
            is_sure_of(key)
        }
        Use::Writes(_) => true,
    };

    let stands_alone = prefix.is_some();
    let prefix = prefix.into_iter().flatten().filter(|(key, _)| key.is_none_or(is_sure_of));
    let entries = entries.into_iter().zip(&uses).filter(stays).map(|(entry, _)| entry);
    Some(Window { entries: prefix.map(|(_, entry)| entry).chain(entries).collect(), stands_alone })
}
