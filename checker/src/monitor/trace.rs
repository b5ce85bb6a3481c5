//! A queue or stack history reduced to values and ranges of instants.
//!
//! An *instant* is a moment just after a call and just before a return. Any other moment lies in
//! fewer operations than one of these, so no order needs it. The last instant comes after every
//! return, and only pending operations reach it.

use super::judgement::Judgement;
use super::value_index::ValueIndex;
use crate::problem::Problem;
use crate::{Access, History, Step};

/// An operation, with the first and last instants at which it may take effect.
#[derive(Clone, Copy, Debug)]
pub(super) struct Span {
    pub op: u32,
    pub first: u32,
    pub last: u32,
}

/// A value. Without a removal it is a *leftover*.
#[derive(Clone, Copy, Debug)]
pub(super) struct Item {
    pub add: Span,
    pub remove: Option<Span>,
}

/// An operation on a value that was added more than once.
#[derive(Clone, Copy)]
pub(super) struct Repeat {
    pub value: u32,
    pub span: Span,
    pub adds: bool,
}

/// How to read the times of a history.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Reading {
    /// Orders a return before a call at the same time where program order does. That also orders
    /// some pairs which the history leaves open, so it may find an order but refutes nothing.
    pub order_ties: bool,
    /// Asks only for an order that includes whatever returned before this time.
    pub cutoff: Option<u64>,
}

pub(super) struct Trace {
    pub items: Vec<Item>,
    /// The operations on values that were added more than once, which are not among the items.
    pub repeats: Vec<Repeat>,
    pub empties: Vec<Span>,
    /// In call order.
    pub pending_removes: Vec<Span>,
    pub instants: u32,
    /// Whether what is still running at the last instant may be left out.
    pub open_ended: bool,
}

impl Trace {
    /// Pairs removals with additions. That alone may settle the matter.
    pub fn new(problem: Problem<'_>, members: &[u32], reading: Reading) -> Result<Self, Judgement> {
        let (history, rows) = (problem.history, problem.history.rows());
        let (spans, instants) = spans(history, members, reading);
        let running = |span: Span| span.last == instants - 1;
        let accesses = || spans.iter().map(|&span| (span, problem.model.access(span.op)));
        let mut trace = Self {
            items: Vec::with_capacity(members.len() / 2),
            repeats: Vec::new(),
            empties: Vec::new(),
            pending_removes: Vec::new(),
            instants,
            open_ended: reading.cutoff.is_some(),
        };

        let added = accesses().filter_map(|(_, access)| {
            if let Some(Access::Add(value)) = access { Some(value) } else { None }
        });
        let mut by_value = ValueIndex::new(added);
        let mut repeated = Vec::with_capacity(members.len() / 2);
        for (span, access) in accesses() {
            match access.ok_or(Judgement::Undecided)? {
                Access::Add(value) => match by_value.entry(value) {
                    index @ &mut ValueIndex::UNSEEN => {
                        *index = trace.items.len() as u32;
                        trace.items.push(Item { add: span, remove: None });
                        repeated.push(false);
                    }
                    &mut value => {
                        repeated[value as usize] = true;
                        trace.repeats.push(Repeat { value, span, adds: true });
                    }
                },
                Access::Empty if !running(span) => trace.empties.push(span),
                Access::PendingRemove => trace.pending_removes.push(span),
                _ => {}
            }
        }

        // Removals that finished go first, so that one which is cut off cannot displace them.
        let finished = accesses().filter(|&(span, _)| !running(span));
        for (span, access) in
            finished.chain(accesses().filter(|&(span, _)| trace.open_ended && running(span)))
        {
            let Some(Access::Remove(value)) = access else { continue };
            let value = *by_value.entry(value);
            if repeated.get(value as usize) == Some(&true) {
                trace.repeats.push(Repeat { value, span, adds: false });
                continue;
            }
            let fits = |item: &Item| {
                let step = |op| Step::new(history, op as usize, 0, problem.checks_sync);
                item.remove.is_none()
                    && rows[item.add.op as usize].call <= rows[span.op as usize].ret
                    && item.add.first <= span.last
                    && step(span.op).synchronise_with(step(item.add.op).origin()).is_ok()
            };
            match trace.items.get_mut(value as usize) {
                Some(item) if fits(item) => item.remove = Some(span),
                _ if running(span) => {}
                _ => return Err(Judgement::Refuted(vec![span.op])),
            }
        }

        let first_adds = trace.items.iter().zip(0..).filter(|&(_, value)| repeated[value as usize]);
        trace.repeats.extend(first_adds.map(|(item, value)| Repeat {
            value,
            span: item.add,
            adds: true,
        }));
        let mut repeated = repeated.into_iter();
        // An addition that is still running, and that nobody saw, need not have happened.
        trace.items.retain(|item| {
            repeated.next() == Some(false) && (item.remove.is_some() || !running(item.add))
        });
        trace.pending_removes.sort_by_key(|span| span.first);
        Ok(trace)
    }

