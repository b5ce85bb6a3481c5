//! The scenarios that are worth growing: for each trait, the smallest that has it.

use std::rc::Rc;

use fastrand::Rng;
use rustc_hash::{FxHashMap, FxHashSet};

use super::behaviour::Trait;
use crate::harness::scenario::Scenario;

struct Holder {
    scenario: Rc<Scenario>,
    /// Its calls, and then the work of exploring it.
    size: (usize, u64),
    /// How many scenarios have had the trait, or have been grown for it.
    attention: u32,
}

#[derive(Default)]
pub(super) struct Corpus {
    holders: Vec<Holder>,
    by_trait: FxHashMap<Trait, usize>,
    /// Scenarios one call away from the holder of an interference, which are all tried. Each has
    /// that holder's index, and how many calls it had then.
    neighbours: Vec<(usize, usize, Scenario)>,
}

impl Corpus {
    /// `neighbours` is asked if the scenario is the first or the shortest with some interference.
    pub fn add(
        &mut self,
        scenario: Scenario,
        work: u64,
        traits: FxHashSet<Trait>,
        neighbours: impl FnOnce(&Scenario) -> Vec<Scenario>,
    ) {
        let (size, scenario) = ((scenario.positions().count(), work), Rc::new(scenario));
        let mut traits = Vec::from_iter(traits);
        traits.sort_unstable();
        let mut won = None;
        for found in traits {
            let index = *self.by_trait.entry(found).or_insert_with(|| {
                let (scenario, size) = (Rc::clone(&scenario), (usize::MAX, 0));
                self.holders.push(Holder { scenario, size, attention: 0 });
                self.holders.len() - 1
            });
            let holder = &mut self.holders[index];
            holder.attention += 1;
            if found.is_interference && size.0 < holder.size.0 {
                won = won.max(Some(index));
            }
            if size < holder.size {
                (holder.scenario, holder.size) = (Rc::clone(&scenario), size);
            }
        }
        if let Some(index) = won {
            self.neighbours.extend(neighbours(&scenario).into_iter().map(|it| (index, size.0, it)));
        }
    }

    /// The latest neighbour of a scenario that no shorter one has replaced.
    pub fn next_neighbour(&mut self) -> Option<Scenario> {
        let mut latest = std::iter::from_fn(|| self.neighbours.pop());
        latest.find(|&(index, calls, _)| self.holders[index].size.0 == calls).map(|it| it.2)
    }

    /// The holder of the rarest among a few traits.
    pub fn pick(&mut self, random: &mut Rng) -> Option<Scenario> {
        let count = Some(self.holders.len()).filter(|&count| count > 0)?;
        let candidates = (0..random.usize(1..=4)).map(|_| random.usize(..count));
        let rarest = candidates.min_by_key(|&index| self.holders[index].attention)?;
        self.holders[rarest].attention += 1;
        Some(Scenario::clone(&self.holders[rarest].scenario))
    }
}
