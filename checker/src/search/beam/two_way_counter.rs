//! The layers of a counter that moves both ways: one for each return, as for a register.
//!
//! Adds commute, so one is placed before its return only as part of a *hop*: some adds that bring the
//! total to that of an open read. Of adds of one amount, the one that returns first goes first, and
//! pending ones last.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::frontier::{Competitors, Layers, Node, Pass};
use super::pending::Class;
use super::schedule::{Mask, Schedule};
use crate::effect::Effect;
use crate::problem::Problem;
use crate::search::budget::Exhausted;

/// Totals count from the initial one. They fit in 32 bits, and wrap where they are negative.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Action {
    Add(u32),
    Read(u32),
}

/// An add that may be part of a hop.
#[derive(Clone, Copy)]
struct Candidate {
    amount: u32,
    op: u32,
    /// Its bit if it is open, and otherwise its class.
    source: Result<Mask, usize>,
}

/// Some candidates: those of an earlier choice, and one more.
#[derive(Clone, Copy)]
struct Choice {
    earlier: Option<usize>,
    candidate: usize,
    total: u32,
}

pub(super) struct TwoWayCounter {
    schedule: Schedule<Action>,
    pending: Vec<Class<u32>>,
}

impl TwoWayCounter {
    pub fn new(problem: Problem<'_>, members: &[u32]) -> Option<Self> {
        let history = problem.history;
        let (mut returned, mut pending, mut reach) = (Vec::new(), Vec::new(), 0i32);
        for effect in problem.effects(members) {
            match effect? {
                (op, Effect::Add(amount)) => {
                    reach = reach.checked_add(amount.unsigned_abs().try_into().ok()?)?;
                    if history.rows()[op as usize].returned {
                        returned.push((op, Action::Add(amount as u32)));
                    } else {
                        pending.push((op, amount as u32));
                    }
                }
                (op, Effect::Total { seen, initial }) => {
                    let total = i32::try_from(seen.checked_sub(initial)?).ok()?;
                    returned.push((op, Action::Read(total as u32)));
                }
                _ => return None,
            }
        }
        let pending = Class::group(history, pending.into_iter());
        Some(Self { schedule: Schedule::new(history, returned)?, pending })
    }

    fn place_reads(&self, position: u32, mut node: Node, pass: &mut Pass<'_>) -> Node {
        for (_, entry) in self.schedule.open_at(position) {
            if entry.action == Action::Read(node.state) && node.settled & entry.bit() == 0 {
                node.settled |= entry.bit();
                node.trail = pass.trail.extend(node.trail, entry.op);
            }
        }
        pass.work += 16;
        node
    }

    fn place_add(mut node: Node, add: Candidate, pass: &mut Pass<'_>) -> Node {
        match add.source {
            Ok(bit) => (node.used, node.settled) = (node.used | bit, node.settled | bit),
            Err(class) => pass.spend(&mut node, class),
        }
        node.state = node.state.wrapping_add(add.amount);
        node.trail = pass.trail.extend(node.trail, add.op);
        node
    }

    /// The adds that `node` may hop with, those of one amount together and in their order. The one
    /// that returns, and so the others of its amount, can as well come after the hop.
    fn candidates(&self, position: u32, node: &Node, pass: &Pass<'_>) -> Vec<Candidate> {
        let due = self.schedule.entries[position as usize];
        let mut candidates = Vec::new();
        for (_, entry) in self.schedule.open_at(position) {
            if let (Action::Add(amount), 0) = (entry.action, node.used & entry.bit()) {
                candidates.push(Candidate { amount, op: entry.op, source: Ok(entry.bit()) });
            }
        }
        for (class, &spent) in pass.ledger.counts(node.spent).iter().enumerate() {
            let Class { action: amount, members } = &self.pending[class];
            let left = members[spent as usize..].iter().take_while(|&&(call, _)| call <= due.ret);
            candidates.extend(left.map(|&(_, op)| Candidate {
                amount: *amount,
                op,
                source: Err(class),
            }));
        }
        candidates.retain(|add| add.amount != 0 && Action::Add(add.amount) != due.action);
        candidates.sort_by_key(|add| add.amount);
        candidates
    }

