//! `ghostlin litmus`: small atomic programs, one JSON object a line.

use std::collections::BTreeSet;
use std::io::Read;
use std::path::PathBuf;
use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};
use std::sync::{Arc, Mutex};

use ghostlin::model::sync::atomic::{AtomicI64, fence};
use ghostlin::model::thread;
use ghostlin::{Engine, Exploration, Explorer};
use serde_json::{Value, json};

use super::options::EngineName;
use super::{Outcome, Status, output, progress};

const LOCATIONS: [&str; 2] = ["x", "y"];

#[derive(clap::Args)]
#[command(
    after_help = r#"Each line is {"threads": [[INSTRUCTION, ...], ...]}, on the locations x and y, which start at 0.
Instructions: ["load", LOC, ORDER], ["store", LOC, VALUE, ORDER], ["add", LOC, AMOUNT, ORDER],
["cas", LOC, EXPECTED, NEW, ORDER] (strong, relaxed on failure) and ["fence", ORDER].
Orders: rlx, acq, rel, acqrel, sc.
An outcome is every value read, thread by thread, and then the final x and y. A "name" is optional:
{"name":"sb","threads":[[["store","x",1,"rel"],["load","y","acq"]],[["store","y",1,"rel"],["load","x","acq"]]]}"#
)]
pub struct Args {
    /// The programs, one a line; - is standard input
    file: PathBuf,
    #[arg(long, value_enum, default_value = "views")]
    engine: EngineName,
    /// Let accesses pass an earlier relaxed load, as on ARM; also GHOSTLIN_LOAD_BUFFERING=1
    #[arg(long)]
    load_buffering: bool,
    /// Print one JSON object a program
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy)]
enum Instruction {
    Load(usize, Ordering),
    Store(usize, i64, Ordering),
    Add(usize, i64, Ordering),
    Cas(usize, i64, i64, Ordering),
    Fence(Ordering),
}

impl Instruction {
    fn parse(instruction: &Value) -> Result<Self, String> {
        let location = |name: &Value| {
            let index = LOCATIONS.iter().position(|known| name == known);
            index.ok_or_else(|| format!("the location {name} is not \"x\" or \"y\""))
        };
        let integer = |value: &Value| {
            value.as_i64().ok_or_else(|| format!("{value} is not a 64-bit integer"))
        };
        let order = |name: &Value, invalid: &[Ordering]| {
            let orders = [
                ("rlx", Relaxed),
                ("acq", Acquire),
                ("rel", Release),
                ("acqrel", AcqRel),
                ("sc", SeqCst),
            ];
            match orders.iter().find(|(known, _)| name == known) {
                Some((_, order)) if !invalid.contains(order) => Ok(*order),
                Some(_) => Err(format!("this instruction cannot have the order {name}")),
                None => Err(format!("the order {name} is not rlx, acq, rel, acqrel or sc")),
            }
        };
        let (name, operands) = instruction.as_array().and_then(|parts| parts.split_first()).unzip();
        Ok(match (name.and_then(Value::as_str), operands.unwrap_or_default()) {
            (Some("load"), [at, o]) => Self::Load(location(at)?, order(o, &[Release, AcqRel])?),
            (Some("store"), [at, v, o]) => {
                Self::Store(location(at)?, integer(v)?, order(o, &[Acquire, AcqRel])?)
            }
            (Some("add"), [at, v, o]) => Self::Add(location(at)?, integer(v)?, order(o, &[])?),
            (Some("cas"), [at, old, new, o]) => {
                Self::Cas(location(at)?, integer(old)?, integer(new)?, order(o, &[])?)
            }
            (Some("fence"), [o]) => Self::Fence(order(o, &[Relaxed])?),
            _ => {
                return Err(format!(
                    "{instruction} is no load, store, add, cas or fence with the right operands"
                ));
            }
        })
    }

    /// Gives the value read.
    fn run(self, memory: &[AtomicI64; 2]) -> Option<i64> {
        match self {
            Self::Load(at, order) => return Some(memory[at].load(order)),
            Self::Add(at, amount, order) => return Some(memory[at].fetch_add(amount, order)),
            Self::Cas(at, old, new, order) => {
                return Some(
                    memory[at]
                        .compare_exchange(old, new, order, Relaxed)
                        .unwrap_or_else(|found| found),
                );
            }
            Self::Store(at, value, order) => memory[at].store(value, order),
            Self::Fence(order) => fence(order),
        }
        None
    }
}

struct Program {
    line: usize,
    name: Option<String>,
    threads: Vec<Vec<Instruction>>,
}

