//! Making up scenarios.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use super::cast::Cast;
use super::description::{Generated, Operation};
use super::plan::Plan;
use super::scenario::{SIGNAL, WAIT};
use super::{Arg, Call, Harness, Scenario};

/// How many values of an [`Arg::Among`] scenarios use.
const DISTINCT_KEYS: i64 = 3;
/// Stands for an [`Arg::Fresh`] until the scenario is whole.
const UNNUMBERED: i64 = 0;

/// How many random scenarios stand in for the default search where no engine can guide it.
const UNGUIDED: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Strategy {
    /// The effort is in percent.
    Guided {
        seed: u64,
        effort: u32,
    },
    Seeded {
        seed: u64,
        count: usize,
    },
    All,
}

/// Which scenarios to generate. Small ones come first.
#[derive(Clone, Debug)]
#[must_use]
pub struct Scenarios {
    pub(super) strategy: Strategy,
    pub(super) calls: usize,
    pub(super) threads: usize,
}

impl Scenarios {
    /// The default search, from this seed. It takes the small scenarios in full, and then grows
    /// those that did something new, by default up to 8 calls and 3 threads. It leaves out calls that
    /// would not run. Its budget is a count of steps that takes some seconds, so its result is the
    /// same on every run.
    ///
    /// Only the views engine can guide it. Other runners get 200 [`seeded`](Self::seeded) scenarios.
    pub fn guided(seed: u64) -> Self {
        Self { strategy: Strategy::Guided { seed, effort: 100 }, calls: 8, threads: 3 }
    }

    /// Gives the [`guided`](Self::guided) search this share of its usual budget, which may be more
    /// than 100. Other searches have no budget.
    pub fn effort(mut self, percent: u32) -> Self {
        if let Strategy::Guided { effort, .. } = &mut self.strategy {
            *effort = percent.max(1);
        }
        self
    }

    /// `count` distinct random scenarios, or as many as there are, some with `signal` and `wait`.
    /// By default they have up to 7 calls and 3 threads.
    pub fn seeded(seed: u64, count: usize) -> Self {
        Self { strategy: Strategy::Seeded { seed, count }, calls: 7, threads: 3 }
    }

    /// Every scenario of up to `calls` calls, on 2 threads or by default up to 3, each also with
    /// every placing of one `signal` and `wait` that does not merely put the threads in a row.
    pub fn all(calls: usize) -> Self {
        Self { strategy: Strategy::All, calls, threads: 3 }.calls(calls)
    }

    /// The most calls in a scenario, set-up and final part included. At least 2.
    pub fn calls(mut self, most: usize) -> Self {
        self.calls = most.max(2);
        self
    }

    /// The most threads in the parallel part. At least 2.
    pub fn threads(mut self, most: usize) -> Self {
        self.threads = most.max(2);
        self
    }
}

/// The [`guided`](Scenarios::guided) search, from seed 0.
impl Default for Scenarios {
    fn default() -> Self {
        Self::guided(0)
    }
}

fn keys(range: &RangeInclusive<i64>) -> RangeInclusive<i64> {
    *range.start()..=(*range.end()).min(range.start().saturating_add(DISTINCT_KEYS - 1))
}

/// Every call of one operation.
fn calls_of(operation: &Operation) -> Vec<Call> {
    operation.args.iter().fold(vec![Call::new(operation.name, &[])], |calls, arg| {
        let values = match arg {
            Arg::Fresh => UNNUMBERED..=UNNUMBERED,
            Arg::Among(range) => keys(range),
        };
        let extend =
            |call: &Call, value| Call::new(operation.name, &[call.args(), &[value]].concat());
        calls.iter().flat_map(|call| values.clone().map(move |value| extend(call, value))).collect()
    })
}

/// Every list of `length` numbers below `base`.
fn tuples(base: usize, length: usize) -> impl Iterator<Item = Vec<usize>> {
    let first = (base > 0 || length == 0).then(|| vec![0; length]);
    std::iter::successors(first, move |tuple| {
        let last = tuple.iter().rposition(|&digit| digit + 1 < base)?;
        let mut next = tuple.clone();
        next[last] += 1;
        next[last + 1..].fill(0);
        Some(next)
    })
}

/// Makes `waiter` wait, before its call `before`, until `signaller` has made `after` calls.
fn with_signal(
    scenario: &Scenario,
    (signaller, after): (usize, usize),
    (waiter, before): (usize, usize),
) -> Scenario {
    let mut scenario = scenario.clone();
    scenario.threads[signaller].insert(after, Call::new(SIGNAL, &[1]));
    scenario.threads[waiter].insert(before, Call::new(WAIT, &[1]));
    scenario
}