    /// The additions of few items whose cores cover the instants `from..=to`, as far as any do.
    ///
    /// An item's *core* is the instants at which it is certainly present. A leftover has one only
    /// when no pending removal could have taken it.
    pub fn cover(&self, items: impl Iterator<Item = Item>, from: u32, to: u32) -> Vec<u32> {
        let forever = self.pending_removes.is_empty().then_some(self.instants);
        let core = |item: Item| {
            Some((
                item.add.last + 1,
                item.remove.map(|remove| remove.first).or(forever)?,
                item.add.op,
            ))
        };
        let mut cores: Vec<_> = items
            .filter_map(core)
            .filter(|&(start, end, _)| start <= to && end > from.max(start))
            .collect();
        cores.sort_unstable();
        let mut cores = cores.into_iter().peekable();
        let (mut chosen, mut uncovered) = (Vec::new(), from);
        while let Some(&(start, ..)) = cores.peek()
            && uncovered <= to
        {
            uncovered = uncovered.max(start);
            let reaching = std::iter::from_fn(|| cores.next_if(|&(start, ..)| start <= uncovered));
            if let Some((_, end, add)) =
                reaching.max_by_key(|&(_, end, _)| end).filter(|&(_, end, _)| end > uncovered)
            {
                chosen.push(add);
                uncovered = end;
            }
        }
        chosen
    }

    /// The leftovers that compete for pending removals, if there are any.
    pub fn competing_leftovers(&self) -> impl Iterator<Item = u32> {
        let leftovers = self
            .items
            .iter()
            .filter(|item| item.remove.is_none() && !self.pending_removes.is_empty());
        leftovers.map(|item| item.add.op)
    }
}

/// The span of each member called before the cutoff, and the number of instants.
fn spans(history: &History, members: &[u32], reading: Reading) -> (Vec<Span>, u32) {
    /// Set in an event's index to put it after the others of its time.
    const LATE: u32 = 1 << 31;
    let rows = history.rows();
    let before_cutoff = |time| reading.cutoff.is_none_or(|cutoff| time < cutoff);
    let mut spans = Vec::with_capacity(members.len());
    let mut calls: Vec<(u64, u32)> = Vec::with_capacity(members.len());
    let mut returns: Vec<(u64, u32)> = Vec::with_capacity(members.len());
    // By thread, its latest entry in `returns`.
    let mut latest = vec![usize::MAX; if reading.order_ties { history.threads() } else { 0 }];
    for &op in members {
        let row = &rows[op as usize];
        if !before_cutoff(row.call) {
            continue;
        }
        let index = spans.len() as u32;
        spans.push(Span { op, first: 0, last: u32::MAX });
        let previous = latest.get(row.thread as usize).and_then(|&entry| returns.get_mut(entry));
        match previous {
            Some((time, event))
                if *time == row.call && calls[(*event & !LATE) as usize] < (*time, LATE) =>
            {
                *event &= !LATE;
                calls.push((row.call, index | LATE));
            }
            _ => calls.push((row.call, index)),
        }
        if row.returned && before_cutoff(row.ret) {
            if let Some(entry) = latest.get_mut(row.thread as usize) {
                *entry = returns.len();
            }
            returns.push((row.ret, index | LATE));
        }
    }
    let moment = |&(time, event): &(u64, u32)| (time, event >= LATE);
    calls.sort_by_key(moment);
    returns.sort_by_key(moment);

    let mut calls = calls.into_iter().peekable();
    let mut instants = 0;
    for ret in &returns {
        let opened = instants;
        while let Some((_, event)) = calls.next_if(|call| moment(call) <= moment(ret)) {
            spans[(event & !LATE) as usize].first = opened;
            instants = opened + 1;
        }
        spans[(ret.1 & !LATE) as usize].last = instants - 1;
    }
    for (_, event) in calls {
        spans[(event & !LATE) as usize].first = instants;
    }
    spans.iter_mut().for_each(|span| span.last = span.last.min(instants));
    (spans, instants + 1)
}