    /// The nodes that one hop from `node` leads to, trying the shortest hops first.
    fn hops(
        &self,
        position: u32,
        node: &Node,
        allowance: usize,
        pass: &mut Pass<'_>,
    ) -> Result<Vec<Node>, Exhausted> {
        let unread =
            self.schedule.open_at(position).filter(|(_, entry)| node.settled & entry.bit() == 0);
        let targets: Vec<Action> = unread
            .map(|(_, entry)| entry.action)
            .filter(|action| matches!(action, Action::Read(_)))
            .collect();
        let mut reached = Vec::new();
        if targets.is_empty() {
            return Ok(reached);
        }
        let candidates = self.candidates(position, node, pass);
        let firsts: Vec<usize> = (0..candidates.len())
            .filter(|&index| index == 0 || candidates[index - 1].amount != candidates[index].amount)
            .collect();
        pass.work += 64 + 8 * candidates.len() as u64;

        let mut choices: Vec<Choice> = Vec::new();
        // The choices to extend, by their length, in which a pending add counts for more.
        let mut open = BinaryHeap::from([Reverse((0, None))]);
        while let Some(Reverse((length, earlier))) = open.pop() {
            if choices.len() >= allowance {
                pass.narrowed = true;
                break;
            }
            let (total, next) = earlier.map_or((node.state, 0), |earlier: usize| {
                (choices[earlier].total, choices[earlier].candidate + 1)
            });
            let others = &firsts[firsts.partition_point(|&first| first <= next)..];
            for candidate in (next..candidates.len()).take(1).chain(others.iter().copied()) {
                let total = total.wrapping_add(candidates[candidate].amount);
                choices.push(Choice { earlier, candidate, total });
                pass.work += 8;
                if targets.contains(&Action::Read(total)) {
                    let mut hop: Vec<_> = std::iter::successors(choices.last(), |choice| {
                        Some(&choices[choice.earlier?])
                    })
                    .collect();
                    hop.reverse();
                    let node = hop.into_iter().fold(*node, |node, choice| {
                        Self::place_add(node, candidates[choice.candidate], pass)
                    });
                    reached.push(self.place_reads(position, node, pass));
                } else {
                    let cost = if candidates[candidate].source.is_ok() { 1 } else { 4 };
                    open.push(Reverse((length + cost, Some(choices.len() - 1))));
                }
            }
            pass.scratch = size_of_val(&reached[..]) + 2 * choices.capacity() * size_of::<Choice>();
            pass.poll()?;
        }
        Ok(reached)
    }

    /// Thrift with pending adds counts most, and then having placed many reads with few adds.
    fn ranked(mut node: Node, pass: &Pass<'_>) -> Node {
        let spent: u32 = pass.ledger.counts(node.spent).iter().sum();
        let count = |mask: Mask| i64::from(mask.count_ones());
        node.rank =
            100 * i64::from(spent) - 10 * count(node.settled & !node.used) + 3 * count(node.used);
        node
    }
}

impl Layers for TwoWayCounter {
    fn len(&self) -> usize {
        self.schedule.entries.len()
    }

    fn classes(&self) -> usize {
        self.pending.len()
    }

    /// No few totals stand for all, so there is no relaxed pass.
    fn any_start(&self, _: usize, _: usize) -> Vec<Node> {
        Vec::new()
    }

    fn cross(
        &mut self,
        layer: usize,
        nodes: &mut Vec<Node>,
        pass: &mut Pass<'_>,
    ) -> Result<(), Exhausted> {
        /// The choices that a hop may try at first.
        const STEPS: usize = 64;
        let (position, due) = (layer as u32, self.schedule.entries[layer]);
        let others = !due.bit();
        let mut competitors = Competitors::default();
        let (before, mut wave) = (std::mem::take(nodes), Vec::new());
        let mut arrive = |node: Node, wave: &mut Vec<Node>, pass: &mut Pass<'_>| {
            if node.settled & due.bit() == 0 {
                return pass.offer(wave, Self::ranked(node, pass));
            }
            pass.offer(
                &mut *nodes,
                Self::ranked(
                    Node { settled: node.settled & others, used: node.used & others, ..node },
                    pass,
                ),
            )
        };
        for node in before {
            arrive(self.place_reads(position, node, pass), &mut wave, pass)?;
        }

        while !wave.is_empty() {
            pass.keep_undominated(&mut wave, &mut competitors);
            let allowance = STEPS * (1 + pass.retry as usize) * pass.width / wave.len().max(1);
            for node in std::mem::take(&mut wave) {
                if let Action::Add(amount) = due.action {
                    let next = Self::place_add(
                        node,
                        Candidate { amount, op: due.op, source: Ok(due.bit()) },
                        pass,
                    );
                    arrive(self.place_reads(position, next, pass), &mut wave, pass)?;
                }
                for next in self.hops(position, &node, allowance, pass)? {
                    arrive(next, &mut wave, pass)?;
                }
            }
        }
        competitors.clear();
        pass.keep_undominated(nodes, &mut competitors);
        Ok(())
    }

    fn culprit(&self, layer: usize) -> u32 {
        self.schedule.entries[layer].op
    }

    fn order(&self, path: &[u32], _: &Node, _: usize) -> Vec<u32> {
        path.to_vec()
    }
}
