//! Ghostlin's own structures, each described with the public harness, with their scenarios.
//!
//! The hidden items serve the command line, and may change in any release.

mod arc;
mod channel;
mod elimination_stack;
mod exchanger;
mod gallery;
mod list;
mod mpmc_queue;
mod ms_queue;
mod push_pop;
mod seg_queue;
mod set_scenarios;
mod skiplist;
mod snapshot;
mod spinlock;
mod spsc_queue;
mod treiber_stack;
mod turn_sequencer;

use std::time::Duration;

use crate::harness::{Harness, Scenario};

/// Under exploration any length will do: each timed sleep is both woken and left to run out.
const TIMEOUT: Duration = Duration::from_micros(10);

/// How large a scenario is, and so how `ghostlin verify` runs it. The views engine always
/// exhausts it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
#[doc(hidden)]
pub enum Size {
    /// Loom exhausts it too, and must find the same outcomes.
    Small,
    /// Loom explores it with at most two preemptions, and must find no other outcome.
    Medium,
    /// Too large for loom.
    Large,
    /// Too large for the audit, which explores a scenario again for each ordering.
    Huge,
    /// Left to `verify --deep`.
    Deep,
}

/// One configuration of a structure, such as one capacity.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[doc(hidden)]
pub struct Variant {
    /// What follows the colon in `mpmc-queue:capacity-1`.
    pub label: &'static str,
    /// The structure's operations.
    pub harness: Harness,
    /// Its built-in scenarios.
    pub scenarios: Vec<(Size, Scenario)>,
}

impl Variant {
    fn new(label: &'static str, harness: Harness) -> Self {
        Self { label, harness, scenarios: Vec::new() }
    }

    /// A variant with its small, medium, large and deep scenarios.
    fn sized(label: &'static str, harness: Harness, scenarios: [&[&str]; 4]) -> Self {
        let sized = [Size::Small, Size::Medium, Size::Large, Size::Deep].into_iter().zip(scenarios);
        sized.fold(Self::new(label, harness), |it, (size, texts)| it.scenarios(size, texts))
    }

    fn scenarios(mut self, size: Size, scenarios: &[&str]) -> Self {
        let parse =
            |text: &&str| (size, text.parse().unwrap_or_else(|error| panic!("`{text}`: {error}")));
        self.scenarios.extend(scenarios.iter().map(parse));
        self
    }
}

/// One structure, under its name on the command line.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[doc(hidden)]
pub struct Subject {
    /// Such as `treiber-stack`.
    pub name: &'static str,
    /// The first is the one that the bare name stands for.
    pub variants: Vec<Variant>,
}

impl Subject {
    fn new(name: &'static str, variants: impl IntoIterator<Item = Variant>) -> Self {
        Self { name, variants: variants.into_iter().collect() }
    }
}

/// A name that is not one of the structures.
#[derive(Clone, Debug, thiserror::Error)]
#[error("unknown {kind} `{name}`; there are {known}")]
pub struct UnknownSubject {
    kind: &'static str,
    name: String,
    known: String,
}

/// Every structure.
#[doc(hidden)]
pub fn all() -> Vec<Subject> {
    let collections = [
        treiber_stack::subject(),
        ms_queue::subject(),
        spinlock::subject(),
        seg_queue::subject(),
        turn_sequencer::subject(),
        spsc_queue::subject(),
        mpmc_queue::subject(),
        channel::subject(),
        exchanger::subject(),
        elimination_stack::subject(),
        arc::subject(),
        snapshot::jayanti(),
        snapshot::versioned(),
        list::harris(),
        list::michael(),
        skiplist::eager(),
        skiplist::lazy(),
    ];
    collections.into_iter().chain(gallery::subjects()).collect()
}

/// The structure `name`. With `name:variant`, it has only that variant.
///
/// # Errors
///
/// If there is no such structure or variant.
#[doc(hidden)]
pub fn find(name: &str) -> Result<Subject, UnknownSubject> {
    fn pick<T>(
        kind: &'static str,
        name: &str,
        mut all: Vec<T>,
        name_of: fn(&T) -> &'static str,
    ) -> Result<T, UnknownSubject> {
        let known = all.iter().map(name_of).collect::<Vec<_>>().join(", ");
        let index = all.iter().position(|item| name_of(item) == name);
        index.map(|index| all.swap_remove(index)).ok_or(UnknownSubject {
            kind,
            name: name.to_owned(),
            known,
        })
    }

    let (name, label) =
        name.split_once(':').map_or((name, None), |(name, label)| (name, Some(label)));
    let mut subject = pick("structure", name, all(), |subject| subject.name)?;
    if let Some(label) = label {
        subject.variants = vec![pick("variant", label, subject.variants, |variant| variant.label)?];
    }
    Ok(subject)
}

/// The harness of the structure `name`, or of `name:variant`.
///
/// ```
/// let run = ghostlin::subjects::harness("treiber-stack")?.explore("pop; pop | push 1; push 2");
/// assert!(run.is_complete());
/// assert_eq!(run.outcomes().len(), 6);
/// # Ok::<(), ghostlin::subjects::UnknownSubject>(())
/// ```
///
/// # Errors
///
/// If there is no such structure or variant.
pub fn harness(name: &str) -> Result<Harness, UnknownSubject> {
    Ok(find(name)?.variants.swap_remove(0).harness)
}

/// `verify --deep` exhausts them all.
#[test]
fn every_structure_has_scenarios_of_the_promised_shapes() {
    for Subject { name, variants } in all() {
        let has = |threads: usize, calls: usize| {
            let busy = |it: &Scenario| it.threads.iter().filter(|own| own.len() >= calls).count();
            variants[0].scenarios.iter().any(|(_, scenario)| busy(scenario) >= threads)
        };
        assert!(has(2, 2), "{name}");
        // That queue has two ends, and one thread for each.
        if name != "spsc-queue" {
            let pushes_or_locks = ["stack", "queue", "lock"].iter().any(|it| name.ends_with(it));
            assert!(has(3, if pushes_or_locks { 2 } else { 1 }), "{name}");
        }
    }
}
