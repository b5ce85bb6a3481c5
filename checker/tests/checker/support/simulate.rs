//! Random runs of correct objects, and a checker that tries every order.
//!
//! Nothing here uses the crate's models, so the tests hold those to a second opinion too.

use std::collections::{BTreeMap, VecDeque};

use fastrand::Rng;
use ghostlin_checker::{History, Operation, Value};

/// A sequential object of any kind. Each `usize` is the operation that put something there.
#[derive(Clone, Default)]
struct Object {
    items: VecDeque<(Value, usize)>,
    entries: BTreeMap<Value, (Value, usize)>,
    held: bool,
    last_unlock: Option<usize>,
}

impl Object {
    /// The result, and the operation to synchronise with. `None` if the operation would block.
    fn run(&mut self, model: &str, op: &Op, index: usize) -> Option<(Value, Option<usize>)> {
        let key = if model == "cas-register" {
            Value::Null
        } else {
            op.args.first().cloned().unwrap_or_default()
        };
        let (old, origin) = self.entries.get(&key).cloned().unzip();
        let mut store =
            |value: &Value| drop(self.entries.insert(key.clone(), (value.clone(), index)));
        let text = |value: Option<&Value>| value.and_then(Value::as_str).unwrap_or("").to_owned();
        let (mut result, mut duty) = (Value::Null, None);
        match (model, op.name, &op.args[..]) {
            ("stack", "push", [value]) => self.items.push_front((value.clone(), index)),
            ("queue", "push", [value]) => self.items.push_back((value.clone(), index)),
            (_, "pop", _) => {
                (result, duty) = self
                    .items
                    .pop_front()
                    .map_or((Value::Null, None), |(value, push)| (value, Some(push)))
            }
            (_, "len", _) => result = (self.items.len() + self.entries.len()).into(),
            ("set", "insert", _) => {
                old.is_none().then(|| store(&Value::Null));
                (result, duty) = (old.is_none().into(), origin);
            }
            ("set", "contains" | "remove", _) => (result, duty) = (old.is_some().into(), origin),
            ("map", "insert", [_, value]) => {
                store(value);
                (result, duty) = (old.into(), origin);
            }
            ("map", "get" | "remove", _) => (result, duty) = (old.into(), origin),
            ("kv", "get", _) => result = text(old.as_ref()).into(),
            (_, "put" | "write", [.., value]) => store(value),
            (_, "append", [_, value]) => store(&(text(old.as_ref()) + &text(Some(value))).into()),
            ("multi-register", "read", _) => result = old.unwrap_or(0.into()),
            (_, "read", _) => result = old.into(),
            (_, "cas", [expected, new]) => {
                let equal = old.unwrap_or_default() == *expected;
                equal.then(|| store(new));
                result = equal.into();
            }
            (_, "try_lock", _) if self.held => result = false.into(),
            (_, "try_lock", _) => (self.held, result, duty) = (true, true.into(), self.last_unlock),
            (_, "unlock", _) if self.held => (self.held, self.last_unlock) = (false, Some(index)),
            _ => return None,
        }
        if op.name == "remove" {
            self.entries.remove(&key);
        }
        Some((result, duty))
    }
}

#[derive(Clone, Debug, Default)]
pub struct Op {
    pub thread: usize,
    /// How many operations of its thread came before it.
    pub rank: u32,
    pub name: &'static str,
    pub args: Vec<Value>,
    pub result: Option<Value>,
    pub call: u64,
    pub ret: u64,
    pub after: Vec<u32>,
    pub sync: Vec<u32>,
    pub commit: Option<u64>,
}

/// What kind of run to make.
#[derive(Clone, Copy, Debug)]
pub struct Plan {
    pub model: &'static str,
    pub operations: usize,
    pub threads: usize,
    /// How many keys and values there are. With 0, every value is new.
    pub values: u32,
    /// The chance that an operation never returns.
    pub pending: f32,
    /// How many events share one tick of the clock.
    pub events_per_tick: u64,
    pub times: bool,
    pub views: bool,
    pub commits: bool,
    pub lengths: bool,
}

impl Plan {
    /// A run with times only, in which every operation returns.
    pub fn new(model: &'static str, operations: usize, threads: usize) -> Self {
        let values = if matches!(model, "stack" | "queue") { 0 } else { 5 };
        Self {
            model,
            operations,
            threads,
            values,
            pending: 0.0,
            events_per_tick: 1,
            times: true,
            views: false,
            commits: false,
            lengths: false,
        }
    }

