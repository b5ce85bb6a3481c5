//! What a search of scenarios has covered.

use std::fmt;

use super::scenario::Scenario;

/// What a search of generated scenarios has covered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Coverage {
    /// It took every scenario of up to this many calls, or 0 if it does not say so of any size.
    /// The default search leaves out those with `signal` and `wait`, or a call that cannot run.
    pub all_up_to: usize,
    /// The most calls in a scenario.
    pub most_calls: usize,
    /// The most threads in a parallel part.
    pub most_threads: usize,
    /// How many scenarios had every execution explored.
    pub exhausted: u64,
    /// How many had only some.
    pub sampled: u64,
}

impl Coverage {
    pub(super) fn add(&mut self, scenario: &Scenario, is_complete: bool) {
        self.most_calls = self.most_calls.max(scenario.positions().count());
        self.most_threads = self.most_threads.max(scenario.threads.len());
        *(if is_complete { &mut self.exhausted } else { &mut self.sampled }) += 1;
    }
}

impl fmt::Display for Coverage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { all_up_to, most_calls, most_threads, exhausted, sampled } = *self;
        let count = exhausted + sampled;
        write!(f, "{count} scenarios of up to {most_calls} calls on {most_threads} threads")?;
        if all_up_to > 0 {
            write!(f, ", with all of up to {all_up_to} calls")?;
        }
        write!(f, "; {exhausted} exhausted, {sampled} bounded or sampled")
    }
}
