//! A register's layers: one for each return, at which that operation must have its place.
//!
//! Nothing is placed before a return needs it (Lowe, "Testing for linearizability", 2017), and:
//!
//! - An open read is placed as soon as it fits.
//! - A write *covers* the others that are open, which may have come just before it. A covered write
//!   needs no place of its own, and may still take effect later.
//! - So no write is placed only to be overwritten, and a pending one only if something reads it.
//! - Of operations that do the same, the one that returns first goes first, and pending ones last.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::frontier::{Competitors, Layers, Node, Pass};
use super::pending::Class;
use super::schedule::{Mask, Schedule};
use crate::effect::{Content, Effect};
use crate::problem::Problem;
use crate::search::budget::Exhausted;

/// Values are numbered from the initial one, which is 0.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Action {
    needs: Option<u32>,
    stores: Option<u32>,
}

/// A write or a swap that may take effect in this layer.
struct Move {
    needs: Option<u32>,
    stores: u32,
    source: Source,
    /// The open operations that do the same, and go first.
    behind: Mask,
}

enum Source {
    Open { op: u32, bit: Mask },
    Pending { class: usize, called: u32 },
}

/// Marks a step of a trail as a write that stores whatever it finds.
const BLIND: u32 = 1 << 31;
/// Marks a step as a covered write, whose place is just before the last blind one.
const COVERED: u32 = 1 << 30;

/// What is open at one return.
#[derive(Default)]
struct Layer {
    /// The operation that returns.
    due: Mask,
    /// Each read's value, bit and operation.
    reads: Vec<(u32, Mask, u32)>,
    moves: Vec<Move>,
    blind: Mask,
    /// The values that an open operation needs, or that a pending swap turns into one.
    wanted: Vec<u32>,
}

pub(super) struct Register {
    schedule: Schedule<Action>,
    pending: Vec<Class<Action>>,
    /// By value, the classes that store it.
    storing: FxHashMap<u32, SmallVec<[usize; 4]>>,
    layer: Layer,
    competitors: Competitors,
    wave: Vec<Node>,
    next_wave: Vec<Node>,
}

impl Register {
    pub fn new(problem: Problem<'_>, members: &[u32]) -> Option<Self> {
        let history = problem.history;
        let mut values: IndexSet<Content<'_>, FxBuildHasher> = IndexSet::default();
        values.insert(None);
        let mut number = |content| Some(values.insert_full(content).0 as u32);
        let (mut returned, mut pending, mut key) = (Vec::new(), Vec::new(), None);
        for effect in problem.effects(members) {
            let (op, effect) = effect?;
            let (needs, stores) = match effect {
                Effect::Read(seen) => (number(seen), None),
                Effect::Write(new) => (None, number(new)),
                Effect::Swap(old, new) => (number(old), number(new).filter(|_| old != new)),
                _ => return None,
            };
            let own_key = problem.model.partition(op);
            if *key.get_or_insert_with(|| own_key.clone()) != own_key {
                return None;
            }
            let list =
                if history.rows()[op as usize].returned { &mut returned } else { &mut pending };
            list.push((op, Action { needs, stores }));
        }

        let mut needed = vec![false; values.len()];
        for value in returned.iter().chain(&pending).filter_map(|(_, action)| action.needs) {
            needed[value as usize] = true;
        }
        pending.retain(|(_, action)| action.stores.is_some_and(|value| needed[value as usize]));
        let pending = Class::group(history, pending.into_iter());
        let mut storing: FxHashMap<u32, SmallVec<_>> = FxHashMap::default();
        for (index, class) in pending.iter().enumerate() {
            storing.entry(class.action.stores?).or_default().push(index);
        }
        Some(Self {
            schedule: Schedule::new(history, returned)?,
            pending,
            storing,
            layer: Layer::default(),
            competitors: Competitors::default(),
            wave: Vec::new(),
            next_wave: Vec::new(),
        })
    }

    /// Lists the reads that are open at the return at `position`.
    fn list_reads(&mut self, position: u32) {
        let layer = &mut self.layer;
        layer.due = self.schedule.entries[position as usize].bit();
        layer.reads.clear();
        layer.blind = 0;
        for (_, entry) in self.schedule.open_at(position) {
            match entry.action {
                Action { needs: Some(seen), stores: None } => {
                    layer.reads.push((seen, entry.bit(), entry.op))
                }
                Action { needs: None, .. } => layer.blind |= entry.bit(),
                _ => {}
            }
        }
    }

