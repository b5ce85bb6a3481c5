//! The configurations of one layer, and how the best of them are chosen.

use rustc_hash::FxHashSet;

use super::pending::{Ledger, Spent};
use super::schedule::Mask;
use crate::search::budget::{Exhausted, Meter};

/// A configuration: where an order of the operations so far has led. The default is the start.
#[derive(Clone, Copy, Default)]
pub(super) struct Node {
    /// The open operations that need no place any more.
    pub settled: Mask,
    /// The open writes that cannot take effect any more.
    pub used: Mask,
    pub state: u32,
    pub spent: Spent,
    /// Whether its last step was a write that the next step must observe.
    pub unobserved: bool,
    /// Lower is more promising. Ranks decide how soon an order is found, and never whether.
    pub rank: i64,
    pub trail: Link,
}

type Identity = (Mask, Mask, u32, Spent, bool);

impl Node {
    fn identity(&self) -> Identity {
        (self.settled, self.used, self.state, self.spent, self.unobserved)
    }

    /// Whether any order that goes on from `other` can go on from here.
    #[inline]
    fn dominates(&self, other: &Self, ledger: &Ledger) -> bool {
        self.state == other.state
            && other.settled & !self.settled == 0
            && self.used & !other.used == 0
            && self.unobserved <= other.unobserved
            && ledger.within(self.spent, other.spent)
    }
}

/// The last step of a path in a [`Trail`]. The default is the empty path.
#[derive(Clone, Copy, Default)]
pub(super) struct Link(u32);

/// The steps that led to the nodes, as a tree.
#[derive(Default)]
pub(super) struct Trail {
    steps: Vec<(Link, u32)>,
    /// Scratch for `collect`.
    moved: Vec<u32>,
}

impl Trail {
    pub fn len(&self) -> usize {
        self.steps.len()
    }

    pub fn truncate(&mut self, len: usize) {
        self.steps.truncate(len);
    }

    #[inline]
    pub fn extend(&mut self, path: Link, step: u32) -> Link {
        self.steps.push((path, step));
        Link(self.steps.len() as u32)
    }

    pub fn path(&self, mut link: Link) -> Vec<u32> {
        let mut path = Vec::new();
        while let Some(index) = link.0.checked_sub(1) {
            let (previous, step) = self.steps[index as usize];
            path.push(step);
            link = previous;
        }
        path.reverse();
        path
    }

    /// Forgets the steps after the first `kept` that lead to none of `nodes`.
    pub fn collect(&mut self, kept: usize, nodes: &mut [Node]) {
        let recent = |link: Link| (link.0 as usize).checked_sub(kept + 1);
        self.moved.clear();
        self.moved.resize(self.steps.len() - kept, 0);
        for node in &*nodes {
            let mut link = node.trail;
            while let Some(index) = recent(link).filter(|&index| self.moved[index] == 0) {
                self.moved[index] = 1;
                link = self.steps[kept + index].0;
            }
        }
        let follow = |link, moved: &[u32]| recent(link).map_or(link, |index| Link(moved[index]));
        let mut len = kept;
        for index in 0..self.moved.len() {
            if self.moved[index] != 0 {
                let (previous, step) = self.steps[kept + index];
                self.steps[len] = (follow(previous, &self.moved), step);
                len += 1;
                self.moved[index] = len as u32;
            }
        }
        self.steps.truncate(len);
        nodes.iter_mut().for_each(|node| node.trail = follow(node.trail, &self.moved));
    }
}

/// The nodes that have been kept, against which new ones are measured.
#[derive(Default)]
pub(super) struct Competitors {
    /// The first few, which may dominate.
    best: Vec<Node>,
    /// The others, which can only be equal.
    rest: FxHashSet<Identity>,
}

impl Competitors {
    pub fn clear(&mut self) {
        self.best.clear();
        if !self.rest.is_empty() {
            self.rest = FxHashSet::default();
        }
    }
}

/// What the crossing of a layer works with.
pub(super) struct Pass<'a> {
    /// How many nodes may be kept.
    pub width: usize,
    /// The layer at which a relaxed pass started. In such a pass pending operations never run out.
    pub relaxed_from: Option<usize>,
    /// How often the beam has died at the obstacle that it is near, which may vary its ranks.
    pub retry: u32,
    /// Whether a node was dropped that might have led somewhere.
    pub narrowed: bool,
    pub work: u64,
    pub ledger: Ledger,
    pub trail: Trail,
    /// The bytes that the beam holds besides.
    pub held: usize,
    /// The bytes that the layer holds besides its lists of nodes.
    pub scratch: usize,
    meter: Meter<'a>,
    next_poll: u64,
}

