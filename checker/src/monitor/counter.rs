//! The bounds of a counter, which can only refute.

use super::judgement::{Cause, Evidence, Judgement};
use crate::effect::Effect;
use crate::problem::Problem;

/// Running sums of some adds, by a time of each.
struct Sums(Vec<(u64, i128, u32)>);

impl Sums {
    fn new(adds: impl Iterator<Item = (u64, i128, u32)>) -> Self {
        let mut sums: Vec<_> = adds.collect();
        sums.sort_unstable();
        for index in 1..sums.len() {
            sums[index].1 += sums[index - 1].1;
        }
        Self(sums)
    }

    /// The sum of those whose times have `passed`, and the last of them.
    fn until(&self, passed: impl Fn(u64) -> bool) -> (i128, Option<u32>) {
        let last = self.0[..self.0.partition_point(|&(time, ..)| passed(time))].last();
        last.map_or((0, None), |&(_, sum, add)| (sum, Some(add)))
    }
}

/// `None` unless `members` are a counter's, and one of its reads is out of bounds.
pub(super) fn judge(problem: Problem<'_>, members: &[u32]) -> Option<Judgement> {
    let row = |op: u32| &problem.history.rows()[op as usize];
    let (mut adds, mut reads) = (Vec::new(), Vec::new());
    for effect in problem.effects(members) {
        match effect? {
            (op, Effect::Add(amount)) => adds.push((op, i128::from(amount))),
            (op, Effect::Total { seen, initial }) => reads.push((op, seen, i128::from(initial))),
            _ => return None,
        }
    }
    let [(rises_called, rises_returned), (falls_called, falls_returned)] = [1, -1].map(|sign| {
        let adds = || adds.iter().filter(move |(_, amount)| amount.signum() == sign);
        (
            Sums::new(adds().map(|&(add, amount)| (row(add).call, amount, add))),
            Sums::new(adds().map(|&(add, amount)| (row(add).ret, amount, add))),
        )
    });

    reads.sort_by_key(|&(read, ..)| row(read).ret);
    // For each read so far, the highest total up to it, and who read that.
    let mut highest: Vec<(i64, u32)> = Vec::with_capacity(reads.len());
    for &(read, seen, initial) in &reads {
        let (call, ret) = (row(read).call, row(read).ret);
        let bound = |certain: &Sums, possible: &Sums| {
            let (sum, last) = certain.until(|time| time < call);
            (initial + sum + possible.until(|time| time <= ret).0, last)
        };
        let (least, last_rise) = bound(&rises_returned, &falls_called);
        let (most, last_fall) = bound(&falls_returned, &rises_called);
        let earlier = highest[..reads.partition_point(|&(other, ..)| row(other).ret < call)].last();
        let evidence = if i128::from(seen) < least {
            Evidence::new(read, Cause::Below(least), last_rise)
        } else if i128::from(seen) > most {
            Evidence::new(
                read,
                Cause::Above(most),
                last_fall.or(rises_called.until(|time| time <= ret).1),
            )
        } else if let Some(&(higher, other)) =
            earlier.filter(|(total, _)| *total > seen && falls_called.0.is_empty())
        {
            Evidence::new(read, Cause::Backwards(higher), [other])
        } else {
            highest.push(highest.last().map_or((seen, read), |&top| top.max((seen, read))));
            continue;
        };
        return Some(Judgement::Evident(evidence));
    }
    None
}
