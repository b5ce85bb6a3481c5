//! Every state that some order of the forgotten operations leaves, for a model whose writes the
//! [summary](super::summary) cannot follow.
//!
//! This is just-in-time linearization (Lowe, "Testing for linearizability", 2017), with all the
//! alternatives side by side. Returns are taken in time order. At each, every candidate applies open
//! operations in every way that ends with the one that returns, or is dropped if there is none.
//! Once no candidate is left, the history has no order. The search's beam is the same idea, made fast
//! for registers and counters alone.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::store::{Id, Row, Store};
use crate::erased::State;

/// Where some orders have led.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Candidate {
    /// Its number among the saved `states`.
    state: u32,
    /// The threads of the operations that it has applied before their returns, sorted.
    ahead: SmallVec<[u16; 8]>,
}

pub(super) enum Candidates {
    /// No write has been forgotten.
    Unneeded,
    Following(Configurations),
    /// No order explains the returns up to this time.
    Refuted(u64),
    /// They became too many, or something was forgotten that they had not followed.
    Lost,
}

pub(super) struct Configurations {
    states: State<'static>,
    candidates: Vec<Candidate>,
    /// Every return before this has been taken.
    until: u64,
    /// How many more steps of the model it may take.
    credit: usize,
}

impl Candidates {
    /// Starts from the verified state, which must be the only one.
    pub fn start(mut verified: State<'static>) -> Self {
        let candidates = vec![Candidate { state: verified.save(), ahead: SmallVec::new() }];
        Self::Following(Configurations {
            states: verified,
            candidates,
            until: 0,
            credit: Configurations::MOST_CREDIT,
        })
    }

    /// Takes the returns before `until`. `ids` are the operations in the store, each thread's in
    /// program order, and every operation that was called before `until` has arrived.
    pub fn follow(&mut self, store: &Store, ids: impl Iterator<Item = Id>, until: u64) {
        let Self::Following(all) = self else { return };
        let mut lanes = Vec::<VecDeque<Row<'_>>>::new();
        for row in ids.map(|id| store.row(id)) {
            if row.event.ret >= all.until && row.event.call < until {
                lanes.resize_with(lanes.len().max(row.thread + 1), VecDeque::new);
                lanes[row.thread].push_back(row);
            }
        }
        all.until = all.until.max(until);
        while let Some(&next) =
            lanes.iter().filter_map(VecDeque::front).min_by_key(|it| it.event.ret)
            && next.event.ret < until
        {
            match all.take_return(store, &lanes, next) {
                None => return *self = Self::Lost,
                Some(()) if all.candidates.is_empty() => {
                    return *self = Self::Refuted(next.event.ret);
                }
                Some(()) => lanes[next.thread].pop_front(),
            };
        }
    }
}

impl Configurations {
    const MOST_CANDIDATES: usize = 4096;
    /// The steps that each return earns, which bounds what candidates cost a long run.
    const CREDIT_A_RETURN: usize = 64;
    /// How many saved states it may have no use for, beyond as many as it has a use for.
    const SPARE_STATES: usize = 8;
    const MOST_CREDIT: usize = 1 << 20;

    /// `lanes` has the operations that have not returned. Gives `None` if it gives up.
    fn take_return(
        &mut self,
        store: &Store,
        lanes: &[VecDeque<Row<'_>>],
        returning: Row<'_>,
    ) -> Option<()> {
        self.credit = (self.credit + Self::CREDIT_A_RETURN).min(Self::MOST_CREDIT);
        let (mut seen, mut done, mut newest) = (FxHashSet::default(), Vec::new(), 0);
        while let Some(mut candidate) = self.candidates.pop() {
            if let Ok(index) = candidate.ahead.binary_search(&(returning.thread as u16)) {
                candidate.ahead.remove(index);
                done.push(candidate);
                continue;
            }
            for (thread, lane) in (0..).zip(lanes) {
                let applied = candidate.ahead.iter().filter(|&&other| other == thread).count();
                let Some(&row) =
                    lane.get(applied).filter(|it| it.event.call <= returning.event.ret)
                else {
                    continue;
                };
                let (mut choice, mut choices) = (0, 1);
                while choice < choices {
                    self.credit = self.credit.checked_sub(1)?;
                    self.states.load(candidate.state);
                    let fits = store.step(row, choice, |step| {
                        let fits = self.states.step(row.event.ordinal, step).is_ok();
                        (choice, choices) = (choice + 1, step.choices().max(choices));
                        fits
                    });
                    if !fits {
                        continue;
                    }
                    let mut next =
                        Candidate { state: self.states.save(), ahead: candidate.ahead.clone() };
                    newest = newest.max(next.state);
                    if row.id == returning.id {
                        done.push(next);
                    } else {
                        next.ahead.insert(next.ahead.partition_point(|&it| it < thread), thread);
                        self.candidates.extend(seen.insert(next.clone()).then_some(next));
                    }
                }
            }
            if seen.len().max(done.len()) > Self::MOST_CANDIDATES {
                return None;
            }
        }
        if done.len() > 1 {
            done = FxHashSet::from_iter(done).into_iter().collect();
        }
        if newest as usize > 2 * done.len() + Self::SPARE_STATES {
            self.states.retain(&mut done.iter_mut().map(|candidate| &mut candidate.state));
        }
        self.candidates = done;
        Some(())
    }
}