pub(super) fn signal_variants(scenario: &Scenario) -> Vec<Scenario> {
    let threads = &scenario.threads;
    let calls = || {
        (0..threads.len())
            .flat_map(|thread| (0..threads[thread].len()).map(move |call| (thread, call)))
    };
    let pairs =
        calls().flat_map(|(thread, call)| calls().map(move |wait| ((thread, call + 1), wait)));
    let is_useful = |&(signal, wait): &((usize, usize), (usize, usize))| {
        let serialises = threads.len() == 2 && signal.1 == threads[signal.0].len() && wait.1 == 0;
        signal.0 != wait.0 && !serialises
    };
    pairs.filter(is_useful).map(|(signal, wait)| with_signal(scenario, signal, wait)).collect()
}

/// Fills parts of these lengths with calls.
fn fill(lengths: &[usize], mut next: impl FnMut() -> Call) -> Scenario {
    let mut scenario = Scenario::new(vec![Vec::new(); lengths.len() - 2]);
    scenario
        .parts_mut()
        .zip(lengths)
        .for_each(|(part, &length)| part.resize_with(length, &mut next));
    scenario
}

/// Every way to fill a set-up, some threads and a final part with `calls` calls.
fn of_size(
    alphabet: Vec<Call>,
    calls: usize,
    most_threads: usize,
) -> impl Iterator<Item = Scenario> {
    let shapes = (2..=most_threads.min(calls)).flat_map(move |threads| {
        let fits = move |lengths: &Vec<usize>| {
            lengths.iter().sum::<usize>() == calls && !lengths[1..=threads].contains(&0)
        };
        tuples(calls, threads + 2).filter(fits)
    });
    shapes.flat_map(move |lengths| {
        let alphabet = alphabet.clone();
        tuples(alphabet.len(), calls).map(move |choices| {
            let mut choices = choices.into_iter();
            fill(&lengths, || alphabet[choices.next().expect("one choice a call")].clone())
        })
    })
}

impl Harness {
    /// The scenarios that [`Harness::search`] would run. The guided search depends on what its
    /// scenarios do, so for that these are the ones that real threads would get.
    pub fn generate(&self, scenarios: &Scenarios) -> impl Iterator<Item = Scenario> {
        self.generate_for(scenarios, !matches!(scenarios.strategy, Strategy::Guided { .. }))
    }

    /// The calls of each operation that may be generated.
    pub(super) fn alphabet(&self, on_engine: bool) -> Vec<Vec<Call>> {
        let is_wanted = |operation: &&Operation| match operation.generated {
            Generated::Everywhere => true,
            Generated::OnEngines => on_engine,
            Generated::Nowhere => false,
        };
        self.0.operations.iter().filter(is_wanted).map(calls_of).collect()
    }

    pub(super) fn generate_for(
        &self,
        scenarios: &Scenarios,
        on_engine: bool,
    ) -> impl Iterator<Item = Scenario> {
        let alphabet = self.alphabet(on_engine);
        let sample = match scenarios.strategy {
            Strategy::Guided { seed, effort } => Some((seed, UNGUIDED * effort as usize / 100)),
            Strategy::Seeded { seed, count } => Some((seed, count)),
            Strategy::All => None,
        };
        let (candidates, count): (Box<dyn Iterator<Item = Scenario>>, _) = match sample {
            _ if alphabet.is_empty() => (Box::new(std::iter::empty()), 0),
            Some((seed, count)) => {
                (Box::new(self.seeded(alphabet, scenarios.clone(), seed, count)), count)
            }
            None => (Box::new(self.all(alphabet.concat(), scenarios.clone())), usize::MAX),
        };
        candidates.take(count)
    }

    pub(super) fn admit(&self, mut scenario: Scenario) -> Option<Scenario> {
        self.renumber(&mut scenario);
        self.let_go_before_waiting(&mut scenario);
        Plan::new(&self.0, &scenario).is_ok().then_some(scenario)
    }

    /// A thread that waited with a lock held could keep the signal from ever coming.
    fn let_go_before_waiting(&self, scenario: &mut Scenario) {
        let Ok(cast) = Cast::of_scenario(&self.0, scenario) else { return };
        for (thread, calls) in scenario.threads.iter_mut().enumerate() {
            if let Some(wait) = calls.iter().position(|call| call.name == WAIT) {
                let releases = self.0.operations.iter().filter(|it| {
                    it.ends_threads && it.generated != Generated::Nowhere && cast.allows(thread, it)
                });
                calls.splice(wait..wait, releases.map(|it| Call::new(it.name, &[])));
            }
        }
    }

