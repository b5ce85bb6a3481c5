//! What an exploration found, and how far it went.

use std::collections::BTreeSet;
use std::fmt;

use ghostlin_checker::Verdict;
use ghostlin_engine::{Failed, Findings, Reductions, Site};
use rustc_hash::FxHashSet;

use super::failure::Failure;
use super::limit::Limit;

/// The result of exploring a program.
#[derive(Clone, Debug, Default)]
#[must_use = "an exploration may have found a failure; `assert_passed` checks"]
pub struct Exploration {
    pub(crate) executions: u64,
    pub(crate) redundant: u64,
    pub(crate) limits: BTreeSet<Limit>,
    pub(crate) failure: Option<Failure>,
    estimate: Option<u64>,
    pub(crate) reductions: Reductions,
    pub(crate) sites: FxHashSet<Site>,
}

impl Exploration {
    pub(super) fn of(findings: Findings<Failure>) -> Self {
        let Findings { executions, redundant, limits, failure, sites, estimate, reductions } =
            findings;
        let failure = failure.map(|Failed { mut error, interleaving, replay }| {
            (error.interleaving, error.replay) = (interleaving, replay);
            error
        });
        let limits = limits.into_iter().map(Limit::of).collect();
        Self { executions, redundant, limits, failure, sites, estimate, reductions }
    }

    /// `Linearizable` if nothing failed within the bounds that were asked for, and `Unknown` if a
    /// budget ran out first.
    pub fn verdict(&self) -> Verdict {
        if self.failure.is_some() {
            Verdict::Violation
        } else if self.limits().any(Limit::cut_short) {
            Verdict::Unknown
        } else {
            Verdict::Linearizable
        }
    }

    /// Whether it covered every execution that the engine's model allows. A failure ends a search.
    pub fn is_complete(&self) -> bool {
        self.limits.is_empty() && self.failure.is_none()
    }

    /// Why it is not complete.
    pub fn limits(&self) -> impl Iterator<Item = Limit> {
        self.limits.iter().copied()
    }

    /// How many executions were checked.
    pub fn executions(&self) -> u64 {
        self.executions
    }

    /// How many further runs turned out to repeat other executions.
    pub fn redundant_runs(&self) -> u64 {
        self.redundant
    }

    /// If a budget ended the search: roughly how many executions it has in all. This can be off
    /// by orders of magnitude, and more often too low, while little of the search is done.
    pub fn estimated_executions(&self) -> Option<u64> {
        self.estimate.filter(|_| self.verdict() == Verdict::Unknown)
    }

    /// The failure that ended the search.
    pub fn failure(&self) -> Option<&Failure> {
        self.failure.as_ref()
    }

    /// # Panics
    ///
    /// With the report, unless the verdict is `Linearizable`.
    #[track_caller]
    pub fn assert_passed(&self) {
        assert!(self.verdict() == Verdict::Linearizable, "{self}");
    }

    pub(crate) fn absorb(&mut self, other: Self) {
        self.executions += other.executions;
        self.redundant += other.redundant;
        self.estimate = self.estimate.max(other.estimate);
        self.limits.extend(other.limits);
        self.sites.extend(other.sites);
        self.failure = self.failure.take().or(other.failure);
    }
}

impl fmt::Display for Exploration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(failure) = &self.failure {
            return failure.fmt(f);
        }
        let of =
            self.estimated_executions().map(|all| format!(" of roughly {all}")).unwrap_or_default();
        write!(f, "{}: {} executions{of}, ", self.verdict(), self.executions)?;
        if self.is_complete() {
            return f.write_str("complete");
        }
        let limits: Vec<_> = self.limits().map(|limit| limit.to_string()).collect();
        write!(f, "NOT complete ({})", limits.join("; "))
    }
}
