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

/// The files of a Jepsen run that hold its history, the best first. Each may be gzipped.
const SPELLINGS: [&str; 5] =
    ["history.edn", "history.json", "history.jsonl", "history.txt", "jepsen.log"];

/// Check history files: Ghostlin's own, Jepsen's (log, EDN, JSON) or Violin's
#[derive(clap::Args)]
pub struct Args {
    /// The histories, plain or gzipped, or the folders of Jepsen runs; `-` is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The model to check against [default: what the file says or implies]
    #[arg(long, value_parser = clap::builder::PossibleValuesParser::new(models::names()))]
    model: Option<String>,
    /// ghostlin, violin, jepsen-log, edn or json [default: detected]
    #[arg(long)]
    format: Option<Format>,
    /// What registers, counters and kv strings start as: JSON, `nil`, or a bare word
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true, value_parser = initial)]
    initial: Option<Value>,
    /// Let a Jepsen read of nil match anything, as Knossos does. This misses lost data
    #[arg(long)]
    nil_matches_anything: bool,
    /// Give up the search of a file after this long, with the verdict "unknown" [default: never]
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true, value_parser = seconds)]
    timeout: Option<Duration>,
    /// Refuse a history that takes more than this, and give up a search that does [default: 1024,
    /// and no limit on the history of an uncompressed Ghostlin file]
    #[arg(long, value_name = "MIB", value_parser = clap::value_parser!(u32).range(1..))]
    memory: Option<u32>,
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
    let overwrites = |page: &&Path| {
        let mut histories =
            args.files.iter().flat_map(|file| spellings_in(file).chain([file.clone()]));
        histories.any(|history| is_same_file(&history, page))
    };
    if let Some(page) = args.html.as_deref().filter(overwrites) {
        eprintln!("error: --html would overwrite the history {}", shown(page));
        return Status::BadInput;
    }
    let mut worst = Status::Passed;
    let mut for_page: Option<(History, Report)> = None;
    for given in &args.files {
        let source = &Source::new(given);
        let printed = match args.check(source.path()) {
            Ok((history, report)) => {
                let status = || Status::from(report.verdict());
                worst = worst.max(status());
                let printed = args.print(source, &history, &report);
                if args.html.is_some()
                    && for_page.as_ref().is_none_or(|(_, shown)| status() > shown.verdict().into())
                {
                    for_page = Some((history, report));
                }
                printed
            }
            Err(failure) => {
                worst = Status::BadInput;
                args.print_failure(source, &failure)
            }
        };
        // When the reader has gone, the exit status still has to cover every file.
        if let Some(error) = super::output::loss(printed) {
            eprintln!("error: standard output: {error}");
            return Status::BadInput;
        }
    }

    if let (Some(page), Some((history, report))) = (&args.html, for_page)
        && let Err(error) = File::create(page).and_then(|file| report.write_html(&history, file))
    {
        eprintln!("error: {}: {error}", shown(page));
        return Status::BadInput;
    }
    worst
}

/// What was named on the command line, and if that is a run's folder, the file to read.
struct Source<'a> {
    given: &'a Path,
    chosen: Option<PathBuf>,
}

impl<'a> Source<'a> {
    fn new(given: &'a Path) -> Self {
        // A run that was killed may leave empty files behind.
        let has_content =
            |path: &PathBuf| path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0);
        Self { given, chosen: spellings_in(given).find(has_content) }
    }

    fn path(&self) -> &Path {
        self.chosen.as_deref().unwrap_or(self.given)
    }

    /// Prints `row` on one line, with this source's names.
    fn write_json(&self, out: &mut impl Write, mut row: serde_json::Value) -> io::Result<()> {
        row["file"] = self.given.to_string_lossy().into();
        if let Some(chosen) = &self.chosen {
            row["history"] = chosen.to_string_lossy().into();
        }
        // JSON leaves the control characters above ASCII as they are, and terminals obey some.
        writeln!(
            out,
            "{}",
            without_controls(&row.to_string(), |c| format!("\\u{:04x}", u32::from(c)))
        )
    }
}

fn spellings_in(folder: &Path) -> impl Iterator<Item = PathBuf> {
    let names = if folder != "-" && folder.is_dir() { &SPELLINGS[..] } else { &[] };
    names.iter().flat_map(|name| [folder.join(name), folder.join(format!("{name}.gz"))])
}

