//! The search of one set of operations.
//!
//! It starts with a [`Walk`], which is the quickest where there is little choice. When that stalls on
//! a real-time register or counter, a [`Beam`] takes over.
//!
//! To refute a history, a walk must try every way of spending its pending writes, and with dozens
//! of them there are too many. So once it stops getting further, a generous walk takes turns with
//! it, in which they are never spent. That one has few configurations, and if even it finds no
//! order there is none.

use super::beam::Beam;
use super::budget::{Budget, Exhausted};
use super::outcome::Outcome;
use super::walk::{Mode, Walk};
use crate::problem::Problem;

/// Decides whether `members`, which is ascending, can be ordered.
pub(crate) fn search(
    problem: Problem<'_>,
    members: &[u32],
    budget: &Budget,
) -> Result<Outcome, Exhausted> {
    let mut search = Search::new(problem, members, budget);
    loop {
        if let Some(outcome) = search.advance()? {
            return Ok(outcome);
        }
    }
}

pub(crate) struct Search<'a> {
    strategy: Strategy<'a>,
    /// Whether a beam may yet take over.
    may_switch: bool,
}

enum Strategy<'a> {
    Walks(Box<Walks<'a>>),
    Beam(Box<Beam<'a>>),
}

impl<'a> Search<'a> {
    pub fn new(problem: Problem<'a>, members: &'a [u32], budget: &'a Budget) -> Self {
        Self::start(problem, members, budget, Mode::Fastest)
    }

    /// A slower search, whose dead end is the true one for queues and stacks too.
    pub fn furthest(problem: Problem<'a>, members: &'a [u32], budget: &'a Budget) -> Self {
        Self::start(problem, members, budget, Mode::Furthest)
    }

    fn start(problem: Problem<'a>, members: &'a [u32], budget: &'a Budget, mode: Mode) -> Self {
        let walks = Box::new(Walks::new(problem, members, budget, mode));
        Self { strategy: Strategy::Walks(walks), may_switch: true }
    }

    /// Searches for a short while. `None` means that there is more to do.
    pub fn advance(&mut self) -> Result<Option<Outcome>, Exhausted> {
        /// About what a beam spends on an operation.
        const BEAM_EFFORT: u64 = 256;
        let walks = match &mut self.strategy {
            Strategy::Walks(walks) => walks,
            Strategy::Beam(beam) => return beam.advance(),
        };
        let outcome = walks.advance();
        let is_stalled = match outcome {
            Ok(None) => walks.exact.effort() > BEAM_EFFORT * walks.exact.furthest() as u64,
            Err(Exhausted::Memory) => true,
            _ => false,
        };
        if is_stalled
            && std::mem::take(&mut self.may_switch)
            && let Some(beam) = Beam::new(walks.problem, walks.members, walks.budget)
        {
            self.strategy = Strategy::Beam(Box::new(beam));
            return Ok(None);
        }
        outcome
    }

    /// A measure of the work so far that does not depend on the clock.
    pub fn effort(&self) -> u64 {
        match &self.strategy {
            Strategy::Walks(walks) => walks.exact.effort(),
            Strategy::Beam(beam) => beam.effort(),
        }
    }
}

struct Walks<'a> {
    problem: Problem<'a>,
    members: &'a [u32],
    budget: &'a Budget,
    exact: Walk<'a>,
    generous: Generous<'a>,
}

enum Generous<'a> {
    NotStarted,
    Walking(Box<Walk<'a>>),
    /// It found an order, which shows nothing, or it is not worth starting.
    Useless,
}

impl<'a> Walks<'a> {
    fn new(problem: Problem<'a>, members: &'a [u32], budget: &'a Budget, mode: Mode) -> Self {
        let exact = Walk::new(problem, members, budget, mode);
        // A push that is never spent would grow its container without end.
        let useful = exact.has_pending() && problem.model.discipline().is_none();
        Self {
            problem,
            members,
            budget,
            exact,
            generous: if useful { Generous::NotStarted } else { Generous::Useless },
        }
    }

    fn advance(&mut self) -> Result<Option<Outcome>, Exhausted> {
        let before = self.exact.progress();
        match (self.exact.advance(), &mut self.generous) {
            (Ok(None), _) if self.exact.progress() > before => {}
            (Ok(None), Generous::NotStarted) => {
                self.generous = Generous::Walking(Box::new(Walk::new(
                    self.problem,
                    self.members,
                    self.budget,
                    Mode::Generous,
                )));
            }
            (Ok(None), Generous::Walking(generous)) => match generous.advance() {
                Ok(None) => {}
                Ok(Some(Outcome::Refuted(_))) => {
                    let horizon = |walk: &Walk<'_>| walk.progress().map(|(horizon, _)| horizon);
                    let certain = self.problem.history.has_times()
                        && horizon(&self.exact) == horizon(generous);
                    return Ok(Some(Outcome::Refuted(self.exact.dead_end(certain))));
                }
                _ => self.generous = Generous::Useless,
            },
            (Err(Exhausted::Memory), Generous::Walking(_)) => self.generous = Generous::Useless,
            (result, _) => return result,
        }
        Ok(None)
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::erased::{AnyModel, Parsed};
    use crate::models::CasRegister;
    use crate::{History, Operation, Options, Value};

    /// Short histories end before the generous walk starts, so it is held to the exact one here.
    #[test]
    fn the_generous_walk_refutes_only_what_the_exact_one_does() {
        let mut refuted = 0;
        for seed in 0..20_000 {
            let rng = &mut Rng::with_seed(seed);
            let mut history = History::new("cas-register");
            for thread in 0..10 {
                let values = [0; 2].map(|_| Value::from(rng.u8(..3)));
                let calls = [
                    ("read", 0, values[0].clone()),
                    ("write", 1, Value::Null),
                    ("cas", 2, rng.bool().into()),
                ];
                let (name, arity, result) = rng.choice(calls).unwrap();
                let call = rng.u64(..20);
                let operation =
                    Operation::new(thread, name, &values[..arity]).times(call, call + rng.u64(..4));
                history
                    .push(if rng.bool() { operation.returning(result) } else { operation })
                    .unwrap();
            }
            let mut parsed = Parsed::new(std::sync::Arc::new(CasRegister::default()));
            parsed.push_all(&history).unwrap();
            let budget = Budget::new(&Options::default());
            let members: Vec<u32> = (0..10).collect();
            let refutes = |mode| {
                let outcome =
                    Walk::new(Problem::new(&history, &parsed), &members, &budget, mode).advance();
                matches!(outcome.unwrap().unwrap(), Outcome::Refuted(_))
            };
            if refutes(Mode::Generous) {
                assert!(refutes(Mode::Fastest), "seed {seed}");
                refuted += 1;
            }
        }
        assert!(refuted > 2_000);
    }
}