    /// Every argument in the scenario, with its kind.
    pub(super) fn arguments<'a>(
        &'a self,
        scenario: &'a mut Scenario,
    ) -> impl Iterator<Item = (&'a mut i64, &'a Arg)> {
        scenario.parts_mut().flatten().flat_map(|call| {
            let operation = self.0.operation(&call.name);
            call.args.iter_mut().zip(operation.into_iter().flat_map(|operation| &operation.args))
        })
    }

    /// Numbers the fresh arguments 1, 2, 3 and so on.
    pub(super) fn renumber(&self, scenario: &mut Scenario) {
        let fresh = self.arguments(scenario).filter(|(_, arg)| matches!(arg, Arg::Fresh));
        fresh.zip(1..).for_each(|((value, _), number)| *value = number);
    }

    fn seeded(
        &self,
        alphabet: Vec<Vec<Call>>,
        shape: Scenarios,
        seed: u64,
        count: usize,
    ) -> impl Iterator<Item = Scenario> {
        const ATTEMPTS_EACH: usize = 100;
        let mut random = fastrand::Rng::with_seed(seed);
        let mut seen = HashSet::new();
        (0..count.saturating_mul(ATTEMPTS_EACH)).filter_map(move |attempt| {
            // Sizes grow over the first half of the sample, and sooner if small ones run out.
            let progress = seen.len().max(attempt / 4);
            let calls = (2 + 2 * progress * (shape.calls - 1) / count).min(shape.calls);
            let threads =
                if random.bool() { 2 } else { random.usize(2..=shape.threads.min(calls)) };
            let mut lengths = vec![1; threads + 2];
            (lengths[0], lengths[threads + 1]) = (0, 0);
            (threads..calls).for_each(|_| lengths[random.usize(..threads + 2)] += 1);

            let mut scenario = fill(&lengths, || {
                let calls = &alphabet[random.usize(..alphabet.len())];
                // Lean towards the first keys, so that calls collide.
                calls[random.usize(..calls.len()).min(random.usize(..calls.len()))].clone()
            });
            if random.u8(..5) == 0 {
                scenario = random.choice(signal_variants(&scenario)).unwrap_or(scenario);
            }
            self.admit(scenario).filter(|scenario| seen.insert(scenario.clone()))
        })
    }

    fn all(&self, alphabet: Vec<Call>, shape: Scenarios) -> impl Iterator<Item = Scenario> {
        let plain = (2..=shape.calls)
            .flat_map(move |calls| of_size(alphabet.clone(), calls, shape.threads));
        self.admit_each(plain.flat_map(|scenario| {
            let variants = signal_variants(&scenario);
            [scenario].into_iter().chain(variants)
        }))
    }

    /// Every scenario of just so many calls, without `signal` and `wait`.
    pub(super) fn all_of_size(
        &self,
        calls: usize,
        most_threads: usize,
    ) -> impl Iterator<Item = Scenario> {
        self.admit_each(of_size(self.alphabet(true).concat(), calls, most_threads))
    }

    fn admit_each(
        &self,
        scenarios: impl Iterator<Item = Scenario>,
    ) -> impl Iterator<Item = Scenario> {
        scenarios.filter(|it| !self.has_earlier_twin(it)).filter_map(|it| self.admit(it))
    }

    /// Whether no call of the scenario can tell which thread makes it.
    pub(super) fn has_interchangeable_threads(&self, scenario: &Scenario) -> bool {
        let called = scenario.calls().filter_map(|call| self.0.operation(&call.name));
        let enders = self.0.operations.iter().filter(|operation| operation.ends_threads);
        !called.chain(enders).any(Operation::tells_threads_apart)
    }

    /// Whether the same threads in an earlier order stand for this scenario. `accept` may refuse
    /// some orders.
    fn has_earlier_twin(&self, scenario: &Scenario) -> bool {
        let count = scenario.threads.len();
        let calls = |thread: usize| scenario.threads[thread].iter().filter(|call| !call.is_flag());
        let is_earlier = |order: &[usize]| {
            let mut differences =
                order.iter().zip(0..).map(|(&new, old)| calls(new).cmp(calls(old)));
            differences.find(|difference| difference.is_ne()).is_some_and(|first| first.is_lt())
        };
        let is_admitted = |order: &[usize]| {
            let threads = order.iter().map(|&thread| scenario.threads[thread].clone()).collect();
            self.admit(Scenario { threads, ..scenario.clone() }).is_some()
        };
        let mut orders = tuples(count, count).filter(|it| (0..count).all(|n| it.contains(&n)));
        self.has_interchangeable_threads(scenario)
            && orders.any(|order| is_earlier(&order) && is_admitted(&order))
    }
}
