//! What a check found.

mod edges;
mod html;
mod panel;
mod text;
mod timeline;

use std::fmt;

use serde::Serialize;

use crate::clip::clip;
use crate::search::Exhausted;
use crate::{Fault, History, Omo, Placements, Value};

/// The answer of a check.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// An order exists, and the verifier has replayed it.
    Linearizable,
    /// No order exists.
    Violation,
    /// A budget ran out first, or no operation of a file completed.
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
    /// The monitor of a queue, a stack, a set or a counter.
    Monitor,
    /// The complete search.
    Search,
}

/// A verdict with its evidence.
#[derive(Clone, Debug)]
#[must_use]
pub struct Report {
    pub(crate) finding: Finding,
    method: Method,
    pub(crate) placements: Placements,
    pub(crate) annotation_fault: Option<String>,
    pub(crate) warning: Option<&'static str>,
    pub(crate) keys: Option<Box<Keys>>,
    /// What the fault takes the registers to start at, if the history does not say so.
    pub(crate) assumed_initial: Option<Value>,
}

#[derive(Clone, Debug)]
pub(crate) enum Finding {
    Linearizable(Omo),
    Violation(Option<Box<Fault>>),
    Unknown(Exhausted),
    NothingCompleted,
}

impl Report {
    pub(crate) fn new(finding: Finding, method: Method, placements: Placements) -> Self {
        Self {
            finding,
            method,
            placements,
            annotation_fault: None,
            warning: None,
            keys: None,
            assumed_initial: None,
        }
    }

    /// Adds `clause` to the reason of a violation.
    pub(crate) fn add_to_reason(&mut self, clause: &str) {
        if let Finding::Violation(Some(fault)) = &mut self.finding {
            fault.reason += clause;
        }
        if let Some(keys) = &mut self.keys {
            keys.reason.iter_mut().for_each(|reason| *reason += clause);
            keys.shown.iter_mut().take(1).for_each(|first| first.report.add_to_reason(clause));
        }
    }

    /// The answer.
    pub fn verdict(&self) -> Verdict {
        match self.finding {
            Finding::Linearizable(_) => Verdict::Linearizable,
            Finding::Violation(_) => Verdict::Violation,
            Finding::Unknown(_) | Finding::NothingCompleted => Verdict::Unknown,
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

    /// Set when the verdict holds but may mislead: every operation of a Jepsen run failed, or Jepsen's
    /// own checker asks less of this workload.
    pub fn warning(&self) -> Option<&str> {
        self.warning
    }

    /// How many keys were checked, if the history has independent ones.
    pub fn key_count(&self) -> Option<usize> {
        self.keys.as_ref().map(|keys| keys.count)
    }

    /// The independent keys that have a violation, ascending. [`fault`](Self::fault) is the first's,
    /// or the first's that another initial value does not explain.
    pub fn failing_keys(&self) -> &[Value] {
        self.keys.as_ref().map_or(&[], |keys| &keys.failing)
    }

    /// The independent keys whose searches did not finish, ascending.
    pub fn undecided_keys(&self) -> &[Value] {
        self.keys.as_ref().map_or(&[], |keys| &keys.undecided)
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
            _ if let Some(keys) = &self.keys => keys.reason.as_deref(),
            Finding::Linearizable(_) => None,
            Finding::NothingCompleted => Some("no operation completed, so nothing was checked"),
            Finding::Unknown(Exhausted::Ration) => {
                Some("the search was given up, since another key fails")
            }
            Finding::Violation(Some(fault)) => Some(&fault.reason),
            Finding::Violation(None) => Some("no order of the operations fits the model"),
            Finding::Unknown(Exhausted::Time) => Some("the search ran out of time"),
            Finding::Unknown(Exhausted::Memory) => Some("the search ran out of memory"),
        }
    }

    /// The verdict and its reason, and for a violation the operations at fault, a column for each
    /// thread, and a table for each of the first few keys that fail. `history` is the one that was
    /// checked. The text does not end with a newline.
    pub fn display<'a>(&'a self, history: &'a History) -> impl fmt::Display + 'a {
        fmt::from_fn(move |f| {
            write!(f, "{self}")?;
            let Some(keys) = &self.keys else {
                return self.fault().map_or(Ok(()), |fault| text::write_table(f, history, fault));
            };
            for (index, shown) in keys.shown.iter().enumerate() {
                let Some(fault) = shown.report.fault() else { continue };
                if index > 0 {
                    write!(f, "\n\nkey {}: {}", key_name(&shown.key), fault.reason)?;
                }
                text::write_table(
                    f,
                    &history.of_one_key(&shown.ops).map_err(|_| fmt::Error)?,
                    fault,
                )?;
            }
            Ok(())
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

/// What became of each key of an independent history.
#[derive(Clone, Debug)]
pub(crate) struct Keys {
    pub count: usize,
    pub failing: Vec<Value>,
    pub undecided: Vec<Value>,
    /// The first few of those with the worst verdict.
    pub shown: Vec<ShownKey>,
    /// Names the keys that do not pass, and gives the reason of the first.
    pub reason: Option<String>,
}

/// A key, with the report on its own history.
#[derive(Clone, Debug)]
pub(crate) struct ShownKey {
    pub key: Value,
    /// Its operations in the whole history.
    pub ops: Vec<u32>,
    pub report: Report,
}

impl Keys {
    pub fn new(
        count: usize,
        failing: Vec<Value>,
        undecided: Vec<Value>,
        shown: Vec<ShownKey>,
    ) -> Self {
        let mut keys = Self { count, failing, undecided, shown, reason: None };
        keys.reason = keys.shown.first().and_then(|first| {
            let (tally, reason) = (keys.tally(), first.report.reason()?);
            Some(match keys.failing.len() + keys.undecided.len() {
                1 => format!("{tally}: {reason}"),
                _ => format!("{tally}; key {}: {reason}", key_name(&first.key)),
            })
        });
        keys
    }

    /// Like "2 of 10 keys fail (3, 7)".
    pub fn tally(&self) -> String {
        const MOST_NAMED: usize = 32;
        let of = |keys: &[Value], singular: &str, plural: &str| {
            let names: Vec<String> = keys.iter().take(MOST_NAMED).map(key_name).collect();
            let more = if keys.len() > MOST_NAMED { ", …" } else { "" };
            match keys {
                [] => None,
                [key] => Some(format!("key {} {singular}", key_name(key))),
                _ => Some(format!(
                    "{} of {} keys {plural} ({}{more})",
                    keys.len(),
                    self.count,
                    names.join(", ")
                )),
            }
        };
        let parts = [
            of(&self.failing, "fails", "fail"),
            of(&self.undecided, "is undecided", "are undecided"),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join(", and ")
    }
}

fn key_name(key: &Value) -> String {
    clip(key.to_string(), 40)
}