impl Program {
    fn parse(line: usize, text: &str, engine: Engine) -> Result<Self, String> {
        #[derive(serde::Deserialize)]
        struct Line {
            name: Option<String>,
            threads: Vec<Vec<Value>>,
        }

        let Line { name, threads } =
            serde_json::from_str(text).map_err(|error| error.to_string().replace("line 1 ", ""))?;
        let most = engine.max_threads() - 1;
        if !(1..=most).contains(&threads.len()) {
            return Err(format!(
                "the {engine} engine runs 1 to {most} threads, not {}",
                threads.len()
            ));
        }
        let thread = |(thread, instructions): (usize, &Vec<Value>)| {
            let parse = |(index, instruction)| {
                Instruction::parse(instruction)
                    .map_err(|cause| format!("thread {thread}, instruction {index}: {cause}"))
            };
            (1..).zip(instructions).map(parse).collect()
        };
        Ok(Self {
            line,
            name,
            threads: threads.iter().enumerate().map(thread).collect::<Result<_, _>>()?,
        })
    }

    fn explore(&self, explorer: &Explorer) -> (Exploration, BTreeSet<Vec<i64>>) {
        let outcomes = Arc::new(Mutex::new(BTreeSet::new()));
        let (threads, found) = (self.threads.clone(), Arc::clone(&outcomes));
        let exploration = explorer.check(move || {
            let memory = Arc::new(LOCATIONS.map(|_| AtomicI64::new(0)));
            let spawn = |instructions: Vec<Instruction>| {
                let memory = Arc::clone(&memory);
                thread::spawn(move || {
                    instructions.iter().filter_map(|each| each.run(&memory)).collect::<Vec<_>>()
                })
            };
            let running: Vec<_> = threads.iter().cloned().map(spawn).collect();
            let mut outcome: Vec<_> =
                running.into_iter().flat_map(|thread| thread.join().expect("no panic")).collect();
            outcome.extend(memory.iter().map(|location| location.load(Relaxed)));
            found.lock().expect("no panic").insert(outcome);
        });
        let outcomes = std::mem::take(&mut *outcomes.lock().expect("no panic"));
        (exploration, outcomes)
    }
}

fn read(args: &Args) -> Result<Vec<Program>, String> {
    let file = args.file.display();
    let mut bytes = Vec::new();
    match args.file.to_str() {
        Some("-") => std::io::stdin().read_to_end(&mut bytes),
        _ => std::fs::File::open(&args.file).and_then(|mut file| file.read_to_end(&mut bytes)),
    }
    .map_err(|error| format!("cannot read {file}: {error}"))?;
    let text = String::from_utf8(bytes).map_err(|_| format!("{file}: the text is not UTF-8"))?;

    let lines = (1..)
        .zip(text.trim_start_matches('\u{feff}').lines())
        .filter(|(_, text)| !text.trim().is_empty());
    let parse = |(line, text)| {
        Program::parse(line, text, args.engine.into())
            .map_err(|cause| format!("{file}: line {line}: {cause}"))
    };
    let programs: Vec<_> = lines.map(parse).collect::<Result<_, _>>()?;
    if programs.is_empty() {
        Err(format!("{file}: there is no program in it"))
    } else {
        Ok(programs)
    }
}

pub fn run(args: &Args) -> Outcome {
    if args.load_buffering && matches!(args.engine, EngineName::Loom) {
        return Err("--load-buffering needs --engine views".into());
    }
    let explorer = Explorer::new().engine(args.engine.into());
    let explorer = if args.load_buffering { explorer.load_buffering(true) } else { explorer };
    let programs = read(args)?;
    let bar = progress::bar(programs.len() as u64, "litmus");
    let mut status = Status::Passed;
    for program @ Program { line, name, .. } in &programs {
        let (exploration, outcomes) = program.explore(&explorer);
        let (executions, complete) = (exploration.executions(), exploration.is_complete());
        let text = if args.json {
            json!({ "line": line, "name": name, "executions": executions, "complete": complete, "outcomes": outcomes }).to_string()
        } else {
            let name = name.clone().unwrap_or_else(|| format!("line {line}"));
            let coverage = if complete { "" } else { " (NOT complete)" };
            format!(
                "{name}: {executions} executions{coverage}, {} outcomes: {outcomes:?}",
                outcomes.len()
            )
        };
        bar.suspend(|| output::line(text));
        bar.inc(1);
        status = status.max(exploration.verdict().into());
    }
    Ok(status)
}
