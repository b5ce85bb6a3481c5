//! How a run is checked while it runs, and what that finds.

use std::fmt;

use ghostlin_checker::{Placements, Verdict};
use ghostlin_engine::Weakening;

use crate::record::whole::CheckedObject;

/// How to check a run while it runs: for [`Recorded::streaming`](crate::Recorded::streaming) and
/// [`Harness::soak`](crate::harness::Harness::soak).
#[derive(Clone, Debug)]
#[must_use]
pub struct Streaming {
    pub(super) memory: usize,
    pub(super) delays: Option<u64>,
    pub(super) weakening: Option<Weakening>,
    pub(crate) keeps_history: bool,
    pub(crate) keeps_going: bool,
}

impl Default for Streaming {
    fn default() -> Self {
        Self::new()
    }
}

impl Streaming {
    /// A budget of 192 MiB, and no delays.
    pub fn new() -> Self {
        Self {
            memory: 192 << 20,
            delays: None,
            weakening: None,
            keeps_history: false,
            keeps_going: false,
        }
    }

    /// Ends the run as unknown if a window cannot be closed within about this many bytes. What is
    /// inside the structure is not counted.
    pub fn memory(mut self, bytes: usize) -> Self {
        self.memory = bytes;
        self
    }

    /// Makes threads spin or yield before some of their atomic accesses, as `seed` decides. More
    /// operations then overlap, and races show sooner.
    pub fn delays(mut self, seed: u64) -> Self {
        self.delays = Some(seed);
        self
    }

    /// Records one site as if it had a weaker ordering.
    pub fn weaken(mut self, weakening: Weakening) -> Self {
        self.weakening = Some(weakening);
        self
    }

    /// Keeps the whole history as well, outside the budget, at about 1 kB an operation.
    pub fn keep_history(mut self) -> Self {
        self.keeps_history = true;
        self
    }

    /// Lets threads go on using a [`Recorded`](crate::Recorded) whose check has stopped, where they
    /// would panic with the report.
    pub fn keep_going(mut self) -> Self {
        self.keeps_going = true;
        self
    }
}

/// How far a check has got. The operations of lower objects are not counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// How many operations have reached the checker.
    pub recorded: u64,
    /// How many it has verified, and forgotten.
    pub verified: u64,
    /// How many of those overlapped another in real time.
    pub overlapped: u64,
    /// How it placed them. `searches` counts lower objects too.
    pub placements: Placements,
    /// The most bytes that the events have taken at once.
    pub peak_memory: usize,
}

impl Progress {
    /// The share of the verified operations that overlapped another, from 0 to 1. A run in which
    /// few did proves little.
    pub fn overlap(&self) -> f64 {
        self.overlapped as f64 / self.verified.max(1) as f64
    }
}

/// Why a check ended before its run.
#[derive(Clone, Debug)]
pub(crate) enum Stopped {
    Violation(Box<CheckedObject>),
    Unknown(String),
    Invalid(ghostlin_checker::Error),
}

impl fmt::Display for Stopped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Violation(window) => window.fmt(f),
            Self::Unknown(reason) => write!(f, "{}: {reason}", Verdict::Unknown),
            Self::Invalid(error) => error.fmt(f),
        }
    }
}

/// What the check of a run found while it ran. `Display` gives the report.
#[derive(Clone, Debug)]
#[must_use = "the run may have had a violation"]
pub struct Streamed {
    pub(crate) stopped: Option<Stopped>,
    pub(crate) progress: Progress,
    pub(crate) annotation_fault: Option<String>,
    pub(crate) whole: Option<CheckedObject>,
}

impl Streamed {
    /// The verdict on the structure and the parts that it is built from.
    pub fn verdict(&self) -> Verdict {
        match self.stopped {
            None => Verdict::Linearizable,
            Some(Stopped::Violation(_)) => Verdict::Violation,
            Some(_) => Verdict::Unknown,
        }
    }

    /// Why the verdict is not "linearizable", in a sentence.
    pub fn reason(&self) -> Option<&str> {
        match self.stopped.as_ref()? {
            Stopped::Violation(window) => window.report().reason(),
            Stopped::Unknown(reason) => Some(reason),
            Stopped::Invalid(error) => Some(error.cause()),
        }
    }

    /// The operations around a violation, with the report: to write as a history file or a page.
    pub fn window(&self) -> Option<&CheckedObject> {
        if let Some(Stopped::Violation(window)) = &self.stopped { Some(window) } else { None }
    }

    /// The whole history, if it was [kept](Streaming::keep_history).
    pub fn whole(&self) -> Option<&CheckedObject> {
        self.whole.as_ref()
    }

    /// How much was checked.
    pub fn progress(&self) -> Progress {
        self.progress
    }

    /// What is wrong with the commit points, if they failed to explain a linearizable window.
    pub fn annotation_fault(&self) -> Option<&str> {
        self.annotation_fault.as_deref()
    }
}

impl fmt::Display for Streamed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(stopped) = &self.stopped {
            return stopped.fmt(f);
        }
        let (verified, percent) = (self.progress.verified, 100.0 * self.progress.overlap());
        write!(f, "{}: {verified} operations, {percent:.1} % of them overlapping", self.verdict())?;
        self.annotation_fault()
            .map_or(Ok(()), |fault| write!(f, "\nonly the annotation is wrong: {fault}"))
    }
}
