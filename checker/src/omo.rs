//! The object modification order: the witness of a linearizable history.

use std::fmt;
use std::ops::AddAssign;

use serde::Serialize;

use crate::History;

/// An object modification order: generations, each a write followed by its read-only operations.
///
/// Generation 0 is the initial state, and has no write.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Omo {
    pub(crate) order: Vec<usize>,
    /// By operation. `None` for a pending operation that never took effect.
    pub(crate) seats: Vec<Option<Seat>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Seat {
    pub generation: u32,
    pub choice: u32,
    pub rule: Rule,
}

/// How an operation got its place in an [`Omo`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Rule {
    /// A write that comes after every write with a lower commit stamp.
    Appended,
    /// A read-only operation in the generation that was the newest at its commit, or a later one.
    ReadOnly,
    /// A read-only operation in an earlier generation than that, or without a commit.
    InHindsight,
    /// A write that comes before a write with a lower commit stamp.
    Inserted,
    /// Placed by a monitor or the search, without hints.
    Found,
}

/// How many operations each rule placed, and how often the rules were not enough.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Placements {
    /// Writes placed in commit order.
    pub appended: u64,
    /// Read-only operations, those in hindsight included.
    pub read_only: u64,
    /// Read-only operations placed in an earlier generation than the newest at their commit, or
    /// that have no commit.
    pub in_hindsight: u64,
    /// Writes placed before a write that committed earlier.
    pub inserted: u64,
    /// Histories that a monitor or the search had to decide.
    pub searches: u64,
}

impl AddAssign for Placements {
    fn add_assign(&mut self, other: Self) {
        self.appended += other.appended;
        self.read_only += other.read_only;
        self.in_hindsight += other.in_hindsight;
        self.inserted += other.inserted;
        self.searches += other.searches;
    }
}

impl Omo {
    /// The operations in their linearization order. Pending ones that took no effect are left out.
    pub fn order(&self) -> &[usize] {
        &self.order
    }

    /// The generation that operation `op` opens or reads, if it is in the order.
    pub fn generation_of(&self, op: usize) -> Option<usize> {
        Some((*self.seats.get(op)?)?.generation as usize)
    }

    /// The rule that placed operation `op`, if it is in the order.
    pub fn rule_of(&self, op: usize) -> Option<Rule> {
        Some((*self.seats.get(op)?)?.rule)
    }

    /// Lists the generations of the checked `history`, marking what was inserted or read in
    /// hindsight.
    pub fn display<'a>(&'a self, history: &'a History) -> impl fmt::Display + 'a {
        fmt::from_fn(move |f| {
            let mut current = None;
            for &op in &self.order {
                let Some(seat) = self.seats[op] else { continue };
                let opens = current.replace(seat.generation) != Some(seat.generation);
                let label =
                    if opens { format!("generation {}", seat.generation) } else { String::new() };
                let note = match seat.rule {
                    Rule::InHindsight => "  (in hindsight)",
                    Rule::Inserted => "  (inserted)",
                    _ => "",
                };
                let external =
                    if history.is_external(op) { "  (committed externally)" } else { "" };
                writeln!(
                    f,
                    "{label:<15} thread {}: {}{note}{external}",
                    history.describe_thread(history.thread_of(op)),
                    history.describe(op)
                )?;
            }
            Ok(())
        })
    }
}
