//! Finding the threads of a scenario that are alike, and the outcomes that one stands in for.
//!
//! Threads are alike if they make the same calls, none of which knows its thread. Where the harness
//! says that values are opaque, an element that occurs once in the scenario may differ too.

use std::collections::{BTreeMap, BTreeSet};

use ghostlin_checker::Value;

use super::argument::Arg;
use super::outcome::{Answer, Outcome};
use super::plan::{Action, Plan};

/// The threads that are alike, in groups.
#[derive(Debug, Default)]
pub(super) struct Symmetry {
    pub groups: Vec<Vec<usize>>,
    /// Each thread's own elements, in the order of its calls.
    elements: Vec<Vec<i64>>,
}

/// What must be the same in a step of two threads.
#[derive(PartialEq)]
enum Shape {
    /// `None` stands for an element of the thread's own.
    Call(usize, Vec<Option<i64>>),
    Signal(usize),
    Wait(usize),
}

impl Symmetry {
    pub fn of(plan: &Plan) -> Self {
        let description = &plan.description;
        let mut uses = BTreeMap::<i64, usize>::new();
        for step in plan.parts.iter().flatten() {
            if let Action::Call { args, .. } = &step.action {
                args.iter().for_each(|&arg| *uses.entry(arg).or_default() += 1);
            }
        }
        let mut elements = vec![Vec::new(); plan.threads()];
        let mut shape = |thread: usize, action: &Action| match action {
            Action::Call { operation: index, args } => {
                let operation = &description.operations[*index];
                let arg = |(&value, kind)| {
                    let is_own = description.element_results.is_some()
                        && matches!(kind, &Arg::Fresh)
                        && uses[&value] == 1;
                    elements[thread].extend(is_own.then_some(value));
                    (!is_own).then_some(value)
                };
                let is_anonymous = !operation.knows_thread && operation.state.is_none();
                is_anonymous.then(|| {
                    Shape::Call(*index, args.iter().zip(&operation.args).map(arg).collect())
                })
            }
            Action::Signal(flag) => Some(Shape::Signal(*flag)),
            Action::Wait(flag) => Some(Shape::Wait(*flag)),
            Action::Random(_) | Action::Legs(_) | Action::Maintain(_) => None,
        };
        let shapes: Vec<Option<Vec<_>>> = (0..plan.threads())
            .map(|thread| {
                plan.parts[thread + 1].iter().map(|step| shape(thread, &step.action)).collect()
            })
            .collect();
        let mut groups = Vec::<Vec<usize>>::new();
        for thread in (0..shapes.len()).filter(|&thread| shapes[thread].is_some()) {
            match groups.iter_mut().find(|group| shapes[group[0]] == shapes[thread]) {
                Some(group) => group.push(thread),
                None => groups.push(vec![thread]),
            }
        }
        groups.retain(|group| group.len() > 1);
        Self { groups, elements }
    }

    /// The answers as they are if two threads, and their elements, change places.
    fn swapped(&self, plan: &Plan, answers: &[Answer], a: usize, b: usize) -> Vec<Answer> {
        let pairs =
            || self.elements[a].iter().zip(&self.elements[b]).flat_map(|(&x, &y)| [(x, y), (y, x)]);
        let rename = |value: i64| pairs().find(|pair| pair.0 == value).map_or(value, |pair| pair.1);
        fn renamed(result: &Value, rename: &impl Fn(i64) -> i64) -> Value {
            match result {
                Value::Int(value) => Value::Int(rename(*value)),
                Value::List(items) => {
                    Value::List(items.iter().map(|item| renamed(item, rename)).collect())
                }
                other => other.clone(),
            }
        }
        let swap = |answer: &Answer| {
            let thread = [(a, b), (b, a)]
                .into_iter()
                .find(|it| it.0 == answer.thread)
                .map_or(answer.thread, |it| it.1);
            let mut call = answer.call.clone();
            call.args.iter_mut().for_each(|arg| *arg = rename(*arg));
            let gives_elements =
                plan.description.element_results.iter().flatten().any(|name| *name == call.name());
            let result = answer
                .result
                .as_ref()
                .map(|it| if gives_elements { renamed(it, &rename) } else { it.clone() });
            answer.recast(thread, call, result)
        };
        let mut swapped: Vec<_> = answers.iter().map(swap).collect();
        swapped.sort_by_key(|answer| answer.thread);
        swapped
    }

    /// The outcomes that `found` stand in for, and that are not among them.
    pub fn images(&self, plan: &Plan, found: Vec<Outcome>) -> Vec<Outcome> {
        let (mut known, mut images) = (BTreeSet::from_iter(found.clone()), Vec::new());
        let mut open = found;
        while let Some(outcome) = open.pop() {
            for pair in self.groups.iter().flat_map(|group| group.windows(2)) {
                let answers = self.swapped(plan, outcome.answers(), pair[0], pair[1]);
                let image = outcome.with_answers(answers);
                if known.insert(image.clone()) {
                    open.push(image.clone());
                    images.push(image);
                }
            }
        }
        images
    }
}
