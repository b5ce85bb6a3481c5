//! Making new scenarios from old ones. They may break the harness's rules: the search checks.

use fastrand::Rng;
use rustc_hash::FxHashSet;

use super::behaviour::Trait;
use super::corpus::Corpus;
use crate::harness::generate::signal_variants;
use crate::harness::scenario::{Call, Scenario};

/// The longest final part.
const MOST_OBSERVERS: usize = 4;
/// The most ways in which one scenario is extended in turn.
const MOST_EXTENSIONS: usize = 24;

pub(super) struct Grower {
    pub random: Rng,
    pub corpus: Corpus,
    /// The calls of each operation.
    pub alphabet: Vec<Vec<Call>>,
    /// The operations, by their place in the alphabet, that tell what the structure holds.
    pub observers: Vec<usize>,
}

impl Grower {
    fn call_of(&mut self, operation: usize) -> Call {
        let calls = &self.alphabet[operation];
        calls[self.random.usize(..calls.len())].clone()
    }

    fn any_call(&mut self) -> Call {
        let operation = self.random.usize(..self.alphabet.len());
        self.call_of(operation)
    }

    fn any_calls(&mut self, count: usize) -> Vec<Call> {
        (0..count).map(|_| self.any_call()).collect()
    }

    fn any_thread<'a>(&mut self, scenario: &'a mut Scenario) -> &'a mut Vec<Call> {
        let thread = self.random.usize(..scenario.threads.len());
        &mut scenario.threads[thread]
    }

    /// A call in the set-up costs little, and one in a thread multiplies the executions.
    fn any_part<'a>(&mut self, scenario: &'a mut Scenario) -> &'a mut Vec<Call> {
        if self.random.u8(..5) < 2 { &mut scenario.setup } else { self.any_thread(scenario) }
    }

    /// Notes what a set-up and threads did. Their neighbours have a call more at the end of a
    /// thread, or, tried first, a call less.
    pub fn add(&mut self, scenario: Scenario, work: u64, traits: FxHashSet<Trait>) {
        let Self { corpus, alphabet, random, .. } = self;
        corpus.add(scenario, work, traits, |scenario| {
            let threads = 0..scenario.threads.len();
            let ends =
                threads.flat_map(|thread| alphabet.iter().flatten().map(move |it| (thread, it)));
            let longer =
                random.choose_multiple(ends, MOST_EXTENSIONS).into_iter().map(|(thread, call)| {
                    let mut longer = scenario.clone();
                    longer.threads[thread].push(call.clone());
                    longer
                });
            longer.chain(scenario.positions().map(|at| scenario.without(&[at]))).collect()
        });
    }

    /// A set-up and threads, with no final part.
    pub fn scenario(&mut self, most_calls: usize) -> Scenario {
        if let Some(neighbour) = self.random.bool().then(|| self.corpus.next_neighbour()).flatten()
        {
            return neighbour;
        }
        let parent = self.corpus.pick(&mut self.random).filter(|_| self.random.u8(..8) > 0);
        let Some(mut scenario) = parent else { return self.unrelated(most_calls) };
        if self.random.bool() {
            scenario.parts_mut().for_each(|calls| calls.retain(|call| !call.is_flag()));
        }
        loop {
            self.change(&mut scenario);
            if self.random.bool() {
                return scenario.without(&[]);
            }
        }
    }

    fn unrelated(&mut self, most_calls: usize) -> Scenario {
        let mut scenario = Scenario::new(vec![self.any_calls(1), self.any_calls(1)]);
        for _ in 0..self.random.usize(..=most_calls - 2) {
            let call = self.any_call();
            self.any_part(&mut scenario).push(call);
        }
        scenario
    }

    fn change(&mut self, scenario: &mut Scenario) {
        match self.random.u8(..20) {
            0..6 => {
                let (call, part) = (self.any_call(), self.any_part(scenario));
                part.insert(self.random.usize(..=part.len()), call);
            }
            6..9 => self.repeat_some(scenario),
            9..12 => self.replace_one(scenario, true),
            12 => self.replace_one(scenario, false),
            13 => {
                let count = self.random.usize(1..=2);
                scenario.threads.push(self.any_calls(count));
            }
            14 => {
                let twin = self.any_thread(scenario).clone();
                scenario.threads.push(twin);
            }
            15 => self.shift_one(scenario),
            16 | 17 => self.go_on_from(scenario),
            18 => self.cross(scenario),
            _ if scenario.calls().any(Call::is_flag) => {}
            _ => {
                *scenario =
                    self.random.choice(signal_variants(scenario)).unwrap_or(scenario.clone())
            }
        }
    }

    /// Repeats one call or two, as it takes to fill a buffer or to wrap a counter.
    fn repeat_some(&mut self, scenario: &mut Scenario) {
        let part = self.any_part(scenario);
        let Some(start) = self.random.choice(0..part.len()) else { return };
        let end = part.len().min(start + self.random.usize(1..=2));
        let calls = part[start..end].iter().filter(|call| !call.is_flag());
        let more: Vec<_> = calls.cycle().take(self.random.usize(1..=4)).cloned().collect();
        part.splice(end..end, more);
    }

    fn replace_one(&mut self, scenario: &mut Scenario, with_another: bool) {
        let (call, part) = (with_another.then(|| self.any_call()), self.any_part(scenario));
        if let Some(at) = self.random.choice(0..part.len()) {
            part.splice(at..=at, call);
        }
    }

    /// Moves a call from the set-up to a thread, or back.
    fn shift_one(&mut self, scenario: &mut Scenario) {
        let last = if self.random.bool() { scenario.setup.pop() } else { None };
        let thread = self.any_thread(scenario);
        match last {
            Some(call) => thread.insert(0, call),
            None if thread.first().is_none_or(Call::is_flag) => {}
            None => {
                let first = thread.remove(0);
                scenario.setup.push(first);
            }
        }
    }

    /// Makes a thread part of the set-up, and starts another from the state that it leaves.
    fn go_on_from(&mut self, scenario: &mut Scenario) {
        let (next, thread) = (self.any_calls(1), self.any_thread(scenario));
        let done = std::mem::replace(thread, next);
        scenario.setup.extend(done.into_iter().filter(|call| !call.is_flag()));
    }

    /// Takes the set-up or a thread from another scenario.
    fn cross(&mut self, scenario: &mut Scenario) {
        let Some(mut other) = self.corpus.pick(&mut self.random) else { return };
        if self.random.bool() {
            scenario.setup = other.setup;
        } else {
            std::mem::swap(self.any_thread(scenario), self.any_thread(&mut other));
        }
    }

    /// Up to `room` calls that may show what a race has left behind. They run alone, so they add
    /// no executions.
    pub fn final_part(&mut self, scenario: &Scenario, room: usize) -> Vec<Call> {
        let mut calls = Vec::new();
        for _ in 0..room.min(MOST_OBSERVERS) {
            let observer = self.random.choice(&self.observers).copied();
            let Some(operation) = observer.filter(|_| self.random.u8(..8) > 0) else {
                calls.push(self.any_call());
                continue;
            };
            // Best is a key that the threads have used, and that has not been looked at yet.
            let has_key = |others: &[Call], call: &Call| {
                others.iter().any(|other| other.args.first() == call.args.first())
            };
            let candidates = [(); 4].map(|()| self.call_of(operation));
            calls.extend(candidates.into_iter().max_by_key(|call| {
                (!has_key(&calls, call), scenario.threads.iter().any(|own| has_key(own, call)))
            }));
        }
        calls
    }
}