impl<'a> Pass<'a> {
    /// The bytes for each unit of width, in all the lists of one layer.
    const PER_NODE: usize = 16 * size_of::<Node>();

    pub fn new(classes: usize, meter: Meter<'a>) -> Self {
        Self {
            width: 1,
            relaxed_from: None,
            retry: 0,
            narrowed: false,
            work: 0,
            ledger: Ledger::new(classes),
            trail: Trail::default(),
            held: 0,
            scratch: 0,
            meter,
            next_poll: Meter::SLICE,
        }
    }

    /// Looks at the budget, if a slice of work has been done since the last look.
    #[inline]
    pub fn poll(&mut self) -> Result<(), Exhausted> {
        if self.work < self.next_poll {
            return Ok(());
        }
        self.next_poll = self.work + Meter::SLICE;
        let trail = self.trail.steps.capacity() * 8 + self.trail.moved.capacity() * 4;
        if self.trail.len() > u32::MAX as usize / 2 {
            return Err(Exhausted::Memory);
        }
        let lists = self.width.saturating_mul(Self::PER_NODE);
        self.meter
            .hold(lists.saturating_add(self.held + self.scratch + trail + self.ledger.bytes()))
    }

    /// Lets `node` spend one more pending operation of `class`.
    #[inline]
    pub fn spend(&mut self, node: &mut Node, class: usize) {
        if self.relaxed_from.is_none() {
            self.work += 8 + self.ledger.counts(node.spent).len() as u64 / 8;
            node.spent = self.ledger.spend(node.spent, class);
        }
    }

    /// Adds a candidate, and keeps the list from growing far beyond the width.
    #[inline]
    pub fn offer(&mut self, candidates: &mut Vec<Node>, node: Node) -> Result<(), Exhausted> {
        self.work += 16;
        candidates.push(node);
        if candidates.len() >= 4 * self.width + 64 {
            self.keep_distinct(candidates, 2 * self.width + 32);
        }
        self.poll()
    }

    /// Keeps the `most` best of `nodes`, each once, and the best first.
    pub fn keep_distinct(&mut self, nodes: &mut Vec<Node>, most: usize) {
        self.work += 8 * nodes.len() as u64;
        nodes.sort_unstable_by(|a, b| {
            a.rank.cmp(&b.rank).then_with(|| a.identity().cmp(&b.identity()))
        });
        nodes.dedup_by_key(|node| node.identity());
        self.narrowed |= nodes.len() > most;
        nodes.truncate(most);
    }

    /// Keeps the best of `nodes` that no competitor dominates, and makes them competitors.
    pub fn keep_undominated(&mut self, nodes: &mut Vec<Node>, competitors: &mut Competitors) {
        /// Keeps the cost of a wide layer linear.
        const MOST_COMPARED: usize = 512;
        self.keep_distinct(nodes, usize::MAX);
        let mut room = self.width;
        nodes.retain(|node| {
            if room == 0 && self.narrowed {
                return false;
            }
            self.work += competitors.best.len() as u64 / 2;
            if competitors.best.iter().any(|competitor| competitor.dominates(node, &self.ledger)) {
                return false;
            }
            if competitors.best.len() < MOST_COMPARED {
                competitors.best.push(*node);
            } else if !competitors.rest.insert(node.identity()) {
                return false;
            }
            self.narrowed |= room == 0;
            room.checked_sub(1).map(|left| room = left).is_some()
        });
    }
}

/// A history as a sequence of layers, each of which every order must cross.
pub(super) trait Layers {
    fn len(&self) -> usize;
    fn classes(&self) -> usize;
    /// Configurations from which a relaxed pass can do whatever any order can from `layer` on, as
    /// far as `last`. With none there is no relaxed pass.
    fn any_start(&self, layer: usize, last: usize) -> Vec<Node>;
    /// Replaces `nodes` by the best of their successors beyond `layer`, the best first.
    fn cross(
        &mut self,
        layer: usize,
        nodes: &mut Vec<Node>,
        pass: &mut Pass<'_>,
    ) -> Result<(), Exhausted>;
    /// The operation that is at fault if nothing crosses `layer`.
    fn culprit(&self, layer: usize) -> u32;
    /// The order that `path` stands for, which leads to `node` just before `layer`.
    fn order(&self, path: &[u32], node: &Node, layer: usize) -> Vec<u32>;
}