    fn choose(&self, rng: &mut Rng, index: usize, holds_lock: bool) -> (&'static str, Vec<Value>) {
        let mut value =
            || Value::from(if self.values == 0 { index as u32 } else { rng.u32(..self.values) });
        let (a, b) = (value(), value());
        match (self.model, rng.u8(..6)) {
            ("stack" | "queue" | "set" | "map", _) if self.lengths && rng.u8(..6) == 0 => {
                ("len", vec![])
            }
            ("stack" | "queue", 0..3) => ("push", vec![a]),
            ("stack" | "queue", _) => ("pop", vec![]),
            ("set" | "map", 0..2) => ("remove", vec![a]),
            ("set", 2..4) => ("insert", vec![a]),
            ("set", _) => ("contains", vec![a]),
            ("map", 2..4) => ("insert", vec![a, b]),
            ("kv", 0) => ("put", vec![a, format!("{index},").into()]),
            ("kv", 1..3) => ("append", vec![a, format!("{index},").into()]),
            ("map" | "kv", _) => ("get", vec![a]),
            ("multi-register", 0..3) => ("write", vec![a, b]),
            ("multi-register", _) => ("read", vec![a]),
            ("cas-register", 0..2) => ("write", vec![a]),
            ("cas-register", 2..4) => ("cas", vec![a, b]),
            ("cas-register", _) => ("read", vec![]),
            _ => (if holds_lock { "unlock" } else { "try_lock" }, vec![]),
        }
    }

    /// A linearizable run: each operation takes effect at one instant between its call and return.
    pub fn run(self, rng: &mut Rng) -> Run {
        let width = if self.views { self.threads } else { 0 };
        let idle = Thread {
            running: None,
            took_effect: false,
            holds_lock: false,
            rank: 0,
            returned: vec![0; width],
            called: vec![0; width],
        };
        let mut threads = vec![idle; self.threads];
        let mut alive: Vec<usize> = (0..self.threads).collect();
        // With views, what each operation's thread knew when it took effect.
        let mut released = BTreeMap::new();
        let (mut object, mut ops, mut running) = (Object::default(), Vec::<Op>::new(), 0);
        for event in 0.. {
            if alive.is_empty() || (running == 0 && ops.len() == self.operations) {
                break;
            }
            let (id, now) = (alive[rng.usize(..alive.len())], event / self.events_per_tick);
            if self.views && rng.u8(..8) == 0 {
                let other = threads[rng.usize(..self.threads)].clone();
                threads[id].learn(&other);
            }
            let thread = &mut threads[id];
            let Some(index) = thread.running else {
                if ops.len() < self.operations {
                    let (name, args) = self.choose(rng, ops.len(), thread.holds_lock);
                    (thread.running, thread.took_effect, running) =
                        (Some(ops.len()), false, running + 1);
                    thread.called.get_mut(id).into_iter().for_each(|count| *count += 1);
                    ops.push(Op {
                        thread: id,
                        rank: thread.rank,
                        name,
                        args,
                        call: now,
                        after: thread.returned.clone(),
                        ..Op::default()
                    });
                }
                continue;
            };
            if rng.f32() < self.pending / 2.0 {
                // With views a thread cannot go on, since they count only what returned.
                (ops[index].result, thread.running, running) = (None, None, running - 1);
                alive.retain(|&other| other != id || !self.views);
            } else if thread.took_effect {
                (ops[index].ret, ops[index].sync) = (now, thread.called.clone());
                thread.returned.get_mut(id).into_iter().for_each(|count| *count += 1);
                (thread.running, thread.rank, running) = (None, thread.rank + 1, running - 1);
            } else {
                let (result, duty) =
                    object.run(self.model, &ops[index], index).expect("nothing blocks");
                thread.holds_lock = ops[index].name == "try_lock" && result == true.into();
                (ops[index].result, ops[index].commit, thread.took_effect) =
                    (Some(result), Some(event), true);
                if self.views {
                    duty.inspect(|origin| thread.learn(&released[origin]));
                    released.insert(index, thread.clone());
                }
            }
        }
        Run { plan: self, ops }
    }
}

