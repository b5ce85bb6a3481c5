//! Printing results.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::sync::OnceLock;

use ghostlin::harness::Run;
use serde_json::{Value, json};

static FIRST_LOSS: OnceLock<io::Error> = OnceLock::new();

/// The error in printing, if any. A reader that has gone away is none: the exit status still tells
/// the verdict.
pub fn loss(printed: io::Result<()>) -> Option<io::Error> {
    printed.err().filter(|error| error.kind() != io::ErrorKind::BrokenPipe)
}

/// Prints a line, or leaves the error to [`check_printed`].
pub fn line(text: impl Display) {
    if let Some(error) = loss(writeln!(io::stdout(), "{text}")) {
        FIRST_LOSS.get_or_init(|| error);
    }
}

/// Fails if a line could not be printed, as on a full disk.
pub fn check_printed() -> Result<(), String> {
    FIRST_LOSS.get().map_or(Ok(()), |error| Err(format!("cannot write the results: {error}")))
}

/// A file that is opened before the work, so that a bad path costs nothing. What it held stays
/// until there is something to put in its place.
pub struct Output<'a>(&'a Path, File);

impl<'a> Output<'a> {
    pub fn create(path: Option<&'a Path>) -> Result<Option<Self>, String> {
        let open = |path| File::options().write(true).create(true).truncate(false).open(path);
        let create = |path| open(path).map(|file| Self(path, file)).map_err(|e| failed(path, &e));
        path.map(create).transpose()
    }

    pub fn write(
        self,
        write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
    ) -> Result<(), String> {
        let Self(path, file) = self;
        let replace = || {
            if file.metadata()?.is_file() {
                file.set_len(0)?;
            }
            let mut file = BufWriter::new(file);
            write(&mut file)?;
            file.flush()
        };
        replace().map_err(|error| failed(path, &error))
    }
}

/// Writes the run's history as a page, if one was asked for.
pub fn write_page(page: Option<Output>, run: &Run) -> Result<(), String> {
    let Some(page) = page else { return Ok(()) };
    // After a race or a deadlock, an earlier execution's history would mislead.
    match run.example().filter(|_| run.failure().is_none_or(|failure| failure.object().is_some())) {
        Some(object) => page.write(|file| object.report().write_html(object.history(), file)),
        None => {
            eprintln!(
                "{} was not written: the run ended before it had a history",
                page.0.display()
            );
            Ok(())
        }
    }
}

fn failed(path: &Path, error: &io::Error) -> String {
    format!("cannot write {}: {error}", path.display())
}

/// The fields that every run has, followed by `more`.
pub fn run_json(run: &Run, more: Value) -> Value {
    let mut object = json!({
        "verdict": run.verdict(),
        "complete": run.is_complete(),
        "load_buffering": run.has_tried_load_buffering(),
        "limits": run.limits().map(|limit| limit.to_string()).collect::<Vec<_>>(),
        "executions": run.executions(),
        "redundant_runs": run.redundant_runs(),
        "estimated_executions": run.estimated_executions(),
        "events": run.events(),
        "skipped_calls": run.skipped_calls(),
        "placements": run.placements(),
        "annotation_fault": run.annotation_fault(),
        "failure": run.failure().map(|failure| json!({
            "kind": failure.kind().to_string(),
            "reason": failure.reason(),
            "scenario": failure.scenario(),
            "remedies": failure.remedies().iter().map(ToString::to_string).collect::<Vec<_>>(),
            "replay": failure.replay().map(ToString::to_string),
        })),
    });
    if let (Value::Object(fields), Value::Object(more)) = (&mut object, more) {
        fields.extend(more);
    }
    object
}

pub fn placements(run: &Run) -> String {
    let placed = run.placements();
    format!(
        "{} events: {} appended, {} read-only ({} in hindsight), {} inserted in the middle; {} searches",
        run.events(),
        placed.appended,
        placed.read_only,
        placed.in_hindsight,
        placed.inserted,
        placed.searches,
    )
}

/// A run's summary or report, with a replay line that suits a shell.
pub fn report(run: &Run, structure: &str) -> String {
    let report = run.to_string();
    let replay = run.failure().and_then(|failure| failure.scenario().zip(failure.replay()));
    match (report.rsplit_once("replay: "), replay) {
        (Some((report, _)), Some((scenario, token))) => {
            format!("{report}replay: ghostlin explore {structure} '{scenario}' --replay {token}")
        }
        _ => report,
    }
}
