//! `ghostlin check`: history files, in any format.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use ghostlin_checker::{Format, History, Options, Reader, Report, Value, check, models};
use serde_json::json;

use super::Status;
use super::options::seconds;

/// A file smaller than this is read too quickly for a progress bar.
const WORTH_A_BAR: u64 = 16 << 20;

/// Check history files: Ghostlin's own, Jepsen's (log, EDN, JSON) or Violin's
#[derive(clap::Args)]
pub struct Args {
    /// The histories; `-` is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The model to check against [default: what the file says or implies]
    #[arg(long, value_parser = clap::builder::PossibleValuesParser::new(models::names()))]
    model: Option<String>,
    /// ghostlin, violin, jepsen-log, edn or json [default: detected]
    #[arg(long)]
    format: Option<Format>,
    /// What registers and kv strings start as: JSON, `nil`, or a bare word
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true, value_parser = initial)]
    initial: Option<Value>,
    /// Give up the search of a file after this long, with the verdict "unknown" [default: never]
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true, value_parser = seconds)]
    timeout: Option<Duration>,
    /// Give up the search of a file when it holds about this much
    #[arg(long, value_name = "MIB", default_value_t = 1024, value_parser = clap::value_parser!(u32).range(1..))]
    memory: u32,
    /// Write a page that shows the history. Of several files, the first with the worst verdict
    #[arg(long, value_name = "OUT")]
    html: Option<PathBuf>,
    /// Print the generations of a linearizable history (with --json, its order)
    #[arg(long)]
    generations: bool,
    /// Print one JSON object for each file
    #[arg(long)]
    json: bool,
}

fn initial(text: &str) -> Result<Value, ghostlin_checker::Error> {
    match text.parse() {
        _ if text == "nil" => Ok(Value::Null),
        Err(_) if !text.starts_with(['[', '{', '"']) => Ok(text.into()),
        parsed => parsed,
    }
}

/// Why a file got no verdict.
struct Failure {
    line: Option<usize>,
    cause: String,
}

impl From<ghostlin_checker::Error> for Failure {
    fn from(error: ghostlin_checker::Error) -> Self {
        Self { line: error.line(), cause: error.cause().to_owned() }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self { line: None, cause: error.to_string() }
    }
}

/// Checks every file, whatever becomes of the others.
pub fn run(args: Args) -> Status {
    if let Some(page) =
        args.html.as_deref().filter(|page| args.files.iter().any(|file| is_same_file(file, page)))
    {
        eprintln!("error: --html would overwrite the history {}", page.display());
        return Status::BadInput;
    }
    let mut worst = Status::Passed;
    let mut for_page: Option<(History, Report)> = None;
    for path in &args.files {
        let printed = match args.check(path) {
            Ok((history, report)) => {
                let status = || Status::from(report.verdict());
                worst = worst.max(status());
                let printed = args.print(path, &history, &report);
                if args.html.is_some()
                    && for_page.as_ref().is_none_or(|(_, shown)| status() > shown.verdict().into())
                {
                    for_page = Some((history, report));
                }
                printed
            }
            Err(failure) => {
                worst = Status::BadInput;
                args.print_failure(path, &failure)
            }
        };
        // When the reader has gone, the exit status still has to cover every file.
        if let Some(error) = printed.err().filter(|error| error.kind() != io::ErrorKind::BrokenPipe)
        {
            eprintln!("error: standard output: {error}");
            return Status::BadInput;
        }
    }

    if let (Some(page), Some((history, report))) = (&args.html, for_page)
        && let Err(error) = File::create(page).and_then(|file| report.write_html(&history, file))
    {
        eprintln!("error: {}: {error}", page.display());
        return Status::BadInput;
    }
    worst
}

fn is_same_file(a: &Path, b: &Path) -> bool {
    matches!((a.canonicalize(), b.canonicalize()), (Ok(a), Ok(b)) if a == b)
}

impl Args {
    fn check(&self, path: &Path) -> Result<(History, Report), Failure> {
        let mut reader = Reader::new();
        reader = self.format.into_iter().fold(reader, Reader::format);
        reader = self.model.as_deref().into_iter().fold(reader, Reader::model);
        reader = self
            .initial
            .clone()
            .into_iter()
            .fold(reader, |reader, value| reader.parameter("initial", value));
        let options = Options::default().memory((self.memory as usize).saturating_mul(1 << 20));
        let options = self.timeout.into_iter().fold(options, Options::timeout);

        let (source, size): (Box<dyn Read>, u64) = if path == "-" {
            (Box::new(io::stdin()), 0)
        } else {
            let file = File::open(path)?;
            let size = file.metadata()?.len();
            (Box::new(file), size)
        };
        let history = if size < WORTH_A_BAR {
            reader.read(source)
        } else {
            let bar = super::progress::bar(size, "reading");
            let history = reader.read(bar.wrap_read(source));
            bar.finish_and_clear();
            history
        }?;
        let report = check(&history, &options)?;
        Ok((history, report))
    }

    fn print(&self, path: &Path, history: &History, report: &Report) -> io::Result<()> {
        let out = &mut io::BufWriter::new(io::stdout().lock());
        if self.json {
            writeln!(out, "{}", self.to_json(path, history, report))?;
        } else if let Some(omo) = report.omo() {
            let plural = if history.len() == 1 { "" } else { "s" };
            writeln!(
                out,
                "{}: {report} ({}, {} operation{plural})",
                path.display(),
                history.model(),
                history.len()
            )?;
            if self.generations {
                writeln!(out, "{}", omo.display(history))?;
            }
        } else {
            let ending =
                if report.fault().is_some() { "\n" } else { "; see --timeout and --memory" };
            writeln!(out, "{}: {}{ending}", path.display(), report.display(history))?;
        }
        out.flush()
    }

    fn to_json(&self, path: &Path, history: &History, report: &Report) -> serde_json::Value {
        let lines =
            |ops: &[usize]| ops.iter().filter_map(|&op| history.line_of(op)).collect::<Vec<_>>();
        let mut row = json!({
            "file": path.to_string_lossy(),
            "verdict": report.verdict(),
            "model": history.model(),
            "operations": history.len(),
            "method": report.method(),
            "placements": report.placements(),
        });
        if let Some(reason) = report.reason() {
            row["reason"] = reason.into();
        }
        if let Some(fault) = report.annotation_fault() {
            row["annotation_fault"] = fault.into();
        }
        if let Some(omo) = report.omo().filter(|_| self.generations) {
            row["order"] = lines(omo.order()).into();
        }
        if let Some(fault) = report.fault() {
            let mut at_fault = lines(fault.operations());
            at_fault.sort_unstable();
            row["fault"] = json!({
                "lines": at_fault,
                "culprit": history.line_of(fault.culprit()),
                "valid_prefix": fault.prefix().len(),
            });
        }
        row
    }

    fn print_failure(&self, path: &Path, Failure { line, cause }: &Failure) -> io::Result<()> {
        let place = line.map_or_else(String::new, |line| format!(" line {line}:"));
        eprintln!("error: {}:{place} {cause}", path.display());
        if !self.json {
            return Ok(());
        }
        writeln!(
            io::stdout(),
            "{}",
            json!({ "file": path.to_string_lossy(), "error": cause, "line": line })
        )
    }
}