fn without_controls(text: &str, escape: impl Fn(char) -> String) -> String {
    let mut plain = String::with_capacity(text.len());
    text.chars().for_each(|c| if c.is_control() { plain += &escape(c) } else { plain.push(c) });
    plain
}

/// A path as it is safe to print on a terminal.
fn shown(path: &Path) -> String {
    without_controls(&path.to_string_lossy(), |c| c.escape_debug().to_string())
}

fn is_same_file(a: &Path, b: &Path) -> bool {
    matches!((a.canonicalize(), b.canonicalize()), (Ok(a), Ok(b)) if a == b)
}

impl Args {
    fn check(&self, path: &Path) -> Result<(History, Report), Failure> {
        let memory = self.memory.map(|mib| (mib as usize).saturating_mul(1 << 20));
        let mut reader = Reader::new().nil_matches_anything(self.nil_matches_anything);
        reader = memory.into_iter().fold(reader, Reader::memory);
        reader = self.format.into_iter().fold(reader, Reader::format);
        reader = self.model.as_deref().into_iter().fold(reader, Reader::model);
        reader = self
            .initial
            .clone()
            .into_iter()
            .fold(reader, |reader, value| reader.parameter("initial", value));
        let options = memory.into_iter().fold(Options::default(), Options::memory);
        let options = self.timeout.into_iter().fold(options, Options::timeout);

        let (source, size): (Box<dyn Read>, u64) = if path == "-" {
            (Box::new(io::stdin()), 0)
        } else if path.is_dir() {
            let names = SPELLINGS.join(", ");
            let cause = if spellings_in(path).any(|file| file.is_file()) {
                "this Jepsen run has no operations: its history files are empty".to_owned()
            } else if path.join("test.jepsen").is_file() {
                format!(
                    "the folder has Jepsen's binary test.jepsen, which only Jepsen reads, and none of {names}"
                )
            } else {
                format!(
                    "the folder is not a Jepsen run's: it has none of {names}, plain or gzipped"
                )
            };
            return Err(Failure { line: None, cause });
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

    fn print(&self, source: &Source<'_>, history: &History, report: &Report) -> io::Result<()> {
        let (out, path) = (&mut io::BufWriter::new(io::stdout().lock()), shown(source.path()));
        if let Some(warning) = report.warning() {
            eprintln!("warning: {path}: {warning}");
        }
        if self.json {
            source.write_json(out, self.to_json(history, report))?;
        } else if let Some(omo) = report.omo() {
            let count = |count: usize, noun: &str| {
                format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
            };
            let keys = report
                .key_count()
                .map_or_else(String::new, |keys| format!(" on {}", count(keys, "key")));
            writeln!(
                out,
                "{path}: {report} ({}, {}{keys})",
                history.model(),
                count(history.len(), "operation")
            )?;
            if self.generations {
                writeln!(out, "{}", omo.display(history))?;
            }
        } else {
            let ending = match report.fault() {
                Some(_) => "\n",
                None if (0..history.len()).all(|op| history.result_of(op).is_none()) => "",
                None => "; see --timeout and --memory",
            };
            writeln!(out, "{path}: {}{ending}", report.display(history))?;
        }
        out.flush()
    }

    fn to_json(&self, history: &History, report: &Report) -> serde_json::Value {
        let lines =
            |ops: &[usize]| ops.iter().filter_map(|&op| history.line_of(op)).collect::<Vec<_>>();
        let mut row = json!({
            "verdict": report.verdict(),
            "model": history.model(),
            "operations": history.len(),
            "method": report.method(),
            "placements": report.placements(),
        });
        if let Some(reason) = report.reason() {
            row["reason"] = reason.into();
        }
        if let Some(warning) = report.warning() {
            row["warning"] = warning.into();
        }
        if let Some(keys) = report.key_count() {
            row["keys"] = keys.into();
            row["failing_keys"] = json!(report.failing_keys());
            row["undecided_keys"] = json!(report.undecided_keys());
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

    fn print_failure(
        &self,
        source: &Source<'_>,
        Failure { line, cause }: &Failure,
    ) -> io::Result<()> {
        let place = line.map_or_else(String::new, |line| format!(" line {line}:"));
        eprintln!("error: {}:{place} {cause}", shown(source.path()));
        if !self.json {
            return Ok(());
        }
        source.write_json(&mut io::stdout(), json!({ "error": cause, "line": line }))
    }
}
