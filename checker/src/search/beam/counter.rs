//! The layers of a counter that moves one way only: one for each total that was read.
//!
//! The totals put the reads in order, so what is left is to fill each gap between two of them with
//! adds of exactly that sum. Of adds of one amount, the one that returns first goes first, and
//! pending ones last.
//!
//! A node's state is the position of the first add to return that has no place. Nothing that is
//! called after that return can have one.

use super::frontier::{Layers, Node, Pass};
use super::levels::Level;
use super::pending::Class;
use super::schedule::{Entry, Schedule};
use crate::History;
use crate::effect::Effect;
use crate::problem::Problem;
use crate::search::budget::Exhausted;

/// An add that may go into the current gap.
#[derive(Clone, Copy)]
struct Candidate {
    amount: i128,
    source: Source,
    /// The next candidate that is worth trying if this one is left out.
    skip_to: usize,
    /// The sum of this candidate and those after it.
    reach: i128,
}

#[derive(Clone, Copy)]
enum Source {
    Open {
        position: u32,
    },
    /// The `left` pending adds of a class.
    Pending {
        class: usize,
        left: u32,
    },
}

pub(super) struct Counter<'a> {
    history: &'a History,
    /// The adds of 0, which fit anywhere.
    zeros: Vec<u32>,
    schedule: Schedule<i128>,
    pending: Vec<Class<i128>>,
    levels: Vec<Level>,
    mean_amount: f64,
    candidates: Vec<Candidate>,
}

/// The filling of one gap from one node.
struct Filling<'a, 'b> {
    level: &'a Level,
    /// In a relaxed pass, the adds called by this time may have had a place before it started.
    optional_until: Option<u64>,
    pass: &'a mut Pass<'b>,
    filled: &'a mut Vec<Node>,
    /// How many more steps it may try.
    allowance: usize,
}

impl Filling<'_, '_> {
    fn is_optional(&self, add: &Entry<i128>) -> bool {
        Some(add.call) <= self.optional_until
    }

    fn may_go_on(&mut self) -> Result<bool, Exhausted> {
        self.pass.work += 4;
        self.pass.narrowed |= self.allowance == 0;
        self.pass.poll()?;
        Ok(self.allowance.checked_sub(1).map(|left| self.allowance = left).is_some())
    }
}

impl<'a> Counter<'a> {
    pub fn new(problem: Problem<'a>, members: &[u32]) -> Option<Self> {
        let (history, rows) = (problem.history, problem.history.rows());
        let (mut adds, mut zeros, mut reads) = (Vec::new(), Vec::new(), Vec::new());
        for effect in problem.effects(members) {
            match effect? {
                (op, Effect::Add(0)) => zeros.push(op),
                (op, Effect::Add(amount)) => adds.push((op, i128::from(amount))),
                (op, Effect::Total { seen, initial }) => {
                    reads.push((op, i128::from(seen) - i128::from(initial)))
                }
                _ => return None,
            }
        }
        if adds.iter().all(|&(_, amount)| amount <= 0) {
            adds.iter_mut().chain(&mut reads).for_each(|(_, amount)| *amount = -*amount);
        } else if adds.iter().any(|&(_, amount)| amount < 0) {
            return None;
        }

        let mean_amount =
            adds.iter().map(|&(_, amount)| amount as f64).sum::<f64>() / adds.len().max(1) as f64;
        let (returned, pending): (Vec<_>, Vec<_>) =
            adds.into_iter().partition(|&(op, _)| rows[op as usize].returned);
        let mut pending = Class::group(history, pending.into_iter());
        pending.sort_unstable_by_key(|class| -class.action);
        let schedule = Schedule::new(history, returned)?;
        let levels = Level::group(history, reads, &schedule);
        Some(Self {
            history,
            zeros,
            schedule,
            pending,
            levels,
            mean_amount,
            candidates: Vec::new(),
        })
    }

    /// Moves the state of `node` past the adds that have a place.
    fn skip_placed(&self, mut node: Node) -> Node {
        while let Some(add) = self.schedule.entries.get(node.state as usize)
            && node.used & add.bit() != 0
        {
            node.used &= !add.bit();
            node.state += 1;
        }
        node
    }

    fn place(&self, mut node: Node, position: u32, pass: &mut Pass<'_>) -> Node {
        let add = &self.schedule.entries[position as usize];
        node.used |= add.bit();
        node.trail = pass.trail.extend(node.trail, add.op);
        node
    }

