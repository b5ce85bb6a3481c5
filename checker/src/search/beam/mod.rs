//! The search of a real-time register or counter: breadth first, and only as wide as it must be.
//!
//! The history is cut into layers. A narrow beam of the most promising configurations crosses most
//! of them. Where it dies, it goes back twice as far as the last time and tries again twice as wide.
//! It refutes the history if it dies without ever having dropped a configuration.
//!
//! That would cost the full width over the whole history. So before each retry a relaxed pass
//! crosses just the same stretch, from any state and with pending operations that never run out. If
//! even that dies, there is no order.

mod counter;
mod frontier;
mod levels;
mod pending;
mod register;
mod schedule;
#[cfg(test)]
mod tests;
mod two_way_counter;

use counter::Counter;
use frontier::{Layers, Node, Pass};
use register::Register;
use two_way_counter::TwoWayCounter;

use super::budget::{Budget, Exhausted, Meter};
use super::outcome::{DeadEnd, Outcome};
use crate::problem::{Placed, Problem};

/// How a beam starts out. No setting changes a verdict.
#[derive(Clone, Copy)]
struct Tuning {
    width: usize,
    /// The layers between two checkpoints.
    stride: usize,
}

/// A place to go back to.
#[derive(Clone)]
struct Checkpoint {
    layer: usize,
    nodes: Vec<Node>,
}

pub(super) struct Beam<'a> {
    layers: Box<dyn Layers + 'a>,
    tuning: Tuning,
    pass: Pass<'a>,
    layer: usize,
    nodes: Vec<Node>,
    /// The last layer that has all of its configurations.
    whole: Checkpoint,
    /// Layers after that one.
    checkpoints: Vec<Checkpoint>,
    /// The furthest layer at which the beam has died, and how often it has since been widened.
    obstacle: Option<(usize, u32)>,
    /// The best node that came to the obstacle.
    furthest: Node,
    /// The next layer and the nodes of the relaxed pass, while there is one.
    relaxed: Option<(usize, Vec<Node>)>,
}

impl<'a> Beam<'a> {
    /// `None` unless `members` are a register's or a counter's, and only real time orders them.
    pub fn new(problem: Problem<'a>, members: &[u32], budget: &'a Budget) -> Option<Self> {
        let tuned = |layers, width| Self::tuned(layers, Tuning { width, stride: 8 }, budget);
        if !problem.history.is_ordered_by_time_alone() {
            None
        } else if let Some(register) = Register::new(problem, members) {
            Some(tuned(Box::new(register), 4))
        } else if let Some(counter) = Counter::new(problem, members) {
            Some(tuned(Box::new(counter), 16))
        } else {
            Some(tuned(Box::new(TwoWayCounter::new(problem, members)?), 16))
        }
    }

    fn tuned(layers: Box<dyn Layers + 'a>, tuning: Tuning, budget: &'a Budget) -> Self {
        let nodes = vec![Node::default()];
        Self {
            pass: Pass::new(layers.classes(), Meter::new(budget)),
            layers,
            tuning,
            layer: 0,
            whole: Checkpoint { layer: 0, nodes: nodes.clone() },
            nodes,
            checkpoints: Vec::new(),
            obstacle: None,
            furthest: Node::default(),
            relaxed: None,
        }
    }

    /// Searches for a short while. `None` means that there is more to do.
    pub fn advance(&mut self) -> Result<Option<Outcome>, Exhausted> {
        let pause = self.pass.work + Meter::SLICE;
        while self.pass.work < pause {
            if self.layer == self.layers.len() {
                return Ok(Some(Outcome::Order(self.order_to(&self.nodes[0], self.layer))));
            }
            let refuted = match self.relaxed.take() {
                Some((layer, nodes)) => self.cross_relaxed(layer, nodes)?,
                None => self.cross()?,
            };
            if let Some((obstacle, _)) = self.obstacle.filter(|_| refuted) {
                let (prefix, culprit) =
                    (self.order_to(&self.furthest, obstacle), self.layers.culprit(obstacle));
                return Ok(Some(Outcome::Refuted(DeadEnd { prefix, culprit, certain: true })));
            }
        }
        self.pass.poll().map(|()| None)
    }

    /// A measure of the work so far that does not depend on the clock.
    pub fn effort(&self) -> u64 {
        self.pass.work
    }

