//! What became of each key of an independent history.

use crate::clip::clip;
use crate::{Report, Value};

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
                _ => format!("{tally}; key {}: {reason}", name(&first.key)),
            })
        });
        keys
    }

    /// Like "2 of 10 keys fail (3, 7)".
    pub fn tally(&self) -> String {
        const MOST_NAMED: usize = 32;
        let of = |keys: &[Value], singular: &str, plural: &str| {
            let names: Vec<String> = keys.iter().take(MOST_NAMED).map(name).collect();
            let more = if keys.len() > MOST_NAMED { ", …" } else { "" };
            match keys {
                [] => None,
                [key] => Some(format!("key {} {singular}", name(key))),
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

pub(super) fn name(key: &Value) -> String {
    clip(key.to_string(), 40)
}
