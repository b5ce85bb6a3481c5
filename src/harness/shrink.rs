//! Shrinking a failing scenario until no one simplification keeps it failing in the same way.

use super::runner::Sealed;
use super::scenario::Position;
use super::{Arg, Harness, Runner, Scenario};
use crate::explore::{Explorer, Failure};

/// Moves a thread's first call to the set-up, or its last to the final part.
fn serialised(scenario: &Scenario) -> impl Iterator<Item = Scenario> {
    (0..scenario.threads.len()).flat_map(move |thread| {
        [true, false].into_iter().filter_map(move |first| {
            let calls = &scenario.threads[thread];
            let index = if first { 0 } else { calls.len() - 1 };
            let mut moved = scenario.without(&[(thread + 1, index)]);
            match first {
                _ if calls[index].is_flag() => return None,
                true => moved.setup.push(calls[index].clone()),
                false => moved.finally.insert(0, calls[index].clone()),
            }
            Some(moved)
        })
    })
}

impl Harness {
    /// Replaces one key, wherever it stands, by the one before it.
    fn with_lower_keys(&self, scenario: &Scenario) -> Vec<Scenario> {
        let mut keys: Vec<_> = scenario.calls().flat_map(|call| call.args().to_vec()).collect();
        keys.sort_unstable();
        keys.dedup();
        let lower = |key| {
            let mut lowered = scenario.clone();
            for (value, arg) in self.arguments(&mut lowered) {
                let has_lower = matches!(arg, Arg::Among(range) if key > *range.start());
                *value -= i64::from(*value == key && has_lower);
            }
            lowered
        };
        keys.into_iter().map(lower).filter(|lowered| lowered != scenario).collect()
    }

    fn simplifications(&self, scenario: &Scenario) -> Vec<Scenario> {
        let parts = scenario.parts().enumerate();
        let parts: Vec<Vec<Position>> = parts
            .map(|(part, calls)| (0..calls.len()).map(|index| (part, index)).collect())
            .collect();
        let calls = parts.concat();
        let singles = calls.iter().map(|&call| vec![call]);
        let pairs = calls
            .iter()
            .flat_map(|&a| calls.iter().filter(move |&&b| a < b).map(move |&b| vec![a, b]));
        let removals =
            parts.iter().filter(|part| part.len() > 2).cloned().chain(singles).chain(pairs);

        let mut simpler: Vec<_> = removals.map(|positions| scenario.without(&positions)).collect();
        simpler.extend(serialised(scenario));
        simpler.extend(self.with_lower_keys(scenario));
        let mut renumbered = scenario.clone();
        self.renumber(&mut renumbered);
        simpler.extend((renumbered != *scenario).then_some(renumbered));
        simpler
    }

    /// Shrinks `scenario`, in which `runner` has found `failure`. If there is a `control`, it must
    /// pass each smaller scenario, so that the difference between the two is still to blame.
    pub(super) fn shrink(
        &self,
        mut scenario: Scenario,
        mut failure: Failure,
        runner: &impl Runner,
        control: Option<&Explorer>,
    ) -> (Scenario, Failure) {
        let mut tried = std::collections::HashSet::new();
        loop {
            let fails_alike = |simpler: Scenario| {
                let plan = self.plan_generated(&simpler, runner)?;
                let found = runner.sample_plan(&plan).exploration.failure?;
                let is_to_blame =
                    || control.is_none_or(|control| control.sample_plan(&plan).failure().is_none());
                (found.kind() == failure.kind() && is_to_blame()).then_some((simpler, found))
            };
            let candidates = self.simplifications(&scenario).into_iter();
            match candidates.filter(|simpler| tried.insert(simpler.clone())).find_map(fails_alike) {
                Some(smaller) => (scenario, failure) = smaller,
                None => return (scenario, failure),
            }
        }
    }
}
