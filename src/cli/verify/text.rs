//! What `verify` prints for a reader: a line or a table for each structure, and a closing total.

use std::fmt;

use ghostlin::Verdict;
use indicatif::HumanCount;

use super::{Mode, Row};
use crate::cli::Status;

/// How much was checked. A scenario that ran on both engines counts once, as the views engine ran it.
#[derive(Clone, Copy, Default)]
pub(super) struct Counts {
    scenarios: u64,
    exhausted: u64,
    executions: u64,
    /// On real threads.
    operations: u64,
}

impl Counts {
    pub fn of(rows: &[Row]) -> Self {
        let row = |mode: Mode| rows.iter().find(|row| row.run == mode);
        let explored = row(Mode::Views).or(row(Mode::Loom));
        Self {
            scenarios: explored.map_or(0, |row| row.scenarios),
            exhausted: explored.map_or(0, |row| row.complete),
            executions: explored.map_or(0, |row| row.executions),
            operations: row(Mode::RealThreads).map_or(0, |row| row.events),
        }
    }
}

impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [scenarios, exhausted, executions, operations] =
            [self.scenarios, self.exhausted, self.executions, self.operations].map(HumanCount);
        write!(
            f,
            "{exhausted} of {scenarios} scenarios exhausted, {executions} executions, \
             {operations} operations on real threads"
        )
    }
}

pub(super) fn structure_line(structure: &str, verdict: Verdict, counts: Counts) -> String {
    format!("{structure:<21} {:<13} {counts}", verdict.to_string())
}

/// The conclusion over all structures.
#[derive(Default)]
pub(super) struct Total {
    structures: Vec<(&'static str, Status)>,
    counts: Counts,
}

impl Total {
    pub fn add(&mut self, structure: &'static str, verdict: Verdict, counts: Counts) {
        self.structures.push((structure, verdict.into()));
        self.counts.scenarios += counts.scenarios;
        self.counts.exhausted += counts.exhausted;
        self.counts.executions += counts.executions;
        self.counts.operations += counts.operations;
    }

    pub fn status(&self) -> Status {
        self.structures.iter().map(|&(_, status)| status).max().unwrap_or(Status::Passed)
    }

    fn names(&self, status: Status) -> Vec<&'static str> {
        self.structures.iter().filter(|it| it.1 == status).map(|it| it.0).collect()
    }
}

impl fmt::Display for Total {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.structures.is_empty() {
            return f.write_str("nothing was checked: this shard has no work");
        }
        for (status, label) in [(Status::Violation, "violation"), (Status::Unknown, "unknown")] {
            let names = self.names(status);
            if !names.is_empty() {
                writeln!(f, "{label}: {}", names.join(", "))?;
            }
        }
        let (passed, all) = (self.names(Status::Passed).len(), self.structures.len());
        write!(f, "{passed} of {all} structures passed: {}", self.counts)
    }
}

const HEADINGS: [&str; 11] = [
    "structure",
    "run",
    "scenarios",
    "executions",
    "coverage",
    "events",
    "appended",
    "read-only",
    "inserted",
    "searches",
    "verdict",
];

fn table_line([a, b, c, d, e, f, g, h, i, j, k]: [String; 11]) -> String {
    format!("{a:<21} {b:<12} {c:>9} {d:>10}  {e:<21} {f:>9} {g:>9} {h:>9} {i:>8} {j:>8}  {k}")
}

pub(super) fn table_heading() -> String {
    table_line(HEADINGS.map(String::from))
}

pub(super) fn table_row(structure: &str, row: &Row) -> String {
    let coverage = match (row.complete, row.scenarios - row.complete) {
        (_, 0) => "complete".to_owned(),
        _ if !matches!(row.run, Mode::Views | Mode::Loom) => "sampled".to_owned(),
        (0, _) => "bounded".to_owned(),
        (complete, bounded) => format!("{complete} complete, {bounded} bounded"),
    };
    let cells: [&dyn ToString; 11] = [
        &structure,
        &row.run.name(),
        &row.scenarios,
        &row.executions,
        &coverage,
        &row.events,
        &row.appended,
        &row.read_only,
        &row.inserted,
        &row.searches,
        &row.verdict,
    ];
    table_line(cells.map(ToString::to_string))
}
