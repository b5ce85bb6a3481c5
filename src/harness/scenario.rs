//! Scenarios, and their text form.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use smallvec::SmallVec;

/// One operation with its arguments, or a `signal N` or `wait N`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Call {
    pub(super) name: Cow<'static, str>,
    pub(super) args: SmallVec<[i64; 2]>,
}

pub(super) const SIGNAL: &str = "signal";
pub(super) const WAIT: &str = "wait";

impl Call {
    /// A call of the operation `name`.
    pub fn new(name: impl Into<Cow<'static, str>>, args: &[i64]) -> Self {
        Self { name: name.into(), args: args.into() }
    }

    /// The operation's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its arguments.
    pub fn args(&self) -> &[i64] {
        &self.args
    }

    pub(super) fn is_flag(&self) -> bool {
        self.name == SIGNAL || self.name == WAIT
    }
}

/// A call's part, and its index there. The set-up is part 0.
pub(super) type Position = (usize, usize);

/// What to run: a set-up, then some threads, then a final part.
///
/// As text, `|` separates threads and `;` calls. Braces mark the parallel part if there is more:
/// `push 1 { pop | push 2; pop } pop`. `signal N` is a release store to a flag outside the
/// structure, and `wait N` waits for it with an acquire load.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Scenario {
    /// Runs first, alone.
    pub setup: Vec<Call>,
    /// Each runs on its own thread.
    pub threads: Vec<Vec<Call>>,
    /// Runs last, alone, on the thread that ran the set-up.
    pub finally: Vec<Call>,
}

impl Scenario {
    /// A scenario with only a parallel part.
    pub fn new(threads: Vec<Vec<Call>>) -> Self {
        Self { threads, ..Self::default() }
    }

    /// Every call: the set-up's, each thread's, and the final part's.
    pub fn calls(&self) -> impl Iterator<Item = &Call> {
        self.parts().flatten()
    }

    pub(super) fn parts(&self) -> impl Iterator<Item = &Vec<Call>> {
        [&self.setup].into_iter().chain(&self.threads).chain([&self.finally])
    }

    pub(super) fn parts_mut(&mut self) -> impl Iterator<Item = &mut Vec<Call>> {
        [&mut self.setup].into_iter().chain(&mut self.threads).chain([&mut self.finally])
    }

    /// Where each call stands, but for `signal` and `wait`.
    pub(super) fn positions(&self) -> impl Iterator<Item = Position> {
        self.parts().enumerate().flat_map(|(part, calls)| {
            (0..calls.len()).filter(|&at| !calls[at].is_flag()).map(move |at| (part, at))
        })
    }

    /// Removes the calls at `positions`, and what that leaves pointless.
    pub(super) fn without(&self, positions: &[Position]) -> Self {
        let mut smaller = self.clone();
        for (part, calls) in smaller.parts_mut().enumerate() {
            let mut indices = 0..;
            calls.retain(|_| {
                indices.next().is_some_and(|index| !positions.contains(&(part, index)))
            });
        }
        let flags: Vec<_> = smaller.calls().filter(|call| call.is_flag()).cloned().collect();
        let is_paired = |args: &[i64]| {
            [SIGNAL, WAIT]
                .iter()
                .all(|name| flags.iter().any(|f| f.name() == *name && f.args() == args))
        };
        smaller
            .parts_mut()
            .for_each(|calls| calls.retain(|call| !call.is_flag() || is_paired(call.args())));
        smaller.threads.retain(|calls| !calls.is_empty());
        smaller
    }

    pub(super) fn part_name(&self, part: usize) -> String {
        match part {
            0 => "the set-up".to_owned(),
            _ if part > self.threads.len() => "the final part".to_owned(),
            _ => format!("thread {}", part - 1),
        }
    }
}

/// A scenario that cannot be read or run: the place and the cause.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ScenarioError(pub(super) String);

fn parse_calls(text: &str, part: &str) -> Result<Vec<Call>, ScenarioError> {
    let text = text.trim();
    if text.is_empty() {
        return Ok(Vec::new());
    }
    let parse = |(index, call): (usize, &str)| {
        let error = |cause: String| ScenarioError(format!("{part}, call {}: {cause}", index + 1));
        if let Some(mark) = call.chars().find(|c| "{|}".contains(*c)) {
            return Err(error(format!(
                "`{mark}` is out of place; write `set-up {{ thread | thread }} final`"
            )));
        }
        let mut words = call.split_whitespace();
        let name = words.next().ok_or_else(|| error("there is nothing before the `;`".into()))?;
        let args = words.map(|word| {
            word.parse().map_err(|_| error(format!("`{word}` is not a 64-bit integer")))
        });
        Ok(Call { name: name.to_owned().into(), args: args.collect::<Result<_, _>>()? })
    };
    text.strip_suffix(';').unwrap_or(text).split(';').enumerate().map(parse).collect()
}

impl FromStr for Scenario {
    type Err = ScenarioError;

    fn from_str(text: &str) -> Result<Self, ScenarioError> {
        let (setup, parallel, finally) = match text.split_once('{') {
            None => ("", text, ""),
            Some((setup, rest)) => {
                let unclosed =
                    || ScenarioError("the `{` before the threads is never closed".into());
                let (parallel, finally) = rest.split_once('}').ok_or_else(unclosed)?;
                (setup, parallel, finally)
            }
        };
        let thread = |(index, text)| match parse_calls(text, &format!("thread {index}"))? {
            calls if calls.is_empty() => {
                Err(ScenarioError(format!("thread {index} has no operations")))
            }
            calls => Ok(calls),
        };
        Ok(Self {
            setup: parse_calls(setup, "the set-up")?,
            threads: parallel.split('|').enumerate().map(thread).collect::<Result<_, _>>()?,
            finally: parse_calls(finally, "the final part")?,
        })
    }
}

impl fmt::Display for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)?;
        self.args.iter().try_for_each(|arg| write!(f, " {arg}"))
    }
}

impl fmt::Display for Scenario {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let part =
            |calls: &Vec<Call>| calls.iter().map(Call::to_string).collect::<Vec<_>>().join("; ");
        let parallel = self.threads.iter().map(part).collect::<Vec<_>>().join(" | ");
        if self.setup.is_empty() && self.finally.is_empty() {
            return f.write_str(&parallel);
        }
        f.write_str(
            format!("{} {{ {parallel} }} {}", part(&self.setup), part(&self.finally)).trim(),
        )
    }
}