    /// Fills a gap. Either the most urgent add goes in, or it stays out and so bars later calls.
    fn fill(
        &self,
        node: Node,
        candidates: &mut Vec<Candidate>,
        filling: &mut Filling<'_, '_>,
    ) -> Result<(), Exhausted> {
        let level = filling.level;
        // Each with what is missing of the gap, and whether its urgent add is to stay out.
        let mut open = vec![(node, level.gap, false)];
        while let Some((node, missing, stays_out)) = open.pop() {
            let urgent = self.schedule.entries.get(node.state as usize);
            if stays_out {
                self.list_candidates(&node, missing, candidates, filling);
                self.choose(node, missing, candidates, filling)?;
                continue;
            }
            if urgent.is_none_or(|add| add.ret >= level.latest_call) {
                open.push((node, missing, true));
            }
            let Some(add) = urgent.filter(|add| add.call <= level.deadline) else { continue };
            if filling.is_optional(add) {
                if !filling.may_go_on()? {
                    break;
                }
                open.push((
                    self.skip_placed(Node { used: node.used | add.bit(), ..node }),
                    missing,
                    false,
                ));
            }
            if add.action <= missing {
                let next = self.skip_placed(self.place(node, node.state, filling.pass));
                open.push((next, missing - add.action, false));
            }
        }
        Ok(())
    }

    /// Lists the adds that may go in while the most urgent one stays out.
    fn list_candidates(
        &self,
        node: &Node,
        missing: i128,
        candidates: &mut Vec<Candidate>,
        filling: &mut Filling<'_, '_>,
    ) {
        let entries = &self.schedule.entries;
        let urgent = entries.get(node.state as usize);
        let horizon = filling.level.deadline.min(urgent.map_or(u64::MAX, |add| add.ret));
        let kind = |add: &Entry<i128>| (add.action, filling.is_optional(add));
        let barred = urgent.filter(|add| add.call <= horizon).map(kind);
        let candidate = |amount, source| Candidate { amount, source, skip_to: 0, reach: 0 };

        candidates.clear();
        for (position, add) in self.schedule.open_at(node.state) {
            let is_free = node.used & add.bit() == 0 && add.call <= horizon;
            if is_free && add.action <= missing && Some(kind(add)) != barred {
                candidates.push(candidate(add.action, Source::Open { position }));
            }
        }
        let kind_of = |candidate: &Candidate| match candidate.source {
            Source::Open { position } => kind(&entries[position as usize]),
            Source::Pending { .. } => (-candidate.amount, false),
        };
        candidates.sort_by_key(|candidate| std::cmp::Reverse(kind_of(candidate)));
        let counts = filling.pass.ledger.counts(node.spent);
        for (class, pending) in self.pending.iter().enumerate() {
            if pending.action <= missing
                && barred.is_none_or(|(amount, _)| amount != pending.action)
            {
                let left = pending.called_by(horizon).saturating_sub(counts[class]);
                candidates.extend(
                    (left > 0).then(|| candidate(pending.action, Source::Pending { class, left })),
                );
            }
        }

        let (mut reach, mut skip_to) = (0, candidates.len());
        for index in (0..candidates.len()).rev() {
            let this = candidates[index];
            if candidates.get(index + 1).is_some_and(|next| kind_of(next) != kind_of(&this)) {
                skip_to = index + 1;
            }
            reach += match this.source {
                Source::Open { .. } => this.amount,
                Source::Pending { left, .. } => this.amount * i128::from(left),
            };
            candidates[index] = Candidate { skip_to, reach, ..this };
        }
        filling.pass.work += 32 + 4 * (candidates.len() + self.pending.len()) as u64;
    }

    /// Offers each way of making up `missing` from `candidates`.
    fn choose(
        &self,
        node: Node,
        missing: i128,
        candidates: &[Candidate],
        filling: &mut Filling<'_, '_>,
    ) -> Result<(), Exhausted> {
        // Each with the candidate to try next, and how many of that one it has taken.
        let mut open = vec![(node, missing, 0, 0)];
        while let Some((mut node, missing, index, taken)) = open.pop() {
            if missing == 0 {
                node.rank = self.rank(&node, filling);
                filling.pass.offer(filling.filled, node)?;
                continue;
            }
            let Some(next) = candidates.get(index).filter(|next| next.reach >= missing) else {
                continue;
            };
            if !filling.may_go_on()? {
                break;
            }
            open.push((node, missing, next.skip_to, 0));
            match next.source {
                _ if next.amount > missing => {}
                Source::Open { position } => {
                    open.push((
                        self.place(node, position, filling.pass),
                        missing - next.amount,
                        index + 1,
                        0,
                    ));
                }
                Source::Pending { class, left }
                    if taken < left && !self.passes_over(&node, next.amount, candidates) =>
                {
                    let (_, op) = self.pending[class].members
                        [filling.pass.ledger.counts(node.spent)[class] as usize];
                    filling.pass.spend(&mut node, class);
                    node.trail = filling.pass.trail.extend(node.trail, op);
                    open.push((node, missing - next.amount, index, taken + 1));
                }
                Source::Pending { .. } => {}
            }
        }
        Ok(())
    }

