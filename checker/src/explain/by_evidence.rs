//! The faults that need no shrinking, since a read or two show them.

use rustc_hash::FxHashSet;

use super::by_value::valid_part;
use super::reason::{clip, subject};
use super::shrink::Oracle;
use crate::Value;
use crate::effect::Effect;
use crate::monitor::{Cause, Evidence, Judgement, Reading, monitor};
use crate::problem::{Placed, Problem};
use crate::search::{DeadEnd, Outcome};

/// The operations to show for `evidence`.
pub(super) fn operations(
    oracle: &mut Oracle<'_>,
    members: &[u32],
    evidence: &Evidence,
) -> Vec<u32> {
    let mut shown = [&evidence.witnesses[..], &[evidence.culprit]].concat();
    shown.sort_unstable();
    // A few of a counter's adds may happen to have the sum that all of them miss.
    let refuted = [shown, vec![evidence.culprit]].into_iter().find(|ops| oracle.refutes(ops));
    refuted.unwrap_or_else(|| members.to_vec())
}

/// A valid order of as much as comes before the read `culprit`.
pub(super) fn prefix(oracle: &mut Oracle<'_>, members: &[u32], culprit: u32) -> Vec<Placed> {
    let (problem, rows) = (oracle.problem, oracle.problem.history.rows());
    let end = rows[culprit as usize].ret;
    let mut earlier = members.to_vec();
    earlier.retain(|&op| {
        let row = &rows[op as usize];
        if problem.is_read_only(op) { row.ret < end } else { row.call <= end }
    });
    let order = match monitor(problem, &earlier, Reading::default()) {
        Judgement::Order(order) => order,
        Judgement::Evident(sooner) if oracle.afford(64 * earlier.len() + 10_000) => {
            return prefix(oracle, &earlier, sooner.culprit);
        }
        _ => match oracle.search_at_length(&earlier) {
            Some(Outcome::Order(order)) => order.iter().map(|step| step.op).collect(),
            Some(Outcome::Refuted(dead_end)) => {
                dead_end.prefix.iter().map(|step| step.op).collect()
            }
            None => Vec::new(),
        },
    };
    valid_part(problem, &order)
}

pub(super) fn sentence(problem: Problem<'_>, evidence: &Evidence) -> String {
    let show = |value: &Value| clip(value.to_string());
    let clause = match &evidence.cause {
        Cause::NeverAdded(element) => format!("with {}, which was never added", show(element)),
        Cause::AddedLater(element) => {
            format!("with {}, whose add had not been called", show(element))
        }
        Cause::Twice(element) => format!("with {} twice", show(element)),
        Cause::Lost(element) => format!("without {}, whose add had returned", show(element)),
        Cause::Vanished(element) => {
            format!("without {}, which an earlier read had seen", show(element))
        }
        Cause::Skipped { has, lacks } => {
            format!("with {} but without {}, which was added before it", show(has), show(lacks))
        }
        Cause::Forked { has, lacks } => {
            format!(
                "with {} but without {}, and another read saw the reverse",
                show(has),
                show(lacks)
            )
        }
        Cause::Below(least) => format!("but the adds by then come to at least {least}"),
        Cause::Above(most) => format!("but the adds by then come to at most {most}"),
        Cause::Unreachable(None) => "but no order of the adds gives that total".to_owned(),
        Cause::Unreachable(Some(from)) => {
            format!("but no order of the adds leads there from a read of {from}")
        }
        Cause::Backwards(higher) => {
            format!("but an earlier read saw {higher}, and no add is negative")
        }
    };
    match problem.model.effect(evidence.culprit) {
        Some(Effect::Members(members)) => {
            let plural = if members.len() == 1 { "" } else { "s" };
            format!("read returned {} element{plural}, {clause}", members.len())
        }
        _ => format!("{}, {clause}", subject(problem.history, evidence.culprit as usize)),
    }
}

/// If a counter's search was stuck at a read: the read before it, and the adds that were left.
pub(super) fn unreachable_total(
    problem: Problem<'_>,
    members: &[u32],
    dead_end: &DeadEnd,
) -> Option<Evidence> {
    const MOST_ADDS: usize = 16;
    let total = |op| {
        if let Effect::Total { seen, .. } = problem.model.effect(op)? { Some(seen) } else { None }
    };
    total(dead_end.culprit)?;
    let rows = problem.history.rows();
    let before = dead_end.prefix.iter().rposition(|step| total(step.op).is_some());
    let counted: FxHashSet<u32> =
        dead_end.prefix[..before.unwrap_or(0)].iter().map(|step| step.op).collect();
    let end = rows[dead_end.culprit as usize].ret;
    let mut adds = members.to_vec();
    adds.retain(|op| {
        !problem.is_read_only(*op) && !counted.contains(op) && rows[*op as usize].call <= end
    });
    adds.sort_by_key(|&op| rows[op as usize].ret);
    let before = before.map(|index| dead_end.prefix[index].op);
    let witnesses = adds.into_iter().take(MOST_ADDS).chain(before);
    Some(Evidence::new(dead_end.culprit, Cause::Unreachable(before.and_then(total)), witnesses))
}

/// The sentence for a `culprit` that found a value in a register which none of `members` stores.
pub(super) fn unwritten(problem: Problem<'_>, members: &[u32], culprit: u32) -> Option<String> {
    let (seen, is_read) = match problem.model.effect(culprit)? {
        Effect::Read(seen) => (seen?, true),
        Effect::Swap(seen, Some(_)) => (seen?, false),
        _ => return None,
    };
    for effect in problem.effects(members) {
        if let (_, Effect::Write(Some(new)) | Effect::Swap(_, Some(new))) = effect?
            && new == seen
        {
            return None;
        }
    }
    let subject = subject(problem.history, culprit as usize);
    Some(match (is_read, problem.history.name_of(culprit as usize)) {
        (true, "read") => format!("{subject}, a value that was never written"),
        (false, "cas") => format!("{subject}, but {} was never written", clip(seen.to_string())),
        _ => return None,
    })
}
