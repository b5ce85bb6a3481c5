//! The monitor of a set that only grows, and whose reads return all of it.
//!
//! The reads must form a chain by inclusion, which puts them in order. Each element's first add
//! lies between the last read that lacks it and the first that has it. Nothing else is left open, so
//! placing everything as early as it can go is exact.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::judgement::{Cause, Evidence, Judgement};
use crate::Value;
use crate::effect::Effect;
use crate::history::Row;
use crate::members::Members;
use crate::problem::Problem;

type Read<'a> = (u32, &'a Members);

struct Operations<'a> {
    rows: &'a [Row],
    /// By element, in call order.
    adds: FxHashMap<&'a Value, SmallVec<[u32; 1]>>,
    reads: Vec<Read<'a>>,
}

/// `None` unless `members` are such a set's.
pub(super) fn judge(problem: Problem<'_>, members: &[u32]) -> Option<Judgement> {
    let rows = problem.history.rows();
    let mut set = Operations { rows, adds: FxHashMap::default(), reads: Vec::new() };
    for effect in problem.effects(members) {
        match effect? {
            (op, Effect::Include(element)) => set.adds.entry(element).or_default().push(op),
            (op, Effect::Members(members)) => set.reads.push((op, members)),
            _ => return None,
        }
    }
    set.adds.values_mut().for_each(|adds| adds.sort_by_key(|&add| rows[add as usize].call));
    set.reads.sort_by_key(|&(read, members)| (members.len(), rows[read as usize].call));
    Some(match set.order() {
        Ok(order) => Judgement::Order(order),
        Err(evidence) => Judgement::Evident(set.first_lost_element().unwrap_or(evidence)),
    })
}

/// The members of `larger` that `smaller` lacks, or else one of `smaller` that `larger` lacks.
fn growth<'a>(smaller: &'a Members, larger: &'a Members) -> Result<Vec<&'a Value>, &'a Value> {
    let mut old = smaller.iter().peekable();
    let new = larger.iter().filter(|member| old.next_if_eq(member).is_none()).collect();
    old.next().map_or(Ok(new), Err)
}

impl<'a> Operations<'a> {
    fn row(&self, op: u32) -> &Row {
        &self.rows[op as usize]
    }

    fn order(&self) -> Result<Vec<u32>, Evidence> {
        let mut unseen = self.adds.clone();
        let mut timed: Vec<(u64, u32)> = Vec::new();
        // The latest call in the chain so far, and the element if it is an add's.
        let mut latest: Option<(u32, Option<&Value>)> = None;
        let time = |latest: Option<(u32, _)>| latest.map_or(0, |(op, _)| self.row(op).call);
        let mut previous: Option<Read<'a>> = None;

        for next in self.reads.iter().copied().map(Some).chain([None]) {
            let new = match next {
                Some(read) => self.new_members(previous, read)?,
                None => unseen.keys().copied().collect(),
            };
            let before = latest;
            for element in new {
                let Some(adds) = unseen.remove(element) else {
                    let cause = if self.adds.contains_key(element) {
                        Cause::Twice
                    } else {
                        Cause::NeverAdded
                    };
                    return Err(Evidence::new(
                        next.map_or(0, |(read, _)| read),
                        cause(element.clone()),
                        [],
                    ));
                };
                for (index, &add) in adds.iter().enumerate() {
                    let (row, is_seen) = (self.row(add), index == 0 && next.is_some());
                    if let (Some((read, _)), Some((later, seen))) = (previous, before)
                        && row.ret < time(before)
                    {
                        let lacks = element.clone();
                        return Err(match seen {
                            Some(has) => Evidence::new(
                                read,
                                Cause::Skipped { has: has.clone(), lacks },
                                [add, later],
                            ),
                            None => Evidence::new(later, Cause::Lost(lacks), [add]),
                        });
                    }
                    timed.extend(
                        (row.returned || is_seen).then(|| (row.call.max(time(before)), add)),
                    );
                    if is_seen && row.call > time(latest) {
                        latest = Some((add, Some(element)));
                    }
                }
            }

            let Some((read, members)) = next else { break };
            match latest.filter(|_| self.row(read).ret < time(latest)) {
                Some((add, Some(element))) => {
                    return Err(Evidence::new(read, Cause::AddedLater(element.clone()), [add]));
                }
                Some((later, None)) => return Err(self.vanished(later, (read, members))),
                None if self.row(read).call > time(latest) => latest = Some((read, None)),
                None => {}
            }
            timed.push((time(latest), read));
            previous = next;
        }
        timed.sort_by_key(|&(time, _)| time);
        Ok(timed.into_iter().map(|(_, op)| op).collect())
    }

    fn new_members(
        &self,
        previous: Option<Read<'a>>,
        (read, members): Read<'a>,
    ) -> Result<Vec<&'a Value>, Evidence> {
        let Some((other, fewer)) = previous else { return Ok(members.iter().collect()) };
        growth(fewer, members).map_err(|lacks| {
            if self.row(other).ret < self.row(read).call {
                return Evidence::new(read, Cause::Vanished(lacks.clone()), [other]);
            }
            let cause = match members.iter().find(|member| !fewer.contains(member)) {
                Some(_) if self.row(read).ret < self.row(other).call => {
                    return self.vanished(other, (read, members));
                }
                Some(has) => Cause::Forked { has: has.clone(), lacks: lacks.clone() },
                None => {
                    let mut pairs = members.iter().zip(members.iter().skip(1));
                    Cause::Twice(
                        pairs.find(|(a, b)| a == b).map_or(lacks, |(twice, _)| twice).clone(),
                    )
                }
            };
            Evidence::new(read, cause, [other])
        })
    }

    /// The fault of the read `later`, which lacks something that an `earlier` one has.
    fn vanished(&self, later: u32, (earlier, members): Read<'a>) -> Evidence {
        let fewer = self.reads.iter().find(|(read, _)| *read == later);
        let lacks = members.iter().find(|member| fewer.is_none_or(|(_, it)| !it.contains(member)));
        Evidence::new(later, Cause::Vanished(lacks.cloned().unwrap_or_default()), [earlier])
    }

    /// The first read that lacks an acknowledged element, which is the plainest fault to report.
    fn first_lost_element(&self) -> Option<Evidence> {
        let first_return = |adds: &[u32]| adds.iter().map(|&add| (self.row(add).ret, add)).min();
        let mut acknowledged: Vec<_> = self
            .adds
            .iter()
            .filter_map(|(&element, adds)| Some((element, first_return(adds)?)))
            .collect();
        acknowledged.sort_unstable();
        let mut reads = self.reads.clone();
        reads.sort_by_key(|&(read, _)| self.row(read).ret);
        reads.into_iter().find_map(|(read, members)| {
            let mut members = members.iter().peekable();
            let mut due = acknowledged.iter().filter(|(_, (ret, _))| *ret < self.row(read).call);
            let &(element, (_, add)) = due.find(|(element, _)| {
                while members.next_if(|member| member < element).is_some() {}
                members.peek() != Some(element)
            })?;
            Some(Evidence::new(read, Cause::Lost(element.clone()), [add]))
        })
    }
}
