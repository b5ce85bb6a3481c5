//! What the calls of one execution returned.

use std::fmt;
use std::hash::{Hash, Hasher};

use ghostlin_checker::{History, Value};
use rustc_hash::{FxHashMap, FxHasher};
use smallvec::SmallVec;

use super::plan::Plan;
use super::scenario::Call;

/// A call that was made, and what came of it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Answer {
    /// The parallel threads count from 0, and the one that runs the other parts comes last.
    pub thread: usize,
    /// The operation and its arguments.
    pub call: Call,
    /// `None` if it waits for ever, as the specification allows.
    pub result: Option<Value>,
    /// As reports show it: `pop → 1`.
    label: String,
}

impl Answer {
    /// The same answer, as another thread would have had it with other elements.
    pub(super) fn recast(&self, thread: usize, call: Call, result: Option<Value>) -> Self {
        let label = match &result {
            Some(value) if result != self.result => format!("{call} → {value}"),
            _ => self.label.replacen(&self.call.to_string(), &call.to_string(), 1),
        };
        Self { thread, call, result, label }
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.label)
    }
}

/// The calls of one execution with their results. It prints like a scenario:
/// `push 1 { pop → 1 | pop → null }`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Outcome {
    answers: Vec<Answer>,
    /// How many threads the parallel part has.
    threads: usize,
    /// How many of the last thread's calls are the set-up's.
    in_setup: usize,
}

/// The history's operations by thread, and how many of the last thread's are the set-up's.
fn by_thread(history: &History, plan: &Plan) -> (SmallVec<[usize; 16]>, usize) {
    let mut ops: SmallVec<[usize; 16]> = (0..history.len()).collect();
    ops.sort_by_key(|&op| history.thread_of(op));
    let (parallel, alone) =
        ops.split_at(ops.partition_point(|&op| history.thread_of(op) < plan.threads()));
    let in_setup = match parallel.first() {
        Some(&first) => alone.partition_point(|&op| !history.precedes(first, op)),
        None => alone.len().min(plan.recorded_calls(0)),
    };
    (ops, in_setup)
}

impl Outcome {
    pub(super) fn of(history: &History, plan: &Plan) -> Self {
        let (ops, in_setup) = by_thread(history, plan);
        let answer = |&op: &usize| Answer {
            thread: history.thread_of(op),
            call: Call {
                name: history.name_of(op).to_owned().into(),
                args: history.args_of(op).iter().filter_map(Value::as_int).collect(),
            },
            result: history.result_of(op).cloned(),
            label: history.describe(op),
        };
        Self { answers: ops.iter().map(answer).collect(), threads: plan.threads(), in_setup }
    }

    pub(super) fn with_answers(&self, answers: Vec<Answer>) -> Self {
        Self { answers, ..*self }
    }

    /// Each thread's calls in turn, and then those of the set-up and the final part.
    pub fn answers(&self) -> &[Answer] {
        &self.answers
    }

    /// The answers of the set-up, which is part 0, of a thread, or of the final part.
    pub(super) fn of_part(&self, part: usize) -> &[Answer] {
        let start = |thread| self.answers.partition_point(|answer| answer.thread < thread);
        let (setup, finally) = self.answers[start(self.threads)..].split_at(self.in_setup);
        match part {
            0 => setup,
            _ if part > self.threads => finally,
            _ => &self.answers[start(part - 1)..start(part)],
        }
    }

    /// The results alone, if every call returned.
    pub fn results(&self) -> Option<Vec<Value>> {
        self.answers.iter().map(|answer| answer.result.clone()).collect()
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let part = |part| -> String {
            self.of_part(part).iter().map(|it| &*it.label).collect::<Vec<_>>().join("; ")
        };
        let parallel = (1..=self.threads).map(part).collect::<Vec<_>>().join(" | ");
        match (part(0), part(self.threads + 1)) {
            (setup, finally) if setup.is_empty() && finally.is_empty() => f.write_str(&parallel),
            (setup, finally) => f.write_str(format!("{setup} {{ {parallel} }} {finally}").trim()),
        }
    }
}

/// The distinct outcomes of one scenario, with how many executions gave each.
#[derive(Clone, Debug, Default)]
pub(super) struct Tally(FxHashMap<u64, Vec<(Outcome, u64)>>);

impl Tally {
    pub fn add(&mut self, history: &History, plan: &Plan) {
        let (ops, in_setup) = by_thread(history, plan);
        let mut hasher = FxHasher::default();
        ops.iter().for_each(|&op| history.result_of(op).hash(&mut hasher));
        let args = |op| history.args_of(op).iter().filter_map(Value::as_int);
        let is_same = |(answer, &op): (&Answer, &usize)| {
            (answer.thread, answer.call.name(), answer.result.as_ref())
                == (history.thread_of(op), history.name_of(op), history.result_of(op))
                && args(op).eq(answer.call.args().iter().copied())
        };
        let is_known = |known: &Outcome| {
            (known.answers.len(), known.in_setup) == (ops.len(), in_setup)
                && known.answers.iter().zip(&ops).all(is_same)
        };
        let alike = self.0.entry(hasher.finish()).or_default();
        if let Some((_, count)) = alike.iter_mut().find(|(known, _)| is_known(known)) {
            return *count += 1;
        }
        alike.push((Outcome::of(history, plan), 1));
    }

    /// Adds the outcomes that `images` makes of those that are here. No execution gave them.
    pub fn add_images(&mut self, images: impl FnOnce(Vec<Outcome>) -> Vec<Outcome>) {
        let images =
            images(self.0.values().flatten().map(|(outcome, _)| outcome.clone()).collect());
        self.0.entry(0).or_default().extend(images.into_iter().map(|outcome| (outcome, 0)));
    }

    pub fn drain(&mut self) -> impl Iterator<Item = (Outcome, u64)> {
        self.0.drain().flat_map(|(_, alike)| alike)
    }
}
