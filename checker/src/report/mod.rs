//! What a check found.

mod edges;
mod html;
mod text;
mod timeline;

use std::fmt;

use serde::Serialize;

use crate::search::Exhausted;
use crate::{Fault, History, Omo, Placements};

/// The answer of a check.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// An order exists, and the verifier has replayed it.
    Linearizable,
    /// No order exists.
    Violation,
    /// A budget ran out first.
    Unknown,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Linearizable => "linearizable",
            Self::Violation => "violation",
            Self::Unknown => "unknown",
        })
    }
}

/// The part of the checker that had the last word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// The insertion rules, led by the commit hints.
    Rules,
    /// The queue or stack monitor.
    Monitor,
    /// The complete search.
    Search,
}

/// A verdict with its evidence.
#[derive(Clone, Debug)]
#[must_use]
pub struct Report {
    finding: Finding,
    method: Method,
    pub(crate) placements: Placements,
    pub(crate) annotation_fault: Option<String>,
}

#[derive(Clone, Debug)]
pub(crate) enum Finding {
    Linearizable(Omo),
    Violation(Option<Box<Fault>>),
    Unknown(Exhausted),
}

impl Report {
    pub(crate) fn new(finding: Finding, method: Method, placements: Placements) -> Self {
        Self { finding, method, placements, annotation_fault: None }
    }

    /// The answer.
    pub fn verdict(&self) -> Verdict {
        match self.finding {
            Finding::Linearizable(_) => Verdict::Linearizable,
            Finding::Violation(_) => Verdict::Violation,
            Finding::Unknown(_) => Verdict::Unknown,
        }
    }

    /// What gave the answer.
    pub fn method(&self) -> Method {
        self.method
    }

    /// How many operations each rule placed, or that the rules did not decide.
    pub fn placements(&self) -> Placements {
        self.placements
    }

    /// Set when the history is linearizable but its commit hints gave no order: the structure is
    /// right, and only its annotation is wrong.
    pub fn annotation_fault(&self) -> Option<&str> {
        self.annotation_fault.as_deref()
    }

    /// The verified order of a linearizable history.
    pub fn omo(&self) -> Option<&Omo> {
        if let Finding::Linearizable(omo) = &self.finding { Some(omo) } else { None }
    }

    /// The operations behind a violation, unless [`Options::explain`](crate::Options::explain) was
    /// turned off.
    pub fn fault(&self) -> Option<&Fault> {
        if let Finding::Violation(fault) = &self.finding { fault.as_deref() } else { None }
    }

    /// Why the verdict is not "linearizable", in a sentence.
    pub fn reason(&self) -> Option<&str> {
        match &self.finding {
            Finding::Linearizable(_) => None,
            Finding::Violation(Some(fault)) => Some(&fault.reason),
            Finding::Violation(None) => Some("no order of the operations fits the model"),
            Finding::Unknown(Exhausted::Time) => Some("the search ran out of time"),
            Finding::Unknown(Exhausted::Memory) => Some("the search ran out of memory"),
        }
    }

    /// The verdict and its reason, and for a violation the operations at fault, a column for each
    /// thread. `history` is the one that was checked. The text does not end with a newline.
    pub fn display<'a>(&'a self, history: &'a History) -> impl fmt::Display + 'a {
        fmt::from_fn(move |f| {
            write!(f, "{self}")?;
            self.fault().map_or(Ok(()), |fault| text::write_table(f, history, fault))
        })
    }
}

/// The verdict and its reason, on one line.
impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.reason(), self.annotation_fault()) {
            (Some(reason), _) => write!(f, "{}: {reason}", self.verdict()),
            (_, Some(fault)) => {
                write!(f, "{}, but the annotation is wrong: {fault}", self.verdict())
            }
            _ => write!(f, "{}", self.verdict()),
        }
    }
}
