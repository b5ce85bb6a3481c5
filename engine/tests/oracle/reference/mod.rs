//! What C++20 allows a small program to do, by brute force. Nothing here comes from the engine.
//!
//! [`program`] is the language, [`steps`] turns its instructions into atomic accesses, [`graph`] has
//! the axioms, and [`enumerate`] builds every execution that they allow. [`arm`] adds load
//! buffering.

pub mod arm;
mod enumerate;
mod graph;
pub mod program;
mod steps;

use std::collections::BTreeSet;
use std::ops::Range;

pub use enumerate::Behaviours;
use program::{Outcome, Program};

/// The faults that a program can have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Flaw {
    Race,
    /// A deadlock or a livelock.
    Hang,
}

/// What a search saw.
#[derive(Debug)]
pub struct Seen {
    pub outcomes: BTreeSet<Outcome>,
    pub flaw: Option<Flaw>,
    /// Whether it claims to have left nothing out.
    pub is_complete: bool,
}

/// The judge of the searches of one program.
pub struct Oracle<'a> {
    program: &'a Program,
    /// What a complete search must find.
    pub required: Behaviours,
    /// What any search may find, with more and more slack. These are made on demand.
    permitted: Vec<Behaviours>,
}

impl<'a> Oracle<'a> {
    /// See [`Behaviours::of`].
    const MOST_SLACK: usize = 4;

    pub fn new(program: &'a Program) -> Self {
        Self { program, required: Behaviours::of(program, 0), permitted: Vec::new() }
    }

    fn permits(&mut self, has: impl Fn(&Behaviours) -> bool) -> bool {
        has(&self.required)
            || (0..Self::MOST_SLACK).any(|index| {
                if index == self.permitted.len() {
                    self.permitted.push(Behaviours::of(self.program, index + 1));
                }
                has(&self.permitted[index])
            })
    }

    /// Holds a search to the axioms, both ways.
    pub fn judge(&mut self, seen: &Seen) -> Result<(), String> {
        if let Some(flaw) = seen.flaw.filter(|flaw| !self.permits(|it| it.flaws.contains(flaw))) {
            return Err(format!("false alarm: {flaw:?}"));
        }
        let mut outcomes = seen.outcomes.iter();
        if let Some(wrong) = outcomes.find(|one| !self.permits(|it| it.outcomes.contains(*one))) {
            return Err(format!("forbidden outcome {wrong:?}"));
        }
        if !seen.is_complete || seen.flaw.is_some() {
            return Ok(());
        }
        if let Some(flaw) = self.required.flaws.first() {
            return Err(format!("false pass: {flaw:?}"));
        }
        let lost = self.required.outcomes.difference(&seen.outcomes).next();
        lost.map_or(Ok(()), |lost| Err(format!("lost outcome {lost:?}")))
    }
}

/// `count` seeds. `GHOSTLIN_SEEDS=100` gives a hundred times as many, and `GHOSTLIN_SEEDS=20..30`
/// the share of them that follows the first twenty times as many.
pub fn seeds(count: u64) -> Range<u64> {
    let times = std::env::var("GHOSTLIN_SEEDS").unwrap_or_else(|_| "1".to_owned());
    let scale = |text: &str| count * text.parse::<u64>().expect("GHOSTLIN_SEEDS is N or N..M");
    let (start, end) = times.split_once("..").unwrap_or(("0", &times));
    scale(start)..scale(end)
}

/// Fails with the smallest part of `program` that `check` still objects to.
#[track_caller]
pub fn shrink_and_fail(
    seed: u64,
    mut program: Program,
    mut error: String,
    check: impl Fn(&Program) -> Result<(), String>,
) -> ! {
    let objected = |smaller: Program| Some((check(&smaller).err()?, smaller));
    while let Some(smaller) = program.smaller().into_iter().find_map(objected) {
        (error, program) = smaller;
    }
    panic!("seed {seed}: {error}\n{program}");
}
