//! Delta debugging, and the checks that it pays for.

use crate::monitor::{Judgement, Reading, monitor};
use crate::problem::Problem;
use crate::search::{Budget, Outcome, Search};

/// Answers questions about parts of a history until its allowance is spent. The allowance counts
/// work, not time, so only a timeout makes a refutation shrink differently from run to run.
pub(super) struct Oracle<'a> {
    pub problem: Problem<'a>,
    budget: &'a Budget,
    allowance: u64,
}

impl<'a> Oracle<'a> {
    /// The work that handling one operation counts for.
    const PER_OPERATION: u64 = 16;
    /// What any search may spend, however little is left.
    const SMALL_SEARCH: u64 = 1 << 18;

    pub fn new(problem: Problem<'a>, budget: &'a Budget, operations: usize) -> Self {
        Self {
            problem,
            budget,
            allowance: (1 << 26) + 32 * Self::PER_OPERATION * operations as u64,
        }
    }

    /// Pays for one pass over this many operations, if it still can.
    pub fn afford(&mut self, operations: usize) -> bool {
        self.allowance =
            self.allowance.saturating_sub(Self::PER_OPERATION * (operations as u64 + 1));
        // A short pass is always worth its time.
        self.allowance > 0 && (operations < 1000 || self.budget.check().is_ok())
    }

    /// A search whose dead end, if it ends in one, is as far as any order gets.
    pub fn search(&mut self, problem: Problem<'a>, members: &[u32]) -> Option<Outcome> {
        self.finish(Search::furthest(problem, members, self.budget))
    }

    /// A search that may take several times the allowance, for when it is the only one.
    pub fn search_at_length(&mut self, members: &[u32]) -> Option<Outcome> {
        self.finish_within(Search::new(self.problem, members, self.budget), 4 * self.allowance)
    }

    fn finish(&mut self, search: Search<'_>) -> Option<Outcome> {
        self.finish_within(search, self.allowance / 8)
    }

    fn finish_within(&mut self, mut search: Search<'_>, limit: u64) -> Option<Outcome> {
        let limit = limit.max(Self::SMALL_SEARCH);
        let outcome = loop {
            match search.advance() {
                Ok(None) if search.effort() < limit => {}
                outcome => break outcome.ok().flatten(),
            }
        };
        self.allowance = self.allowance.saturating_sub(search.effort());
        outcome
    }

    /// Whether `members` is known to have no order.
    pub fn refutes(&mut self, members: &[u32]) -> bool {
        // What a monitor finds an order for may yet break a view or a capacity.
        const WORTH_A_SEARCH: usize = 200;
        self.afford(members.len())
            && match monitor(self.problem, members, Reading::default()) {
                Judgement::Refuted(_) | Judgement::Evident(_) => true,
                Judgement::Order(_) if members.len() > WORTH_A_SEARCH => false,
                _ => matches!(
                    self.finish(Search::new(self.problem, members, self.budget)),
                    Some(Outcome::Refuted(_))
                ),
            }
    }
}

/// Takes ever smaller runs out of `units`, from the front, until no single one can go.
///
/// `attempt` is given what would remain. It returns what to keep, which may be less, or `None` if
/// the fault went too.
pub(super) fn minimise<T: Copy>(
    mut units: Vec<T>,
    mut attempt: impl FnMut(Vec<T>) -> Option<Vec<T>>,
) -> Vec<T> {
    /// Keeps the cost linear when a long list will not shrink.
    const MOST_FAILURES: usize = 2048;
    let (mut run, mut failures) = (units.len(), 0);
    while run > 0 {
        let (mut start, before) = (0, units.len());
        while start < units.len() {
            let end = units.len().min(start + run);
            match attempt([&units[..start], &units[end..]].concat()) {
                Some(kept) => units = kept,
                None => (start, failures) = (end, failures + 1 + units.len() / 4096),
            }
            if failures > MOST_FAILURES {
                return units;
            }
        }
        run = if run > 1 {
            run.div_ceil(2).min(units.len())
        } else {
            usize::from(units.len() < before)
        };
    }
    units
}
