//! Printing each test's result, the reports, and the summary.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use ghostlin_hooks::protocol::{Outcome, STD_ROOT};
use indicatif::ProgressBar;
use serde_json::json;

use super::cargo::{Built, Workspace};
use super::toolchain::Toolchain;
use super::{Args, Test};
use crate::cli::{Status, output, progress};

pub struct Results<'a> {
    args: &'a Args,
    shows_output: bool,
    /// Whether a test's name needs its binary's beside it, and its package's.
    names_binary: bool,
    names_package: bool,
    /// The folders in reports, the longest first, and what is shown for each.
    folders: Vec<(String, String)>,
    bar: ProgressBar,
    status: Status,
    /// How many tests had each kind of result.
    counts: BTreeMap<Standing, usize>,
    /// By title.
    reports: BTreeMap<String, String>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Standing {
    Complete,
    Bounded,
    Sampled,
    Failed,
    Unknown,
    Ignored,
}

impl Standing {
    fn of(outcome: &Outcome) -> Self {
        match outcome {
            Outcome { violation: Some(_), .. } => Self::Failed,
            _ if !outcome.unknown.is_empty() => Self::Unknown,
            _ if outcome.is_sampled => Self::Sampled,
            _ if !outcome.bounds.is_empty() => Self::Bounded,
            _ => Self::Complete,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Complete => "complete",
            Self::Bounded => "bounded",
            Self::Sampled => "sampled",
            Self::Failed => "failed",
            Self::Unknown => "unknown",
            Self::Ignored => "ignored",
        }
    }

    fn verdict(self) -> (Status, &'static str) {
        match self {
            Self::Failed => (Status::Violation, "violation"),
            Self::Unknown => (Status::Unknown, "unknown"),
            _ => (Status::Passed, "passed"),
        }
    }
}

impl<'a> Results<'a> {
    pub fn new(
        args: &'a Args,
        toolchain: &Toolchain,
        workspace: &Workspace,
        built: &Built,
        tests: usize,
    ) -> Self {
        let mut folders: Vec<_> = (built.dependencies.iter())
            .map(|it| (format!("{}/", it.folder.display()), format!("{}-{}/", it.name, it.version)))
            .collect();
        folders.push((format!("{}/", workspace.workspace_root.display()), String::new()));
        folders.push((STD_ROOT.to_owned(), format!("rust-{}/", toolchain.release)));
        folders.sort_by_key(|(folder, _)| Reverse(folder.len()));
        Self {
            args,
            shows_output: args.filter().show_output,
            names_binary: built.binaries.len() > 1,
            names_package: workspace.workspace_members.len() > 1,
            folders,
            bar: match args.debugger {
                Some(_) => ProgressBar::hidden(),
                None => progress::bar(tests as u64, "test"),
            },
            status: Status::Passed,
            counts: BTreeMap::new(),
            reports: BTreeMap::new(),
        }
    }

    pub fn add_ignored(&mut self, test: &Test) {
        *self.counts.entry(Standing::Ignored).or_default() += 1;
        if !self.args.json {
            self.bar
                .suspend(|| output::line(format_args!("test {} ... ignored", self.title(test))));
        }
    }

    pub fn add(&mut self, test: &Test, mut outcome: Outcome) {
        let violation = outcome.violation.iter_mut();
        let texts = violation.flat_map(|it| [&mut it.reason, &mut it.details]);
        for text in texts.chain(&mut outcome.unknown) {
            self.folders.iter().for_each(|(folder, shown)| *text = text.replace(folder, shown));
        }
        let standing = Standing::of(&outcome);
        *self.counts.entry(standing).or_default() += 1;
        self.status = self.status.max(standing.verdict().0);
        let line = match self.args.json {
            true => self.json(test, &outcome, standing),
            false => format!("test {} ... {}", self.title(test), summary(&outcome, standing)),
        };
        self.bar.inc(1);
        self.bar.suspend(|| output::line(line));
        let report = self.report(test, &outcome, standing);
        if !report.is_empty() && !self.args.json {
            self.reports.insert(self.title(test), report);
        }
    }

