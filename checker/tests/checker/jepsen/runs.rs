//! Random Jepsen runs of correct objects, their spellings, and a checker that tries every order.
//! Nothing here uses the crate.

use std::collections::{BTreeMap, HashSet};

use fastrand::Rng;

/// An entry's process, type, function and value, the first and last in EDN.
pub type Entry = (String, &'static str, &'static str, String);

/// The entries as `history.edn`, `history.txt`, `jepsen.log` and JSON.
pub fn spellings(entries: &[Entry]) -> [String; 4] {
    let json = |edn: &str| {
        let word = |word: &str| match word.strip_prefix(':') {
            Some(keyword) => format!("{keyword:?}"),
            None => word.replace("nil", "null"),
        };
        let spaced = edn.replace("#{", "[").replace('}', "]").replace('[', "[ ").replace(']', " ]");
        spaced
            .split_whitespace()
            .map(word)
            .collect::<Vec<_>>()
            .join(",")
            .replace("[,", "[")
            .replace(",]", "]")
    };
    let mut files = [const { String::new() }; 4];
    for (process, kind, f, value) in entries {
        let event = format!("{process}\t:{kind}\t:{f}\t{value}\n");
        files[0] += &format!("{{:type :{kind}, :process {process}, :f :{f}, :value {value}}}\n");
        files[1] += &event;
        files[2] += &format!(
            "2025-01-02 03:04:05,678{{GMT}}\tINFO\t[jepsen worker 0] jepsen.print: {event}"
        );
        files[3] += &format!(
            "{{\"type\":{kind:?},\"process\":{},\"f\":{f:?},\"value\":{}}}\n",
            json(process),
            json(value)
        );
    }
    files
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Register,
    Counter,
    /// A counter whose adds have both signs.
    TwoWayCounter,
    Set,
    Queue,
    Lock,
}

#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub kind: Kind,
    pub clients: usize,
    pub operations: usize,
    /// With 0 the run has no keys.
    pub keys: usize,
    /// How many values or amounts there are. With 0, each is new.
    pub values: i64,
    /// The share of operations that time out.
    pub timeouts: f32,
}

/// Any object is a list of numbers: nothing or a value, a total, members, items, or a holder.
type Object = Vec<i64>;

/// Objects, each with the calls that were left and their steps so far.
type Tried = HashSet<(Object, Vec<(usize, usize)>)>;

#[derive(Clone, Debug)]
pub struct Op {
    process: usize,
    pub key: usize,
    pub f: &'static str,
    args: Vec<i64>,
    /// What a read, a dequeue or a drain returned.
    pub seen: Vec<i64>,
    call: usize,
    end: usize,
    pub ending: &'static str,
}

impl Op {
    /// Takes one atomic step, and gives what it saw. `None` if it is refused.
    fn step(&self, kind: Kind, object: &mut Object) -> Option<Vec<i64>> {
        match (self.f, &self.args[..]) {
            ("read", _)
                if object.is_empty() && matches!(kind, Kind::Counter | Kind::TwoWayCounter) =>
            {
                return Some(vec![0]);
            }
            ("read", _) => return Some(object.clone()),
            ("dequeue" | "drain", _) => return Some(object.drain(..object.len().min(1)).collect()),
            ("write", _) => object.clone_from(&self.args),
            ("cas", &[old, new]) if *object == [old] => *object = vec![new],
            ("add", &[member]) if kind == Kind::Set => {
                if let Err(place) = object.binary_search(&member) {
                    object.insert(place, member);
                }
            }
            ("add", &[amount]) => *object = vec![object.iter().sum::<i64>() + amount],
            ("enqueue", &[item]) => object.push(item),
            ("acquire", _) if object.is_empty() => object.push(1),
            ("release", _) => drop(object.pop()?),
            _ => return None,
        }
        Some(Vec::new())
    }
}

#[derive(Clone, Debug)]
pub struct Run {
    shape: Shape,
    pub ops: Vec<Op>,
}

impl Shape {
    fn invoke(&self, rng: &mut Rng, number: usize) -> (&'static str, Vec<i64>) {
        let mut value = || if self.values == 0 { number as i64 } else { rng.i64(1..=self.values) };
        let (a, b) = (value(), value());
        let drains = self.operations < 20 || number + self.clients > self.operations;
        match (self.kind, rng.u8(..6)) {
            (Kind::Register, 0 | 1) => ("write", vec![a]),
            (Kind::Register, 2 | 3) => ("cas", vec![a, b]),
            (Kind::TwoWayCounter, 0) => ("add", vec![-a]),
            (Kind::Counter | Kind::TwoWayCounter | Kind::Set, 0..3) => ("add", vec![a]),
            (Kind::Set, _) if self.operations > 100 && rng.u8(..20) > 0 => ("add", vec![a]),
            (Kind::Queue, 0..3) => ("enqueue", vec![a]),
            (Kind::Queue, 3 | 4) if drains => ("drain", vec![]),
            (Kind::Queue, _) => ("dequeue", vec![]),
            (Kind::Lock, 0..3) => ("acquire", vec![]),
            (Kind::Lock, _) => ("release", vec![]),
            _ => ("read", vec![]),
        }
    }