    fn order_to(&self, node: &Node, layer: usize) -> Vec<Placed> {
        let order = self.layers.order(&self.pass.trail.path(node.trail), node, layer);
        order.into_iter().map(|op| Placed { op, choice: 0 }).collect()
    }

    /// The width for the next layer. Beyond an obstacle it halves with each stride.
    fn width(&self) -> usize {
        let doublings = self.obstacle.map_or(0, |(obstacle, tries)| {
            (tries as usize)
                .saturating_sub(self.layer.saturating_sub(obstacle) / self.tuning.stride)
        });
        self.tuning.width << doublings
    }

    /// Takes the beam over one layer. Returns whether that refutes the history.
    fn cross(&mut self) -> Result<bool, Exhausted> {
        let (best, trail) = (self.nodes[0], self.pass.trail.len());
        (self.pass.width, self.pass.relaxed_from, self.pass.narrowed) = (self.width(), None, false);
        self.pass.retry = self
            .obstacle
            .filter(|_| self.pass.width > self.tuning.width)
            .map_or(0, |(_, tries)| tries);
        self.layers.cross(self.layer, &mut self.nodes, &mut self.pass)?;
        let is_whole = self.whole.layer == self.layer && !self.pass.narrowed;
        if self.nodes.is_empty() {
            self.pass.trail.truncate(trail);
            self.note_death(&best);
            if !is_whole {
                self.go_back()?;
            }
            return Ok(is_whole);
        }

        self.pass.trail.collect(trail, &mut self.nodes);
        self.layer += 1;
        let layer = self.layer;
        if is_whole {
            self.whole.layer = layer;
            self.whole.nodes.clone_from(&self.nodes);
        } else if layer.is_multiple_of(self.tuning.stride) {
            let nodes = self.nodes[..self.nodes.len().min(self.tuning.width)].to_vec();
            self.checkpoints.push(Checkpoint { layer, nodes });
            self.pass.held = self.checkpoints.len() * (self.tuning.width + 2) * size_of::<Node>();
        }
        Ok(false)
    }

    fn note_death(&mut self, best: &Node) {
        match &mut self.obstacle {
            Some((obstacle, tries)) if self.layer <= *obstacle => *tries += 1,
            _ => {
                // One that follows hard upon the last is likely to be as hard.
                let tries = (self.width() / self.tuning.width).ilog2().max(1);
                self.obstacle = Some((self.layer, tries));
                self.furthest = *best;
            }
        }
    }

    /// Returns to a checkpoint before the obstacle, and starts a relaxed pass.
    fn go_back(&mut self) -> Result<(), Exhausted> {
        const MOST_TRIES: u32 = 24;
        let (obstacle, tries) =
            self.obstacle.filter(|&(_, tries)| tries < MOST_TRIES).ok_or(Exhausted::Memory)?;
        let layer = obstacle.saturating_sub(self.tuning.stride << tries);
        self.checkpoints.truncate(self.checkpoints.partition_point(|saved| saved.layer <= layer));
        let saved = self.checkpoints.last().unwrap_or(&self.whole);
        self.layer = saved.layer;
        self.nodes.clone_from(&saved.nodes);
        self.relaxed = Some((layer, self.layers.any_start(layer, obstacle)))
            .filter(|(_, nodes)| !nodes.is_empty());
        self.pass.relaxed_from = Some(layer);
        Ok(())
    }

    /// Takes the relaxed pass over `layer`. Returns whether that refutes the history.
    fn cross_relaxed(&mut self, layer: usize, mut nodes: Vec<Node>) -> Result<bool, Exhausted> {
        /// It is of no use unless it keeps everything, so it may be wider than the beam.
        const WIDER: usize = 8;
        let trail = self.pass.trail.len();
        (self.pass.width, self.pass.narrowed) = (WIDER * self.width(), false);
        match self.layers.cross(layer, &mut nodes, &mut self.pass) {
            // The beam itself may still fit.
            Err(Exhausted::Memory) => self.pass.narrowed = true,
            crossed => crossed?,
        }
        self.pass.trail.truncate(trail);
        self.pass.width = self.width();
        let refuted = nodes.is_empty() && !self.pass.narrowed;
        if !self.pass.narrowed && self.obstacle.is_some_and(|(obstacle, _)| layer < obstacle) {
            self.relaxed = Some((layer + 1, nodes));
        }
        Ok(refuted)
    }
}