    pub fn finish(self) -> Status {
        self.bar.finish_and_clear();
        if !self.args.json {
            for (title, report) in &self.reports {
                output::line(format_args!("\n---- {title} ----\n{report}"));
            }
            let counts = self.counts.iter().map(|(kind, count)| format!("{count} {}", kind.name()));
            let verdict = match self.status {
                Status::Violation => "FAILED",
                Status::Passed if self.counts.keys().any(|it| *it != Standing::Ignored) => "ok",
                Status::Passed => "nothing was checked",
                _ => "unknown",
            };
            let counts = counts.collect::<Vec<_>>().join("; ");
            output::line(format!("\ntest result: {verdict}. {counts}").trim_end());
        }
        self.status
    }

    /// The arguments that select the test's binary.
    fn selector(&self, test: &Test) -> Vec<String> {
        let package = ["-p".to_owned(), test.binary.package.name.clone()];
        let package = package.into_iter().filter(|_| self.names_package);
        package.chain(test.binary.selector.iter().cloned()).collect()
    }

    fn title(&self, test: &Test) -> String {
        match self.names_binary {
            true => format!("{} ({})", test.name, self.selector(test).join(" ")),
            false => test.name.clone(),
        }
    }

    fn replay_command(&self, test: &Test, outcome: &Outcome) -> Option<String> {
        // A harness's report ends with a line of Rust, and has no token of this command's.
        let token = outcome.violation.as_ref()?.replay.as_ref().filter(|it| !it.contains('('))?;
        let mut words = self.selector(test);
        words.extend(self.args.replay_arguments().iter().map(|it| it.display().to_string()));
        words.extend(test.is_ignored.then(|| "--ignored".to_owned()));
        words.extend(["--exact", &test.name, "--replay", token].map(str::to_owned));
        let words: Vec<_> = words.into_iter().map(quoted).collect();
        Some(format!("cargo ghostlin test {}", words.join(" ")))
    }

    fn report(&self, test: &Test, outcome: &Outcome, standing: Standing) -> String {
        let mut parts = Vec::new();
        if let Some(violation) = &outcome.violation {
            parts.push(format!("{}: {}", violation.kind, violation.reason));
            parts.push(violation.details.clone());
        }
        if !outcome.output.is_empty() && (self.shows_output || standing >= Standing::Failed) {
            parts.push(format!("output:\n{}", outcome.output.trim_end()));
        }
        parts.extend(self.replay_command(test, outcome).map(|command| {
            format!("To stop at the fault, add `--debugger rust-gdb` to this command.\nreplay: {command}")
        }));
        parts.retain(|part| !part.is_empty());
        parts.join("\n\n")
    }

    fn json(&self, test: &Test, outcome: &Outcome, standing: Standing) -> String {
        let violation = outcome.violation.as_ref();
        let object = json!({
            "test": test.name,
            "package": test.binary.package.name,
            "target": test.binary.selector.join(" "),
            "verdict": standing.verdict().1,
            "complete": standing == Standing::Complete,
            "coverage": (standing < Standing::Failed).then(|| standing.name()),
            "bounds": outcome.bounds,
            "unknown": outcome.unknown,
            "executions": outcome.executions,
            "runs": outcome.runs,
            "kind": violation.map(|it| &it.kind),
            "reason": violation.map(|it| &it.reason),
            "report": violation.map(|it| &it.details),
            "replay": violation.map(|it| &it.replay),
            "replay_command": self.replay_command(test, outcome),
            "output": outcome.output,
        });
        object.to_string()
    }
}

fn summary(outcome: &Outcome, standing: Standing) -> String {
    let plural = if outcome.executions == 1 { "" } else { "s" };
    let executions = format!("{} execution{plural}", outcome.executions);
    match (standing, &outcome.violation) {
        (_, Some(violation)) => format!("FAILED: {}", violation.kind),
        (Standing::Unknown, _) => format!("unknown: {}", outcome.unknown.join("; ")),
        (Standing::Bounded, _) => {
            format!("ok, bounded ({}), {executions}", outcome.bounds.join("; "))
        }
        _ => format!("ok, {}, {executions}", standing.name()),
    }
}

/// A word as a shell takes it.
fn quoted(word: String) -> String {
    match word.chars().all(|it| it.is_alphanumeric() || "-_.,:/=@+".contains(it)) {
        true => word,
        false => format!("'{}'", word.replace('\'', r"'\''")),
    }
}
