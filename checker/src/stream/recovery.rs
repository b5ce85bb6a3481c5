//! What happens when the sweep is stuck: the window is searched as any history would be.

use std::ops::RangeInclusive;

use super::candidates::Candidates;
use super::object::Object;
use super::outcome::{Frontier, Open, Stop};
use super::prefix::{Prefix, prefix};
use super::relaxation::{continuation, relaxation};
use super::store::Store;
use super::window::{Entry, Window};
use crate::check::solve;
use crate::problem::{Problem, Start};
use crate::rules::sweep::ENDED;
use crate::search::Budget;
use crate::{Error, History, Options, Report, Verdict, check};

/// How many starts of the window are tried for one from which a violation is certain.
const STARTS: usize = 32;

/// What a search of the window came to, if the stream can go on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Recovery {
    Ordered,
    /// It must be tried again when more has arrived.
    Deferred,
}

impl Object {
    fn has_all_that_matters(&self, frontier: Frontier) -> bool {
        self.lanes.horizon() < frontier.certain || frontier.certain == ENDED
    }

    /// Asked once a round. A search costs the whole window, so that must have grown by a share
    /// since the last, or have stopped growing. And a sleeper that has been woken will soon explain
    /// more than a search would.
    pub(super) fn is_due_for_a_search(&mut self, frontier: Frontier, is_pressed: bool) -> bool {
        let received = self.tally.received;
        let is_idle = std::mem::replace(&mut self.received_before, received) == received;
        let has_grown = received >= self.searched.end;
        match self.has_all_that_matters(frontier) {
            true => is_pressed || has_grown || (is_idle && received > self.searched.start),
            false => is_pressed && has_grown,
        }
    }

    pub(super) fn recover(
        &mut self,
        store: &mut Store,
        frontier: Frontier,
        options: &Options,
    ) -> Result<Recovery, Stop> {
        let is_certain = self.has_all_that_matters(frontier);
        let end = self.end(store, if is_certain { frontier.certain } else { frontier.assumed });
        let is_whole = self.tally.verified == 0;
        let window = continuation(self.prefix(), self.entries(store, end));
        let solved = self.solve(&window, &options.clone().explain(is_certain));
        let has_pending = window.entries.iter().any(|entry| entry.pending);
        let ids: Vec<_> = window.entries.iter().map(|entry| entry.id).collect();
        self.searched = self.tally.received..self.tally.received + ids.len().div_ceil(2) as u64;
        let (history, report) = match solved {
            // A model that is only ever given recordings may know no pending operations.
            Err(_) if has_pending => {
                return Ok(Recovery::Deferred);
            }
            solved => solved?,
        };

        if let Some(omo) = report.omo() {
            let placed = |&op: &usize| Some((ids[op]?, omo.seats[op]?.choice));
            let order: Vec<_> = omo.order().iter().filter_map(placed).collect();
            self.tally.placements.searches += report.placements().searches;
            self.annotation_fault = self.annotation_fault.take().or(report.annotation_fault);
            self.rewind(store);
            self.lanes.follow(store, order.into_iter());
            return Ok(Recovery::Ordered);
        }
        if !is_certain {
            return Ok(Recovery::Deferred);
        }
        self.tally.placements.searches += 1;
        if report.verdict() == Verdict::Violation
            && (is_whole || self.no_candidate_outlasts(store, end))
        {
            return Err(Stop::Violation(Box::new((history, report))));
        }
        let (model, reason) = (history.model(), report.reason().unwrap_or_default());
        Err(self.refute(store, end, options)?.unwrap_or_else(|| {
            Stop::Unknown(match report.verdict() {
                Verdict::Violation => format!(
                    "no order of the {model} history goes on from the one that was verified ({reason}), \
                     but another order of the {} operations that are forgotten might",
                    self.tally.verified
                ),
                _ => format!("the hints give no order of a window of the {model} history, and {reason}"),
            })
        }))
    }

    /// Whether every order of the forgotten operations fails before `end`, and none later than the
    /// verified one, so that the report on that one blames the right operation.
    fn no_candidate_outlasts(&mut self, store: &Store, end: u64) -> bool {
        self.follow_candidates(store, end);
        let Candidates::Refuted(last) = self.candidates else { return false };
        let mut verified = Candidates::start(self.verifier.state().detach());
        verified.follow(store, self.lanes.ids(), last);
        !matches!(verified, Candidates::Refuted(_))
    }

