//! What the command and a test's process tell each other.
//!
//! The command puts a [`Request`] into the environment, and the process writes an [`Outcome`] to
//! the file that the request names. Both are lists of named texts.

use std::fmt::Display;
use std::path::PathBuf;
use std::str::FromStr;

/// The variable that holds the request.
pub const REQUEST_VARIABLE: &str = "GHOSTLIN_TEST_REQUEST";

/// Where the patched standard library and its dependencies claim to have their source.
pub const STD_ROOT: &str = "/rustc/";

/// How to explore one test.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Request {
    /// The command's version.
    pub version: String,
    /// Where the outcome goes.
    pub outcome_file: PathBuf,
    /// The folder that holds the user's own code.
    pub workspace: PathBuf,
    /// Roughly how many seconds of one core to spend.
    pub budget: f64,
    /// Whether memory may be left over.
    pub ignores_leaks: bool,
    /// Whether a timed wait may end while other threads could run.
    pub early_timeouts: bool,
    /// Whether a weak compare-and-swap fails only when a strong one would.
    pub strong_exchanges: bool,
    /// The one execution to make.
    pub replay: Option<String>,
    /// Whether a debugger is watching, and should stop at the fault.
    pub is_debugged: bool,
}

/// What exploring one test found.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outcome {
    /// How many executions ran to their end.
    pub executions: u64,
    /// How many runs were started, those that only repeated an execution included.
    pub runs: u64,
    /// Whether no search came to its end, so that the executions are only a sample.
    pub is_sampled: bool,
    /// The bounds of the widest search that came to its end.
    pub bounds: Vec<String>,
    /// Why there is no verdict, unless there is a violation.
    pub unknown: Vec<String>,
    /// The fault that was found.
    pub violation: Option<Violation>,
    /// What the failing execution printed, or else the first one.
    pub output: String,
}

/// A fault, and the execution that has it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Violation {
    /// Such as `data race`.
    pub kind: String,
    /// One sentence.
    pub reason: String,
    /// The stacks and the steps.
    pub details: String,
    /// The token that makes the execution again.
    pub replay: Option<String>,
}

/// Named texts, each written as `name length text`.
#[derive(Default)]
struct Fields(Vec<(String, String)>);

impl Fields {
    fn with(mut self, name: &str, values: impl IntoIterator<Item = impl Display>) -> Self {
        self.0.extend(values.into_iter().map(|value| (name.to_owned(), value.to_string())));
        self
    }

    fn all(&self, name: &str) -> Vec<String> {
        self.0.iter().filter(|field| field.0 == name).map(|field| field.1.clone()).collect()
    }

    fn one<T: FromStr>(&self, name: &str) -> Option<T> {
        self.0.iter().find(|field| field.0 == name)?.1.parse().ok()
    }

    fn encode(&self) -> String {
        self.0.iter().map(|(name, text)| format!("{name} {} {text}", text.len())).collect()
    }

    fn decode(mut text: &str) -> Option<Self> {
        let mut fields = Self::default();
        while !text.is_empty() {
            let (name, rest) = text.split_once(' ')?;
            let (length, rest) = rest.split_once(' ')?;
            let (value, rest) = rest.split_at_checked(length.parse().ok()?)?;
            (fields, text) = (fields.with(name, [value]), rest);
        }
        Some(fields)
    }
}

impl Request {
    /// The text that [`decode`](Self::decode) reads.
    pub fn encode(&self) -> String {
        Fields::default()
            .with("version", [&self.version])
            .with("outcome_file", [self.outcome_file.display()])
            .with("workspace", [self.workspace.display()])
            .with("budget", [self.budget])
            .with("ignores_leaks", [self.ignores_leaks])
            .with("early_timeouts", [self.early_timeouts])
            .with("strong_exchanges", [self.strong_exchanges])
            .with("replay", &self.replay)
            .with("is_debugged", [self.is_debugged])
            .encode()
    }

    /// Gives `None` if the text is no request.
    pub fn decode(text: &str) -> Option<Self> {
        let fields = Fields::decode(text)?;
        Some(Self {
            version: fields.one("version")?,
            outcome_file: fields.one("outcome_file")?,
            workspace: fields.one("workspace")?,
            budget: fields.one("budget")?,
            ignores_leaks: fields.one("ignores_leaks")?,
            early_timeouts: fields.one("early_timeouts")?,
            strong_exchanges: fields.one("strong_exchanges")?,
            replay: fields.one("replay"),
            is_debugged: fields.one("is_debugged")?,
        })
    }
}

impl Outcome {
    /// No verdict, for this reason.
    pub fn unknown(reason: impl Into<String>) -> Self {
        Self { unknown: vec![reason.into()], ..Self::default() }
    }

    /// The text that [`decode`](Self::decode) reads.
    pub fn encode(&self) -> String {
        let violation = self.violation.as_ref();
        Fields::default()
            .with("executions", [self.executions])
            .with("runs", [self.runs])
            .with("is_sampled", [self.is_sampled])
            .with("bound", &self.bounds)
            .with("unknown", &self.unknown)
            .with("kind", violation.map(|it| &it.kind))
            .with("reason", violation.map(|it| &it.reason))
            .with("details", violation.map(|it| &it.details))
            .with("replay", violation.and_then(|it| it.replay.as_ref()))
            // It comes last and is required, so that a file which was cut short is refused.
            .with("output", [&self.output])
            .encode()
    }

    /// Gives `None` if the text is no whole outcome.
    pub fn decode(text: &str) -> Option<Self> {
        let fields = Fields::decode(text)?;
        let violation = match fields.one("kind") {
            Some(kind) => Some(Violation {
                kind,
                reason: fields.one("reason")?,
                details: fields.one("details")?,
                replay: fields.one("replay"),
            }),
            None => None,
        };
        Some(Self {
            executions: fields.one("executions")?,
            runs: fields.one("runs")?,
            is_sampled: fields.one("is_sampled")?,
            bounds: fields.all("bound"),
            unknown: fields.all("unknown"),
            violation,
            output: fields.one("output")?,
        })
    }
}

#[test]
fn an_outcome_is_read_whole_or_not_at_all() {
    let violation = Violation { kind: "data race".into(), ..Violation::default() };
    let outcome = Outcome {
        bounds: vec!["one 3 two".into(), "é\n".into()],
        violation: Some(violation),
        output: "kind 4 leak".into(),
        ..Outcome::default()
    };
    let text = outcome.encode();
    assert_eq!(Outcome::decode(&text), Some(outcome));
    assert!(text.char_indices().all(|(end, _)| Outcome::decode(&text[..end]).is_none()));
}
