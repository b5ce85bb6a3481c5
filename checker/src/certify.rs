//! From an order to a verified report.

use crate::omo::Seat;
use crate::problem::{Placed, Problem};
use crate::report::Finding;
use crate::verify::{Rejection, verify};
use crate::{Method, Omo, Placements, Report, Rule, rules};

/// Certifies an order that was found without some operations or some of happens-before. If it does
/// not hold as it is, the rules get to use it as their commit stamps.
pub(crate) fn complete(problem: Problem<'_>, order: &[Placed], method: Method) -> Option<Report> {
    certify(problem, order, method)
        .ok()
        .or_else(|| certify(problem, &rules::follow(problem, order), method).ok())
}

/// The only way to a report that says "linearizable", but for joining those of independent keys.
pub(crate) fn certify(
    problem: Problem<'_>,
    order: &[Placed],
    method: Method,
) -> Result<Report, Rejection> {
    verify(problem, order)?;
    let (omo, placements) = cut(problem, order, method == Method::Rules);
    Ok(Report::new(Finding::Linearizable(omo), method, placements))
}

/// Cuts `order` into generations. If the rules built it, also says which rule placed what.
fn cut(problem: Problem<'_>, order: &[Placed], by_rules: bool) -> (Omo, Placements) {
    let mut seats = vec![None; problem.history.len()];
    let mut counts = Placements::default();
    let mut generation =
        order.iter().filter(|placed| !problem.is_read_only(placed.op)).count() as u32;
    let mut lowest_later_stamp = u64::MAX;
    for &Placed { op, choice } in order.iter().rev() {
        let read_only = problem.is_read_only(op);
        let commit = problem.history.commit_of(op as usize);
        let overtakes = commit.is_none_or(|stamp| lowest_later_stamp < stamp);
        let rule = match (by_rules, read_only, overtakes) {
            (false, ..) => Rule::Found,
            (_, true, false) => Rule::ReadOnly,
            (_, true, true) => Rule::InHindsight,
            (_, false, false) => Rule::Appended,
            (_, false, true) => Rule::Inserted,
        };
        counts.appended += u64::from(rule == Rule::Appended);
        counts.inserted += u64::from(rule == Rule::Inserted);
        counts.in_hindsight += u64::from(rule == Rule::InHindsight);
        counts.read_only += u64::from(by_rules && read_only);
        seats[op as usize] = Some(Seat { generation, choice, rule });
        if !read_only {
            generation -= 1;
            lowest_later_stamp = lowest_later_stamp.min(commit.unwrap_or(u64::MAX));
        }
    }
    let order = order.iter().map(|placed| placed.op as usize).collect();
    (Omo { order, seats }, counts)
}