    /// Lists what may be of use there to nodes that have all `settled` some operations.
    fn list_moves(&mut self, position: u32, settled: Mask) {
        let Layer { moves, wanted, .. } = &mut self.layer;
        moves.clear();
        wanted.clear();
        let want = |wanted: &mut Vec<u32>, value: Option<u32>| {
            wanted.extend(value.filter(|value| !wanted.contains(value)));
        };
        let alike = |moves: &[Move], needs, stores| {
            let same = moves.iter().filter(|other| (other.needs, other.stores) == (needs, stores));
            same.fold(0, |mask, other| match other.source {
                Source::Open { bit, .. } => mask | bit,
                Source::Pending { .. } => mask,
            })
        };
        for (_, entry) in self.schedule.open_at(position) {
            let Action { needs, stores } = entry.action;
            if stores.is_some() || settled & entry.bit() == 0 {
                want(wanted, needs);
            }
            if let Some(stores) = stores {
                let source = Source::Open { op: entry.op, bit: entry.bit() };
                moves.push(Move { needs, stores, source, behind: alike(moves, needs, stores) });
            }
        }
        let (now, open) = (self.schedule.entries[position as usize].ret, moves.len());
        let mut next = 0;
        while let Some(&stores) = wanted.get(next) {
            next += 1;
            for &class in self.storing.get(&stores).into_iter().flatten() {
                let (needs, called) =
                    (self.pending[class].action.needs, self.pending[class].called_by(now));
                if called > 0 {
                    want(wanted, needs);
                    let behind = alike(&moves[..open], needs, stores);
                    moves.push(Move {
                        needs,
                        stores,
                        source: Source::Pending { class, called },
                        behind,
                    });
                }
            }
        }
    }

    /// `node` after `step`, if that is possible and may be of use.
    #[inline]
    fn take(&self, node: &Node, step: &Move, pass: &mut Pass<'_>) -> Option<Node> {
        let layer = &self.layer;
        let fits = step.needs.map_or(!node.unobserved, |needs| needs == node.state);
        // A swap that needs no place, as at the start of a relaxed pass, cannot stand in for one that does.
        let ahead = if step.needs.is_some() { !node.settled } else { !node.used };
        if !fits || step.behind & ahead != 0 {
            return None;
        }
        let mut next = Node { state: step.stores, unobserved: true, ..*node };
        let op = match step.source {
            Source::Open { op, bit } => {
                next.unobserved = step.needs.is_none() && bit != layer.due;
                if node.used & bit != 0 || (next.unobserved && !layer.wanted.contains(&step.stores))
                {
                    return None;
                }
                next.used |= bit;
                next.settled |= bit;
                op
            }
            Source::Pending { class, called } => {
                let spent = pass.ledger.counts(node.spent)[class];
                if spent >= called {
                    return None;
                }
                pass.spend(&mut next, class);
                self.pending[class].members[spent as usize].1
            }
        };
        let blind = step.needs.is_none();
        next.settled |= if blind { layer.blind } else { 0 };
        next.trail = pass.trail.extend(node.trail, op | if blind { BLIND } else { 0 });
        self.place_reads(&mut next, pass);
        Some(next)
    }

    #[inline]
    fn place_reads(&self, node: &mut Node, pass: &mut Pass<'_>) {
        for &(seen, bit, op) in &self.layer.reads {
            if seen == node.state && node.settled & bit == 0 {
                node.settled |= bit;
                node.unobserved = false;
                node.trail = pass.trail.extend(node.trail, op);
            }
        }
    }

    /// Thrift with pending operations counts most, of which a write is worth more than a swap.
    fn ranked(&self, mut node: Node, pass: &Pass<'_>) -> Node {
        let price = |(&count, class): (&u32, &Class<Action>)| {
            i64::from(count) * if class.action.needs.is_none() { 3 } else { 2 }
        };
        let spent: i64 = pass.ledger.counts(node.spent).iter().zip(&self.pending).map(price).sum();
        let count = |mask: Mask| i64::from(mask.count_ones());
        node.rank = (spent << 16) + 2 * count(node.used)
            - 3 * count(node.settled)
            - 4 * count(node.settled & node.used & !self.layer.blind)
            + i64::from(node.unobserved);
        node
    }