    pub fn run(self, rng: &mut Rng) -> Run {
        let mut objects: BTreeMap<usize, Object> = BTreeMap::new();
        // Each client's process, and its operation with whether that has had its effect.
        let mut clients: Vec<(usize, Option<(usize, bool)>)> =
            (0..self.clients).map(|id| (id, None)).collect();
        let (mut ops, mut stragglers) = (Vec::<Op>::new(), Vec::<usize>::new());
        for now in 0.. {
            if ops.len() == self.operations && clients.iter().all(|(_, running)| running.is_none())
            {
                break;
            }
            if !stragglers.is_empty() && rng.u8(..16) == 0 {
                let op = &ops[stragglers.swap_remove(rng.usize(..stragglers.len()))];
                op.step(self.kind, objects.entry(op.key).or_default());
            }
            let (process, running) = &mut clients[rng.usize(..self.clients)];
            match *running {
                None if ops.len() < self.operations => {
                    let ((f, args), key) =
                        (self.invoke(rng, ops.len()), rng.usize(..self.keys.max(1)));
                    *running = Some((ops.len(), false));
                    ops.push(Op {
                        process: *process,
                        key,
                        f,
                        args,
                        seen: vec![],
                        call: now,
                        end: 0,
                        ending: "ok",
                    });
                }
                None => {}
                Some((index, done)) if rng.f32() < self.timeouts / 2.0 => {
                    (ops[index].ending, ops[index].end, *running) = ("info", now, None);
                    stragglers.extend((!done && rng.bool()).then_some(index));
                    *process += self.clients;
                }
                Some((index, true)) => (ops[index].end, *running) = (now, None),
                Some((index, false)) => {
                    let op = &mut ops[index];
                    let seen = op.step(self.kind, objects.entry(op.key).or_default());
                    let goes_on =
                        op.f == "drain" && seen.as_ref().is_some_and(|seen| !seen.is_empty());
                    *running = Some((index, !goes_on));
                    op.ending = if seen.is_some() { "ok" } else { "fail" };
                    op.seen.extend(seen.into_iter().flatten());
                }
            }
        }
        Run { shape: self, ops }
    }
}

impl Run {
    /// Changes what one operation reports, which may or may not make a violation.
    pub fn disturb(&mut self, rng: &mut Rng) {
        let other = self.ops[rng.usize(..self.ops.len())].clone();
        let (index, kind) = (rng.usize(..self.ops.len()), self.shape.kind);
        let op = &mut self.ops[index];
        let is_list = op.f == "drain" || kind == Kind::Set;
        match (op.f, rng.u8(..4)) {
            ("read" | "dequeue" | "drain", 0) if other.f == op.f && other.ending == "ok" => {
                op.seen = other.seen
            }
            ("drain", 1) => rng.shuffle(&mut op.seen),
            ("read" | "drain", 2) if is_list && !op.seen.is_empty() => {
                op.seen.remove(rng.usize(..op.seen.len()));
            }
            ("read" | "drain", _) if is_list => op.seen.extend(other.args),
            ("read" | "dequeue", _) => op.seen.iter_mut().for_each(|seen| *seen += rng.i64(-2..3)),
            (_, 0) if op.ending != "info" => {
                op.ending = if op.ending == "ok" { "fail" } else { "ok" }
            }
            _ => {}
        }
        if kind == Kind::Set {
            op.seen.sort_unstable();
        }
    }

    pub fn entries(&self) -> Vec<Entry> {
        let edn = |op: &Op, numbers: &[i64], is_list: bool| {
            let words = numbers.iter().map(i64::to_string).collect::<Vec<_>>().join(" ");
            let value = match numbers {
                _ if is_list || op.f == "cas" => format!("[{words}]"),
                [] => "nil".to_owned(),
                _ => words,
            };
            if self.shape.keys == 0 { value } else { format!("[{} {value}]", op.key) }
        };
        let mut entries = BTreeMap::new();
        for op in &self.ops {
            let invoked = edn(op, &op.args, false);
            let is_list = op.f == "drain" || self.shape.kind == Kind::Set;
            let reports = op.ending == "ok" && op.args.is_empty();
            let completed = if reports { edn(op, &op.seen, is_list) } else { invoked.clone() };
            entries.insert(op.call, (op.process.to_string(), "invoke", op.f, invoked));
            entries.insert(op.end, (op.process.to_string(), op.ending, op.f, completed));
        }
        entries.into_values().collect()
    }

    /// The keys whose operations have no order.
    pub fn failing_keys(&self) -> Vec<usize> {
        let fails = |&key: &usize| {
            let ops = self.ops.iter().filter(|op| op.key == key && op.ending != "fail");
            !self.can_order(&Object::new(), ops.map(|op| (op, 0)).collect(), &mut HashSet::new())
        };
        (0..self.shape.keys.max(1)).filter(fails).collect()
    }

    /// Each of `rest` comes with the steps that it has taken, of which a drain has several.
    fn can_order(&self, object: &Object, rest: Vec<(&Op, usize)>, tried: &mut Tried) -> bool {
        if !tried
            .insert((object.clone(), rest.iter().map(|(op, steps)| (op.call, *steps)).collect()))
        {
            return false;
        }
        let returns = rest.iter().filter(|(op, _)| op.ending == "ok").map(|(op, _)| op.end);
        let Some(horizon) = returns.min() else { return true };
        rest.iter().enumerate().filter(|(_, (op, _))| op.call < horizon).any(
            |(index, &(op, steps))| {
                let mut next = object.clone();
                let Some(seen) = op.step(self.shape.kind, &mut next) else { return false };
                let fits = match (op.ending, op.f) {
                    ("info", _) => next != *object,
                    (_, "drain") => seen.first() == op.seen.get(steps),
                    _ => seen == op.seen,
                };
                let mut rest = rest.clone();
                if op.f == "drain" && !seen.is_empty() {
                    rest[index].1 += 1;
                } else {
                    rest.remove(index);
                }
                fits && self.can_order(&next, rest, tried)
            },
        )
    }
}
