//! From a refutation to a few operations and a sentence.
//!
//! Deleting operations at will would be easy and useless: without its push, any pop is at fault. So
//! a queue or stack history loses whole values, which cannot make a valid history invalid. Any other
//! loses writes only while what the culprit saw, and what it should have seen, stay as they were.

mod by_evidence;
mod by_prefix;
mod by_value;
mod reason;
mod shrink;

use reason::Diagnosis;
use shrink::Oracle;

use crate::monitor::Evidence;
use crate::problem::{Placed, Problem};
use crate::search::{Budget, DeadEnd, Outcome};

/// Why a history is not linearizable.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    pub(crate) operations: Vec<usize>,
    pub(crate) culprit: usize,
    /// The operation that the culprit failed to synchronise with.
    pub(crate) unsynchronised: Option<usize>,
    pub(crate) prefix: Vec<usize>,
    /// For each step of `prefix`, its nondeterministic choice.
    pub(crate) choices: Vec<u32>,
    pub(crate) reason: String,
}

impl Fault {
    fn new(operations: Vec<u32>, prefix: Vec<Placed>, diagnosis: Diagnosis) -> Self {
        Self {
            operations: operations.into_iter().map(|op| op as usize).collect(),
            culprit: diagnosis.culprit,
            unsynchronised: diagnosis.unsynchronised,
            choices: prefix.iter().map(|placed| placed.choice).collect(),
            prefix: prefix.into_iter().map(|placed| placed.op as usize).collect(),
            reason: diagnosis.sentence,
        }
    }

    /// A small set of operations that cannot be ordered even on their own, ascending.
    pub fn operations(&self) -> &[usize] {
        &self.operations
    }

    /// The one of them that the reason speaks of.
    pub fn culprit(&self) -> usize {
        self.culprit
    }

    /// The longest valid prefix of an order that the checker found: the one that gets furthest in
    /// real time, or without times the one with the most operations. When the history was split by
    /// key, it holds the operations of the key at fault.
    pub fn prefix(&self) -> &[usize] {
        &self.prefix
    }
}

#[derive(Clone)]
pub(crate) enum Refutation {
    /// With the operations that it suspects.
    Monitor(Vec<u32>),
    Evident(Evidence),
    Search(DeadEnd),
}

/// Explains why `members` cannot be ordered.
pub(crate) fn explain(
    problem: Problem<'_>,
    members: &[u32],
    refutation: Refutation,
    budget: &Budget,
) -> Fault {
    let mut oracle = Oracle::new(problem, budget, members.len());
    let (operations, prefix, culprit): (Vec<u32>, Vec<Placed>, _) = match refutation {
        Refutation::Monitor(suspects) => {
            let (operations, prefix) = by_value::earliest_fault(&mut oracle, members, &suspects);
            (operations, prefix, None)
        }
        Refutation::Evident(evidence) => {
            let operations = by_evidence::operations(&mut oracle, members, &evidence);
            let prefix = by_evidence::prefix(&mut oracle, members, evidence.culprit);
            let sentence = by_evidence::sentence(problem, &evidence);
            return Fault::new(operations, prefix, Diagnosis::of(evidence.culprit, sentence));
        }
        Refutation::Search(dead_end)
            if let Some(evidence) = by_evidence::unreachable_total(problem, members, &dead_end) =>
        {
            let operations = by_evidence::operations(&mut oracle, members, &evidence);
            let sentence = by_evidence::sentence(problem, &evidence);
            return Fault::new(
                operations,
                dead_end.prefix,
                Diagnosis::of(evidence.culprit, sentence),
            );
        }
        Refutation::Search(DeadEnd { prefix, culprit, .. })
            if let Some(sentence) = by_evidence::unwritten(problem, members, culprit) =>
        {
            return Fault::new(vec![culprit], prefix, Diagnosis::of(culprit, sentence));
        }
        Refutation::Search(mut dead_end) => {
            if problem.model.discipline().is_some()
                && let Some(Outcome::Refuted(further)) = oracle.search(problem, members)
            {
                dead_end = further;
            }
            let (operations, culprit) = match by_value::shrink(&mut oracle, members, members) {
                Some(operations) => (operations, None),
                None => {
                    (by_prefix::shrink(&mut oracle, members, &mut dead_end), Some(dead_end.culprit))
                }
            };
            (operations, dead_end.prefix, culprit)
        }
    };
    let diagnosis =
        reason::diagnose(&mut oracle, &operations, culprit.map(|culprit| (culprit, &prefix[..])));
    Fault::new(operations, prefix, diagnosis)
}