    /// `node` without the operation that returns.
    fn crossed(&self, node: Node, pass: &Pass<'_>) -> Node {
        let others = !self.layer.due;
        self.ranked(Node { settled: node.settled & others, used: node.used & others, ..node }, pass)
    }
}

impl Layers for Register {
    fn len(&self) -> usize {
        self.schedule.entries.len()
    }

    fn classes(&self) -> usize {
        self.pending.len()
    }

    fn any_start(&self, layer: usize, last: usize) -> Vec<Node> {
        if layer == 0 {
            return vec![Node::default()];
        }
        let open_at = |position: usize| self.schedule.open_at(position as u32);
        let already_open = open_at(layer - 1).skip(1);
        let settled = already_open.fold(0, |mask, (_, entry)| mask | entry.bit());
        // A value that nothing needs is no better than any other.
        let entries = self.schedule.entries[layer..last].iter();
        let actions =
            entries.chain(open_at(last).map(|(_, entry)| entry)).map(|entry| entry.action);
        let actions = actions.chain(self.pending.iter().map(|class| class.action));
        let mut states: Vec<u32> = actions.filter_map(|action| action.needs).chain([0]).collect();
        states.sort_unstable();
        states.dedup();
        states.into_iter().map(|state| Node { state, settled, ..Node::default() }).collect()
    }

    fn cross(
        &mut self,
        layer: usize,
        nodes: &mut Vec<Node>,
        pass: &mut Pass<'_>,
    ) -> Result<(), Exhausted> {
        self.list_reads(layer as u32);
        let (due, entry) = (self.layer.due, self.schedule.entries[layer]);
        let (mut wave, mut next) =
            (std::mem::take(&mut self.wave), std::mem::take(&mut self.next_wave));
        let is_placed = |node: &Node| {
            due & if entry.action.stores.is_some() { node.used } else { node.settled } != 0
        };
        pass.work += 32 + (8 + self.pending.len() as u64 / 4) * nodes.len() as u64;
        std::mem::swap(nodes, &mut next);
        for mut node in next.drain(..) {
            self.place_reads(&mut node, pass);
            if is_placed(&node) {
                nodes.push(self.crossed(node, pass));
                continue;
            }
            wave.push(self.ranked(node, pass));
            if node.settled & due != 0 {
                node.trail = pass.trail.extend(node.trail, entry.op | COVERED);
                nodes.push(self.crossed(node, pass));
            }
        }

        if !wave.is_empty() {
            self.list_moves(layer as u32, wave.iter().fold(!0, |all, node| all & node.settled));
        }
        self.competitors.clear();
        while !wave.is_empty() {
            pass.keep_undominated(&mut wave, &mut self.competitors);
            for node in wave.drain(..) {
                pass.work += self.layer.moves.len() as u64;
                for step in &self.layer.moves {
                    match self.take(&node, step, pass) {
                        Some(node) if is_placed(&node) => {
                            pass.offer(nodes, self.crossed(node, pass))?
                        }
                        Some(node) => pass.offer(&mut next, self.ranked(node, pass))?,
                        None => {}
                    }
                }
            }
            std::mem::swap(&mut wave, &mut next);
        }
        (self.wave, self.next_wave) = (wave, next);
        self.competitors.clear();
        pass.keep_undominated(nodes, &mut self.competitors);
        Ok(())
    }

    fn culprit(&self, layer: usize) -> u32 {
        self.schedule.entries[layer].op
    }

    fn order(&self, path: &[u32], _: &Node, _: usize) -> Vec<u32> {
        // Backwards, a covered write comes before the write that covered it.
        let (mut order, mut covered) = (Vec::with_capacity(path.len()), Vec::new());
        for &step in path.iter().rev() {
            let list = if step & COVERED == 0 { &mut order } else { &mut covered };
            list.push(step & !(BLIND | COVERED));
            if step & BLIND != 0 {
                order.append(&mut covered);
            }
        }
        order.reverse();
        order
    }
}
