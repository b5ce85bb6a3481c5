//! `ghostlin verify`.

mod text;

use std::collections::HashSet;
use std::ops::ControlFlow;

use ghostlin::harness::{Harness, RealThreads, Run, Scenario, ScenarioError, Scenarios, Workload};
use ghostlin::subjects::{self, Size, Subject, UnknownSubject};
use ghostlin::{Engine, Explorer, Limit, Streaming, Verdict};
use serde_json::json;

use super::options::EngineName;
use super::shard::Shard;
use super::{Outcome, Status, output, progress};
use text::{Counts, Total};

/// Loom's bound on the scenarios that it cannot exhaust.
const LOOM_PREEMPTIONS: u32 = 2;

/// The largest scenarios that loom is given.
const LOOM_SIZE: Size = Size::Medium;

#[derive(clap::Args)]
#[command(after_help = "\
A scenario is exhausted when every one of its executions has been checked.

In the table of --verbose, events are operations. A write is appended in commit order or inserted
before an earlier commit, and the other events are read-only. A search means that the commit points
did not give the order.")]
pub struct Args {
    /// Structures, or STRUCTURE:VARIANT [default: every one]
    structures: Vec<String>,
    /// Use only this engine [default: both, compared]
    #[arg(long, value_enum)]
    engine: Option<EngineName>,
    /// Add larger scenarios, generated ones, and longer runs
    #[arg(long)]
    deep: bool,
    /// Do only the I-th of N parts of the work, counted from 1
    #[arg(long, value_name = "I/N", default_value = "1/1")]
    shard: Shard,
    /// Print a table with the counters of each kind of run
    #[arg(short, long)]
    verbose: bool,
    /// Print one JSON object a structure
    #[arg(long)]
    json: bool,
}

/// The unit that shards share out.
enum Task {
    Scenario(Size, Scenario),
    Generated,
    Stress,
}

/// A kind of run, which has one row in the table.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Views,
    Loom,
    NodeReuse,
    Generated,
    RealThreads,
}

impl Mode {
    const ALL: [Self; 5] =
        [Self::Views, Self::Loom, Self::NodeReuse, Self::Generated, Self::RealThreads];

    fn name(self) -> &'static str {
        match self {
            Self::Views => "views",
            Self::Loom => "loom",
            Self::NodeReuse => "node reuse",
            Self::Generated => "generated",
            Self::RealThreads => "real threads",
        }
    }
}

impl serde::Serialize for Mode {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

/// One structure's runs.
#[derive(Default)]
struct Results {
    runs: Vec<(Mode, Run)>,
    /// What must be explained after the results.
    reports: Vec<String>,
    /// The engines disagreed, or the commit points did not explain a history.
    faulty: bool,
}

impl Results {
    fn add(&mut self, mode: Mode, name: &str, what: &dyn std::fmt::Display, run: Run) {
        let searched = run.failure().is_none()
            && (run.placements().searches > 0 || run.annotation_fault().is_some());
        if searched || run.verdict() != Verdict::Linearizable {
            let search =
                if searched { "\nthe insertion rules did not place every event" } else { "" };
            self.reports.push(format!(
                "{name}, {what}, {}:\n{}{search}",
                mode.name(),
                output::report(&run, name)
            ));
        }
        self.faulty |= searched;
        self.runs.push((mode, run));
    }

    fn scenario(
        &mut self,
        args: &Args,
        name: &str,
        harness: &Harness,
        size: Size,
        scenario: &Scenario,
    ) -> Result<(), ScenarioError> {
        let uses = |engine| args.engine.is_none_or(|only| Engine::from(only) == engine);
        let explore =
            |wanted: bool, explorer| wanted.then(|| harness.run(scenario, &explorer)).transpose();
        let loom = Explorer::new().engine(Engine::Loom);
        let loom = if size == Size::Small { loom } else { loom.preemptions(LOOM_PREEMPTIONS) };
        let loom = explore(uses(Engine::Loom) && size <= LOOM_SIZE, loom)?;
        let views = explore(uses(Engine::Views), Explorer::new().load_buffering(true))?;
        let runs = if args.deep { 20_000 } else { 500 };
        let reuse = explore(uses(Engine::Views), Explorer::new().reuse_nodes().random(0, runs))?;

        if let (Some(views), Some(loom)) = (&views, &loom)
            && views.is_complete()
            && loom.failure().is_none()
        {
            let (all, found) = (views.outcomes(), loom.outcomes());
            // Loom may lose outcomes at these limits, but loses none of our structures'.
            let is_harmless = |it| matches!(it, Limit::LoomWriteOrder | Limit::LoomFences);
            if !found.is_subset(all) || loom.limits().all(is_harmless) && found != all {
                let odd: Vec<_> = all.symmetric_difference(found).collect();
                self.reports
                    .push(format!("{name}, `{scenario}`: only one engine finds {}", json!(odd)));
                self.faulty = true;
            }
        }
        for (mode, run) in [(Mode::Views, views), (Mode::Loom, loom), (Mode::NodeReuse, reuse)] {
            run.into_iter()
                .for_each(|run| self.add(mode, name, &format_args!("`{scenario}`"), run));
        }
        Ok(())
    }

