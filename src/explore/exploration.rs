//! What an exploration found, and how far it went.

use std::collections::BTreeSet;
use std::fmt;

use ghostlin_checker::Verdict;
use ghostlin_engine::{Failed, Findings, Reductions, Site};
use ghostlin_hooks::guest::{self, Explored};
use parking_lot::Mutex;
use rustc_hash::FxHashSet;

use super::failure::Failure;
use super::fault_kind::FaultKind;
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
    load_buffering: bool,
    pub(crate) sites: FxHashSet<Site>,
    /// Whether it has explored code that is ported, and so seen only a part of what that does.
    pub(crate) is_ported: bool,
    /// How much of the budget of `ghostlin test` code that is not ported has taken.
    pub(crate) guest_cost: u64,
}

/// A copy that lasts, as a [`Limit`] needs. Equal texts share one.
fn interned(text: String) -> &'static str {
    static TEXTS: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
    let mut texts = TEXTS.lock();
    let text = texts.get(&*text).copied().unwrap_or_else(|| text.leak());
    texts.insert(text);
    text
}

impl Exploration {
    pub(super) fn of(findings: Findings<Failure>) -> Self {
        let Findings {
            executions,
            redundant,
            limits,
            failure,
            sites,
            estimate,
            reductions,
            load_buffering,
        } = findings;
        let failure = failure.map(|Failed { mut error, interleaving, replay }| {
            (error.interleaving, error.replay) = (interleaving, replay);
            error
        });
        let limits = limits.into_iter().map(Limit::of).collect();
        let ported = Self { is_ported: true, ..Self::default() };
        Self {
            executions,
            redundant,
            limits,
            failure,
            sites,
            estimate,
            reductions,
            load_buffering,
            ..ported
        }
    }

    pub(super) fn with_guest(explored: Explored<Failure>) -> Self {
        let Explored { findings, details, violation, bounds, unknown, cost } = explored;
        let mut result = Self { is_ported: false, guest_cost: cost, ..Self::of(findings) };
        result.limits.extend(bounds.into_iter().map(Limit::Modelled));
        result.limits.extend(unknown.into_iter().map(interned).map(Limit::Unsupported));
        if let Some(failure) = &mut result.failure {
            failure.details = details;
            // A wrong history comes before whatever its destructor has done.
            if let Some(violation) = violation.filter(|_| failure.object.is_none()) {
                (failure.kind, failure.reason) =
                    (FaultKind::named(&violation.kind), violation.reason);
            }
        }
        result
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

    /// Whether that model had [load buffering](crate::Explorer::load_buffering).
    pub fn has_tried_load_buffering(&self) -> bool {
        self.load_buffering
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
        self.assert_passed_or(self);
    }

    #[track_caller]
    pub(crate) fn assert_passed_or(&self, report: &dyn fmt::Display) {
        if self.verdict() != Verdict::Linearizable {
            guest::announce(self.failure().map(|failure| failure.kind().to_string()));
            panic!("{report}");
        }
    }

    pub(crate) fn absorb(&mut self, other: Self) {
        self.executions += other.executions;
        self.redundant += other.redundant;
        self.estimate = self.estimate.max(other.estimate);
        self.limits.extend(other.limits);
        self.sites.extend(other.sites);
        self.load_buffering |= other.load_buffering;
        self.is_ported |= other.is_ported;
        self.guest_cost += other.guest_cost;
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
            f.write_str("complete")?;
        } else {
            let limits: Vec<_> = self.limits().map(|limit| limit.to_string()).collect();
            write!(f, "NOT complete ({})", limits.join("; "))?;
        }
        if self.load_buffering && self.verdict() == Verdict::Linearizable {
            f.write_str(
                "\nload buffering was tried, but not past acquiring loads, fences or spin hints",
            )?;
        }
        if [Limit::Replayed, Limit::Diverged].iter().all(|limit| self.limits.contains(limit)) {
            f.write_str("\nthe token no longer fits this code: search again for a new one")?;
        } else if self.is_ported && self.verdict() == Verdict::Linearizable {
            f.write_str("\nthe code is ported, so raw memory and dependencies were not seen")?;
        }
        Ok(())
    }
}
