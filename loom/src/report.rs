//! What a model's user is told.

use std::fmt::{self, Write as _};
use std::io::{self, Write as _};

use ghostlin_engine::{Failed, Fault, FaultKind, Findings, Limit, Options, Replay, Strategy};

/// The variable that replays a failure.
pub(crate) const REPLAY: &str = "GHOSTLIN_REPLAY";

const TOO_LONG: &str = "Model exceeded maximum number of branches";

/// Writes past the test harness, which would hide a passing test's output.
pub(crate) fn notice(text: fmt::Arguments<'_>) {
    let thread = std::thread::current();
    let _ = io::stderr().write_all(
        format!("ghostlin-loom: {}: {text}\n", thread.name().unwrap_or("model")).as_bytes(),
    );
}

/// What loom may call this race, by which of the two accesses is a read and which is atomic.
fn races_like(reason: &str) -> &'static [&'static str] {
    match ["the read at ", "the atomic access at "].map(|access| reason.contains(access)) {
        [false, false] => &["write accesses to `UnsafeCell`"],
        [true, false] => &["read and write accesses", "read and write accesses to `UnsafeCell`"],
        [false, true] => &["load and mut accesses", "atomic store and mut accesses"],
        [true, true] => {
            &["`unsync_load` and atomic store", "atomic store and `unsync_load` accesses"]
        }
    }
}

/// The words with which loom reports this fault, which tests match with `should_panic`.
fn in_looms_words(Fault { kind, reason, .. }: &Fault) -> Option<String> {
    match kind {
        FaultKind::DataRace => {
            let names = races_like(reason)
                .iter()
                .map(|race| format!("Causality violation: Concurrent {race}."));
            Some(names.collect::<Vec<_>>().join(" Or: "))
        }
        FaultKind::Deadlock => {
            Some(format!("deadlock; threads = all blocked. If they spin: {TOO_LONG}."))
        }
        FaultKind::Livelock => Some(format!("{TOO_LONG}.")),
        _ => None,
    }
}

pub(crate) fn how_to_replay(tag: &str, token: &Replay) -> String {
    format!("replay: {REPLAY}={tag}:{token}")
}

/// The report to panic with, if there is one.
pub(crate) fn failure(findings: &Findings<Fault>, options: &Options, tag: &str) -> Option<String> {
    let Some(Failed { error: fault, interleaving, replay }) = &findings.failure else {
        let settings = &options.settings;
        return findings.limits.iter().find_map(|limit| match limit {
            Limit::Branches | Limit::Steps => Some(format!(
                "{TOO_LONG}. An execution is longer than `max_branches` ({}) allows: does a loop wait without `yield_now`?",
                settings.max_branches
            )),
            Limit::Threads => Some(format!("the model starts more than `max_threads` ({}) threads, the first included", settings.max_threads)),
            Limit::Diverged => Some(
                "the model did not do the same again on the same choices. Is the model fully deterministic, and is any replay token or checkpoint its own?".to_owned(),
            ),
            Limit::ThreadSteps | Limit::UndecidedLoop(_) => Some(format!("{TOO_LONG}: {limit}")),
            Limit::NoExecution | Limit::OldToken => Some(limit.to_string()),
            _ => None,
        });
    };
    let mut report = format!("{}: {}", fault.kind, fault.reason);
    let _ = interleaving.write(&mut report, |thread, _| format!("thread {thread}"));
    if let Some(words) = in_looms_words(fault) {
        let _ = write!(report, "\n\nin loom's words: {words}");
    }
    if let Some(token) = replay {
        let _ = write!(report, "\n\n{}", how_to_replay(tag, token));
    }
    Some(report)
}

/// Says what a search that found nothing has left out.
pub(crate) fn coverage(findings: &Findings<Fault>, options: &Options, log: bool) {
    let Findings { executions, redundant, limits, estimate, .. } = findings;
    for limit in limits {
        let cause = match limit {
            Limit::Executions => "stopped at `max_permutations`".to_owned(),
            Limit::Time => "stopped at `max_duration`".to_owned(),
            _ => limit.to_string(),
        };
        let of = estimate.map(|all| format!(" of roughly {all}")).unwrap_or_default();
        notice(format_args!("NOT complete after {executions} executions{of}: {cause}"));
    }
    if log {
        let extent = match options.strategy {
            Strategy::Schedules(bound) => format!("at most {bound} preemptions"),
            Strategy::Exhaustive if limits.is_empty() => "complete".to_owned(),
            _ => "not complete".to_owned(),
        };
        println!("Completed in {executions} iterations ({extent}; {redundant} redundant runs)");
    }
}