    fn verdict(&self, mode: Option<Mode>) -> Verdict {
        let runs = self.runs.iter().filter(|(of, _)| mode.is_none_or(|mode| mode == *of));
        let faulty = (self.faulty && mode.is_none()).then_some(Verdict::Violation);
        runs.map(|(_, run)| run.verdict())
            .chain(faulty)
            .max_by_key(|&verdict| Status::from(verdict))
            .unwrap_or(Verdict::Linearizable)
    }

    fn rows(&self) -> Vec<Row> {
        let row = |mode: Mode| {
            let runs = || self.runs.iter().filter(move |(of, _)| *of == mode).map(|(_, run)| run);
            let sum = |count: fn(&Run) -> u64| runs().map(count).sum();
            runs().next().map(|_| Row {
                run: mode,
                scenarios: sum(Run::scenarios),
                complete: sum(|run| run.is_complete().into()),
                executions: sum(|run| run.executions()),
                events: sum(Run::events),
                appended: sum(|run| run.placements().appended),
                read_only: sum(|run| run.placements().read_only),
                inserted: sum(|run| run.placements().inserted),
                searches: sum(|run| run.placements().searches),
                verdict: self.verdict(Some(mode)),
            })
        };
        Mode::ALL.into_iter().filter_map(row).collect()
    }
}

#[derive(serde::Serialize)]
struct Row {
    run: Mode,
    scenarios: u64,
    /// How many of the scenarios were exhausted.
    complete: u64,
    executions: u64,
    events: u64,
    appended: u64,
    read_only: u64,
    inserted: u64,
    searches: u64,
    verdict: Verdict,
}

/// The named structures, or all of them.
pub fn chosen(names: &[String]) -> Result<Vec<Subject>, UnknownSubject> {
    if names.is_empty() {
        return Ok(subjects::all());
    }
    let mut seen = HashSet::new();
    names.iter().filter(|name| seen.insert(*name)).map(|name| subjects::find(name)).collect()
}

/// Each task, with its variant's full name and harness.
type Tasks = Vec<(String, Harness, Task)>;

/// Each structure's tasks in this shard.
fn tasks(args: &Args) -> Result<Vec<(&'static str, Tasks)>, UnknownSubject> {
    let is_loom_only = matches!(args.engine, Some(EngineName::Loom));
    let generates = args.deep && !is_loom_only;
    let is_run =
        |size| if is_loom_only { size <= LOOM_SIZE } else { args.deep || size < Size::Deep };
    let mut turns = (0..args.shard.count).cycle();
    let tasks_of = |subject: Subject| {
        let tasks = subject.variants.into_iter().flat_map(|variant| {
            let name = format!("{}:{}", subject.name, variant.label);
            let scenarios = variant.scenarios.into_iter().filter(|(size, _)| is_run(*size));
            let tasks = scenarios.map(|(size, scenario)| Task::Scenario(size, scenario));
            let tasks = tasks.chain(generates.then_some(Task::Generated)).chain([Task::Stress]);
            tasks.map(move |task| (name.clone(), variant.harness.clone(), task))
        });
        (subject.name, tasks.filter(|_| turns.next() == Some(args.shard.index)).collect())
    };
    Ok(chosen(&args.structures)?.into_iter().map(tasks_of).collect())
}

pub fn run(args: &Args) -> Outcome {
    let work = tasks(args)?;
    let bar = progress::bar(work.iter().map(|(_, tasks)| tasks.len() as u64).sum(), "verify");
    if args.verbose && !args.json {
        bar.suspend(|| output::line(text::table_heading()));
    }
    let (mut total, mut reports) = (Total::default(), Vec::new());
    for (structure, tasks) in work.into_iter().filter(|(_, tasks)| !tasks.is_empty()) {
        let mut results = Results::default();
        for (name, harness, task) in tasks {
            bar.set_message(name.clone());
            match task {
                Task::Scenario(size, scenario) => {
                    results.scenario(args, &name, &harness, size, &scenario)?
                }
                Task::Generated => {
                    let run = harness
                        .search(&Scenarios::default(), &Explorer::new().load_buffering(true));
                    results.add(Mode::Generated, &name, &"a generated scenario", run);
                }
                Task::Stress => {
                    let workload = Workload::new(4, if args.deep { 1_000_000 } else { 50_000 }, 0);
                    let run = match args.deep {
                        true => harness
                            .soak(&workload, &Streaming::new(), |_| ControlFlow::Continue(())),
                        // Checked whole, it is held to the event views too.
                        false => harness.stress(&workload, &RealThreads::rounds(1)),
                    };
                    results.add(Mode::RealThreads, &name, &"a stress run", run?);
                }
            }
            bar.inc(1);
        }
        let (verdict, rows) = (results.verdict(None), results.rows());
        let counts = Counts::of(&rows);
        bar.suspend(|| match args.json {
            true => output::line(json!({ "structure": structure, "verdict": verdict, "runs": rows, "reports": results.reports })),
            false if args.verbose => {
                rows.iter().for_each(|row| output::line(text::table_row(structure, row)))
            }
            false => output::line(text::structure_line(structure, verdict, counts)),
        });
        total.add(structure, verdict, counts);
        reports.append(&mut results.reports);
    }
    bar.finish_and_clear();
    if !args.json {
        reports.iter().for_each(|report| output::line(format_args!("\n{report}")));
        output::line(format_args!("\n{total}"));
    }
    Ok(total.status())
}
