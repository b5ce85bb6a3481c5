//! From a failed search to a few operations and a sentence.

use crate::Model;
use crate::problem::Problem;
use crate::search::DeadEnd;

/// Why a history is not linearizable.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    pub(crate) operations: Vec<usize>,
    pub(crate) culprit: usize,
    pub(crate) prefix: Vec<usize>,
    pub(crate) reason: String,
}

impl Fault {
    /// A small set of operations that cannot be ordered, ascending.
    pub fn operations(&self) -> &[usize] {
        &self.operations
    }

    /// The one of them that the sentence is about.
    pub fn culprit(&self) -> usize {
        self.culprit
    }

    /// The longest valid order found.
    pub fn prefix(&self) -> &[usize] {
        &self.prefix
    }
}

pub(crate) fn explain<M: Model>(problem: Problem<'_, M>, dead_end: DeadEnd) -> Fault {
    let history = problem.history;
    let culprit = dead_end.culprit as usize;
    let prefix: Vec<usize> = dead_end
        .prefix
        .iter()
        .map(|placed| placed.op as usize)
        .collect();
    let mut operations = prefix[prefix.len().saturating_sub(12)..].to_vec();
    operations.push(culprit);
    operations.sort_unstable();
    let state = problem.replay(dead_end.prefix.iter().copied());
    let refusal = state.and_then(|mut state| problem.fit(&mut state, dead_end.culprit).err());
    let subject = format!(
        "{} returned {}",
        history.describe_call(culprit),
        history.result_of(culprit).cloned().unwrap_or_default()
    );
    let reason = match refusal.and_then(|refusal| refusal.unsynchronised?.operation(history)) {
        Some(origin) => format!(
            "{subject} without synchronising with {}",
            history.describe_call(origin)
        ),
        None => format!("{subject}, which no order allows"),
    };
    Fault {
        operations,
        culprit,
        prefix,
        reason,
    }
}