#[derive(Clone)]
struct Thread {
    running: Option<usize>,
    took_effect: bool,
    holds_lock: bool,
    rank: u32,
    returned: Vec<u32>,
    called: Vec<u32>,
}

impl Thread {
    fn learn(&mut self, other: &Self) {
        let own = self.returned.iter_mut().chain(&mut self.called);
        own.zip(other.returned.iter().chain(&other.called))
            .for_each(|(own, other)| *own = *other.max(own));
    }
}

#[derive(Clone, Debug)]
pub struct Run {
    pub plan: Plan,
    pub ops: Vec<Op>,
}

impl Run {
    pub fn history(&self) -> History {
        let mut history = History::new(self.plan.model);
        for op in &self.ops {
            let mut operation = Operation::new(op.thread, op.name, &op.args);
            if let Some(result) = &op.result {
                operation = operation.returning(result.clone());
            }
            if self.plan.times {
                operation = operation.times(op.call, op.ret);
            }
            if self.plan.views {
                operation = operation.after(&op.after).sync(&op.sync);
            }
            if let Some(commit) = op.commit.filter(|_| self.plan.commits) {
                operation = operation.commit(commit);
            }
            history.push(operation).unwrap();
        }
        history
    }

    /// Changes one thing, which may or may not make the run a violation.
    pub fn disturb(&mut self, rng: &mut Rng) {
        let (first, second) = (rng.usize(..self.ops.len()), rng.usize(..self.ops.len()));
        let other = self.ops[second].clone();
        let op = &mut self.ops[first];
        match (&mut op.result, rng.u8(..5)) {
            (None, _) => {}
            (Some(_), 0) if self.plan.views => {
                op.sync[other.thread] = op.sync[other.thread].saturating_sub(1)
            }
            (Some(_), 1) if self.plan.commits => op.commit = other.commit,
            (Some(Value::Bool(truth)), _) => *truth = !*truth,
            (Some(Value::Int(len)), _) if op.name == "len" => *len ^= 1,
            (Some(result), 2) if op.name == "pop" => {
                *result = other.args.first().cloned().unwrap_or_default()
            }
            (Some(result), _) if op.name == other.name && other.result.is_some() => {
                self.ops[second].result =
                    Some(std::mem::replace(result, other.result.unwrap_or_default()));
            }
            _ => {}
        }
    }

    fn precedes(&self, first: usize, second: usize) -> bool {
        let (a, b) = (&self.ops[first], &self.ops[second]);
        a.result.is_some()
            && ((a.thread == b.thread && first < second)
                || (self.plan.times && a.ret < b.call)
                || (self.plan.views && b.after[a.thread] > a.rank))
    }

    /// The object after `index`, if that may come before everything in `rest`.
    fn after_step(&self, object: &Object, index: usize, rest: &[usize]) -> Option<Object> {
        let op = &self.ops[index];
        if rest.iter().any(|&other| self.precedes(other, index)) {
            return None;
        }
        let mut object = object.clone();
        let (result, duty) = object.run(self.plan.model, op, index)?;
        let synchronised =
            || duty.is_none_or(|origin| op.sync[self.ops[origin].thread] > self.ops[origin].rank);
        op.result
            .as_ref()
            .is_none_or(|claimed| *claimed == result && (!self.plan.views || synchronised()))
            .then_some(object)
    }

    /// Whether `members` can be ordered, by trying every order.
    pub fn can_order(&self, members: &[usize]) -> bool {
        fn extend(run: &Run, object: &Object, rest: &[usize]) -> bool {
            rest.iter().all(|&op| run.ops[op].result.is_none())
                || rest.iter().any(|&next| {
                    run.after_step(object, next, rest).is_some_and(|object| {
                        extend(
                            run,
                            &object,
                            &rest.iter().copied().filter(|&op| op != next).collect::<Vec<_>>(),
                        )
                    })
                })
        }
        extend(self, &Object::default(), members)
    }

    /// Whether an order of `members` may start with `prefix`.
    pub fn may_start_with(&self, members: &[usize], prefix: &[usize]) -> bool {
        let mut rest = members.to_vec();
        let mut step = |object: Object, &next: &usize| {
            rest.remove(rest.iter().position(|&op| op == next)?);
            self.after_step(&object, next, &rest)
        };
        prefix.iter().try_fold(Object::default(), &mut step).is_some()
    }
}
