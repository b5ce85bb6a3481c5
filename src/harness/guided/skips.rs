//! Learning where an operation never runs, as it does not on a thread that lacks its role.

use std::borrow::Cow;

use fastrand::Rng;
use rustc_hash::FxHashMap;

use crate::harness::scenario::{Position, Scenario};

/// After so many rehearsals in which it did not run, an operation is seldom tried there again.
const CHANCES: u32 = 12;

/// An operation, its part of a scenario, and how many threads there are.
type Place = (Cow<'static, str>, usize, usize);

/// How often an operation was skipped in a place, or `None` once it has run there.
#[derive(Default)]
pub(super) struct Skips(FxHashMap<Place, Option<u32>>);

fn places(scenario: &Scenario) -> impl Iterator<Item = (Position, Place)> {
    let calls = scenario.calls().filter(|call| !call.is_flag());
    let threads = scenario.threads.len();
    scenario.positions().zip(calls).map(move |(at, call)| (at, (call.name.clone(), at.0, threads)))
}

impl Skips {
    pub fn learn(&mut self, scenario: &Scenario, unmade: &[Position]) {
        for (position, place) in places(scenario) {
            let skips = self.0.entry(place).or_insert(Some(0));
            *skips = skips.filter(|_| unmade.contains(&position)).map(|skips| skips + 1);
        }
    }

    /// The calls that are not worth a rehearsal.
    pub fn hopeless(&self, scenario: &Scenario, random: &mut Rng) -> Vec<Position> {
        let mut is_hopeless = |place: &Place| {
            let skips = self.0.get(place).copied().flatten();
            skips.is_some_and(|skips| random.u32(..=skips) >= CHANCES)
        };
        places(scenario).filter(|(_, place)| is_hopeless(place)).map(|(at, _)| at).collect()
    }
}