    /// Whether `node` has left out an open candidate of this amount.
    fn passes_over(&self, node: &Node, amount: i128, candidates: &[Candidate]) -> bool {
        candidates.iter().filter(|other| other.amount == amount).any(|other| {
            matches!(other.source, Source::Open { position } if node.used & self.schedule.entries[position as usize].bit() == 0)
        })
    }

    /// A node is the better for having spent little, for leaving some of each amount, and for having
    /// placed the adds that return soonest. One that has spent too much for a later read comes last,
    /// and is kept only so that the blame falls on that read.
    fn rank(&self, node: &Node, filling: &Filling<'_, '_>) -> i64 {
        /// What it costs to spend one add, to spend a mean amount, and to leave an e-th as many of an
        /// amount. The beam takes the next of these at each retry, so that no one bias can hold it up.
        const PRICES: [[f64; 3]; 3] =
            [[0.0, 100.0, 100.0], [33.0, 0.0, 100.0], [0.0, 1000.0, 30.0]];
        let [each, by_amount, by_scarcity] = PRICES[filling.pass.retry as usize % PRICES.len()];
        let (level, size) = (filling.level, |amount: i128| amount as f64 / self.mean_amount);

        let (mut spent, mut rank) = (0, 0.0);
        for (class, &count) in self.pending.iter().zip(filling.pass.ledger.counts(node.spent)) {
            let left = class.called_by(level.deadline).saturating_sub(count);
            spent += class.action * i128::from(count);
            rank += f64::from(count) * (each + by_amount * size(class.action))
                - by_scarcity * (f64::from(left) + 0.5).ln();
        }
        let early = (level.due..node.state)
            .map(|position| (position, &self.schedule.entries[position as usize]));
        let ahead = self.schedule.open_at(node.state).filter(|(_, add)| node.used & add.bit() != 0);
        for (position, add) in early.chain(ahead) {
            rank += f64::from(position - level.due) * size(add.action);
        }
        (1000.0 * rank) as i64 + (i64::from(spent > level.spare) << 48)
    }
}

impl Layers for Counter<'_> {
    fn len(&self) -> usize {
        self.levels.len()
    }

    fn classes(&self) -> usize {
        self.pending.len()
    }

    fn any_start(&self, layer: usize, _: usize) -> Vec<Node> {
        let state = layer.checked_sub(1).map_or(0, |below| self.levels[below].due);
        vec![Node { state, ..Node::default() }]
    }

    fn cross(
        &mut self,
        layer: usize,
        nodes: &mut Vec<Node>,
        pass: &mut Pass<'_>,
    ) -> Result<(), Exhausted> {
        /// The steps that a layer may try for each unit of width.
        const STEPS: usize = 256;
        let (level, before) = (&self.levels[layer], std::mem::take(nodes));
        pass.work += 32;
        let next_deadline = self.levels.get(layer + 1).map_or(u64::MAX, |next| next.deadline);
        if level.gap < 0 || level.latest_call > next_deadline {
            return Ok(());
        }
        let below = pass.relaxed_from.and_then(|layer| layer.checked_sub(1));
        let optional_until = below.map(|below| self.levels[below].deadline);
        let mut candidates = std::mem::take(&mut self.candidates);
        let share = STEPS * (1 + pass.retry as usize) * pass.width / before.len().min(pass.width);
        for node in before {
            let mut filling =
                Filling { level, optional_until, pass, filled: nodes, allowance: share };
            self.fill(node, &mut candidates, &mut filling)?;
        }
        pass.keep_distinct(nodes, pass.width);
        for node in nodes {
            node.trail =
                level.reads.iter().fold(node.trail, |trail, &op| pass.trail.extend(trail, op));
        }
        self.candidates = candidates;
        Ok(())
    }

    fn culprit(&self, layer: usize) -> u32 {
        *self.levels[layer].reads.last().expect("a level has a read")
    }

    fn order(&self, path: &[u32], node: &Node, layer: usize) -> Vec<u32> {
        let mut order = path.to_vec();
        let mut node = *node;
        while let Some(add) =
            self.schedule.entries.get(node.state as usize).filter(|_| layer == self.len())
        {
            order.push(add.op);
            node = self.skip_placed(Node { used: node.used | add.bit(), ..node });
        }

        let call = |op: u32| self.history.rows()[op as usize].call;
        let mut time = 0;
        let mut timed: Vec<(u64, u32)> = order
            .into_iter()
            .map(|op| {
                time = call(op).max(time);
                (time, op)
            })
            .collect();
        let zeros = self.zeros.iter().map(|&zero| (call(zero), zero));
        timed.extend(zeros.filter(|&(call, _)| call <= time || layer == self.len()));
        timed.sort_by_key(|&(time, _)| time);
        timed.into_iter().map(|(_, op)| op).collect()
    }
}
