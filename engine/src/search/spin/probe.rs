//! Probes: runs that are thrown away, and only show whether a loop ends by itself.
//!
//! The same lines may wait in one call and give up in another, so a probe holds only for the past
//! of the thread that it was made with.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::alone::Purpose;
use super::past::Past;
use super::patience::Patience;
use super::{Cut, Loops, Next};
use crate::execution::Execution;
use crate::limit::Limit;
use crate::search::state::Search;

/// How many steps of pasts a worker keeps. To forget them only costs more probes.
const KEPT_STEPS: usize = 1 << 20;

/// What a loop does alone, while nothing that it reads changes.
#[derive(Clone, Copy)]
pub(super) enum Forecast {
    /// It takes a step that is not one of its own after this many more rounds.
    Ends(u32),
    /// It does not. It `counts_elsewhere` unless every stack has been seen to repeat meanwhile.
    Endless { counts_elsewhere: bool },
}

/// A probe's past, and whether the thread's state had repeated.
type Key = (Past, bool);

#[derive(Default)]
pub(super) struct Probes {
    known: FxHashMap<Key, Forecast>,
    kept_steps: usize,
    /// The probe that this run has made, and the limits that the search had before it.
    current: Option<(Key, BTreeSet<Limit>)>,
    /// What the last probe showed, and at which position of the path. The run that follows it takes
    /// this even if the program has depended on something else, such as the time.
    latest: Option<(usize, Forecast)>,
}

impl Loops {
    /// Whether this run is thrown away.
    pub fn has_probed(&self) -> bool {
        self.probes.current.is_some()
    }
}

impl Search {
    /// What a probe has shown about the running thread's loop, if one has been made.
    pub(super) fn forecast(&mut self, execution: &Execution, repeats: bool) -> Option<Forecast> {
        let (probes, here) = (&mut self.loops.probes, self.run.path.position());
        probes.latest.take_if(|it| it.0 == here).map(|it| it.1).or_else(|| {
            let key = (Past::of(&self.run, execution), repeats);
            probes.known.get(&key).copied()
        })
    }

    pub(super) fn start_probe(&mut self, execution: &Execution, cut: Cut, repeats: bool) -> Next {
        let limit = execution.settings.loops.spin_limit;
        // A probe of a loop whose state has repeated only double-checks, and rounds that write are dear.
        let is_short = repeats && cut.round.own_events(execution).any(|it| it.wrote.is_some());
        let patience = match execution.settings.long_loops.contains(&cut.source) {
            true => Patience::long(&execution.settings, cut.key(execution, &self.run.threads)),
            false => Patience::rounds(if is_short { limit / 8 } else { limit }),
        };
        let key = (Past::of(&self.run, execution), repeats);
        self.loops.probes.current = Some((key, execution.limits.clone()));
        self.start_solo(execution, cut, Purpose::Probe { repeats }, patience);
        Next::GoOn
    }

    pub(super) fn note_forecast(&mut self, forecast: Forecast) {
        self.loops.probes.latest = Some((self.run.path.position(), forecast));
        self.run.abandon();
    }

    /// The run is over. Gives whether it was a probe, and must be made again.
    pub(in crate::search) fn end_probe(&mut self, execution: &mut Execution) -> bool {
        if !self.loops.has_probed() {
            self.loops.probes.latest = None;
            return false;
        }
        // A run that has halted in its probe has left the loop.
        self.leave_loop(execution);
        let probes = &mut self.loops.probes;
        if let Some(((key, limits), (_, forecast))) = probes.current.take().zip(probes.latest) {
            execution.limits = limits;
            probes.kept_steps += key.0.len();
            if probes.kept_steps > KEPT_STEPS {
                probes.known.clear();
                probes.kept_steps = key.0.len();
            }
            probes.known.insert(key, forecast);
        }
        true
    }
}