    /// Asked in each round in which it is stuck while a thread sleeps. Gives a violation that none of
    /// the `sleepers` can explain. They are all that was called before `until` and has not arrived.
    pub(super) fn refute_despite<'a>(
        &mut self,
        store: &Store,
        sleepers: impl Iterator<Item = &'a Open>,
        until: u64,
        options: &Options,
    ) -> Option<Stop> {
        // Most often a sleeper has been woken, and is about to return.
        self.rounds_stuck += 1;
        if self.rounds_stuck < 4
            || !self.rounds_stuck.is_power_of_two()
            || self.lanes.horizon() >= until
        {
            return None;
        }
        let end = Some(self.end(store, until)).filter(|&end| self.summary.until <= end)?;
        let mut entries = self.entries(store, end);
        for open in sleepers.filter(|open| open.event.call < end) {
            entries.push(Entry::of_sleeper(open));
        }
        let window = self.relaxation(entries)?;
        let solved = self.solve(&window, options).ok()?;
        (solved.1.verdict() == Verdict::Violation).then(|| Stop::Violation(Box::new(solved)))
    }

    /// Looks for a start of the window from which it has no order whatever came before.
    fn refute(
        &mut self,
        store: &mut Store,
        end: u64,
        options: &Options,
    ) -> Result<Option<Stop>, Error> {
        for attempt in 0..STARTS {
            // A forgotten operation that is still under way at the end might come after the window.
            if self.summary.until > end {
                break;
            }
            if let Some(window) = self.relaxation(self.entries(store, end)) {
                let solved = self.solve(&window, options)?;
                if solved.1.verdict() == Verdict::Violation {
                    return Ok(Some(Stop::Violation(Box::new(solved))));
                }
            }
            let left = self.lanes.trail.iter().take_while(|placed| placed.ret < end).count();
            if left == 0 || self.summary.is_opaque() {
                break;
            }
            let least = if attempt == 0 { 1 } else { left.div_ceil(4) };
            let count = self.calm_start(store, least..=left).unwrap_or(left.div_ceil(4));
            self.settle(store, count, 0)?;
        }
        Ok(None)
    }

    /// How much of the trail to forget, among `counts`, so that the rest of the writes were called
    /// after the forgotten ones returned. If it can, it ends with a write that overlaps no other.
    fn calm_start(&self, store: &Store, counts: RangeInclusive<usize>) -> Option<usize> {
        let unplaced = self.lanes.unplaced().map(|id| store.row(id).event);
        let calls = unplaced.filter(|event| !event.is_read_only()).map(|event| event.call);
        let mut later = calls.min().unwrap_or(u64::MAX);
        let mut writes = Vec::new();
        for (index, placed) in
            self.lanes.trail.iter().enumerate().rev().filter(|(_, it)| !it.read_only)
        {
            let event = store.row(placed.id).event;
            writes.push((index + 1, event, later));
            later = later.min(event.call);
        }
        let (mut until, mut calm) = (self.summary.writes_until, None);
        for (count, event, later) in writes.into_iter().rev() {
            let is_alone = until <= event.call;
            until = until.max(event.ret + 1);
            if until <= later && counts.contains(&count) {
                if is_alone {
                    return Some(count);
                }
                calm = calm.or(Some(count));
            }
        }
        calm
    }

    /// Where the window ends: at the last moment after the horizon at which no operation is under
    /// way, or else at `frontier`.
    fn end(&self, store: &Store, frontier: u64) -> u64 {
        let times =
            self.lanes.ids().map(|id| store.row(id).event).map(|event| (event.call, event.ret));
        let mut times: Vec<_> = times.filter(|&(call, _)| call < frontier).collect();
        times.sort_unstable();
        let (mut busy_until, mut quiet) = (0, None);
        for (call, ret) in times.into_iter().chain([(frontier, 0)]) {
            if busy_until <= call && self.lanes.horizon() < call {
                quiet = Some(call);
            }
            busy_until = busy_until.max(ret + 1);
        }
        quiet.unwrap_or(frontier)
    }

    /// Those that were called before `end`. A prefix of a history that has an order has one too.
    fn entries<'a>(&self, store: &'a Store, end: u64) -> Vec<Entry<'a>> {
        let ids = self.lanes.ids().filter(|&id| store.row(id).event.call < end);
        let mut entries: Vec<_> = ids.map(|id| Entry::of(store, id, end)).collect();
        entries.sort_by_key(|entry| entry.event.ret);
        entries
    }

    fn prefix(&self) -> Option<Prefix<'_>> {
        prefix(&self.summary, self.verifier.state(), &self.header)
    }

    fn relaxation<'a>(&'a self, entries: Vec<Entry<'a>>) -> Option<Window<'a>> {
        relaxation(&self.summary, &*self.model.borrow(), self.prefix(), entries)
    }

    fn solve(&self, window: &Window<'_>, options: &Options) -> Result<(History, Report), Error> {
        let mut history = window.history(&self.header)?;
        let budget = &Budget::new(options);
        let report = if !window.stands_alone {
            let (model, state) = self.verifier.state().reopen();
            let shown = state.describe().unwrap_or_else(|| "another state".into());
            history.set_parameter("starts_from", shown.into());
            model.borrow_mut().push_all(&history)?;
            let (model, start) = (model.borrow(), Start { state: &*state, operations: window });
            solve(
                Problem { start: Some(&start), ..Problem::new(&history, &*model) },
                options,
                budget,
            )
        } else if self.is_built_in {
            check(&history, options)
        } else {
            let (model, options) = (self.model.borrow(), options.clone().threads(1));
            solve(Problem::new(&history, &*model.parse_all(&history)?), &options, budget)
        }?;
        Ok((history, report))
    }
}
