//! The operations at fault, as a table with a column for each thread.

use std::fmt;

use super::edges::view_edges;
use crate::clip::clip;
use crate::{Fault, History};

const MOST_ROWS: usize = 40;
/// If a column for each thread would be wider than this, each row names its thread instead.
const WIDEST_COLUMNS: usize = 90;
const WIDEST_CELL: usize = 48;

pub(super) fn write_table(
    f: &mut fmt::Formatter<'_>,
    history: &History,
    fault: &Fault,
) -> fmt::Result {
    let mut ops = fault.operations.clone();
    ops.sort_by_key(|&op| (history.rows()[op].call, history.causal_depth(op)));
    let culprit_row = ops.iter().position(|&op| op == fault.culprit).unwrap_or(0);
    let first_row =
        culprit_row.saturating_sub(MOST_ROWS * 3 / 4).min(ops.len().saturating_sub(MOST_ROWS));
    let shown = &ops[first_row..ops.len().min(first_row + MOST_ROWS)];

    let mut threads: Vec<usize> = shown.iter().map(|&op| history.thread_of(op)).collect();
    threads.sort_unstable();
    threads.dedup();
    let text = |op: usize| clip(history.describe(op), WIDEST_CELL);
    let title = |thread: usize| format!("thread {}", history.describe_thread(thread));
    let column_width = |&thread: &usize| {
        let own = shown.iter().filter(|&&op| history.thread_of(op) == thread);
        own.map(|&op| text(op).chars().count()).fold(title(thread).chars().count(), usize::max) + 3
    };
    let by_thread = threads.iter().map(column_width).sum::<usize>() <= WIDEST_COLUMNS;
    let label = |op: usize| history.line_of(op).unwrap_or(op).to_string();
    let edges = view_edges(history, shown);

    let mut heading =
        vec![if history.line_of(fault.culprit).is_some() { "line" } else { "op" }.to_owned()];
    if by_thread {
        heading.extend(threads.iter().map(|&thread| title(thread)));
    } else {
        heading.extend(["thread".to_owned(), "operation".to_owned()]);
    }
    heading.extend(history.has_times().then(|| "time".to_owned()));
    heading.extend((!edges.is_empty()).then(|| "happens after".to_owned()));

    let mut table = vec![heading];
    for &op in shown {
        let row = history.rows()[op];
        let mut cells = vec![label(op)];
        if by_thread {
            cells.extend(threads.iter().map(|&thread| {
                if thread == history.thread_of(op) { text(op) } else { String::new() }
            }));
        } else {
            cells.extend([history.describe_thread(row.thread as usize), text(op)]);
        }
        if history.has_times() {
            cells.push(if row.returned {
                format!("{}..{}", row.call, row.ret)
            } else {
                format!("{}..", row.call)
            });
        }
        if !edges.is_empty() {
            let sources = edges.iter().filter(|(_, to)| *to == op).map(|&(from, _)| label(from));
            cells.push(sources.collect::<Vec<_>>().join(", "));
        }
        table.push(cells);
    }

    let width =
        |column: usize| table.iter().map(|cells| cells[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..table[0].len()).map(width).collect();
    writeln!(f)?;
    for (index, cells) in table.iter().enumerate() {
        let at_fault = index > 0 && shown[index - 1] == fault.culprit;
        let mut line =
            format!("{} {:>width$}", if at_fault { ">" } else { " " }, cells[0], width = widths[0]);
        for (cell, width) in cells.iter().zip(&widths).skip(1) {
            line += &format!("   {cell:<width$}");
        }
        write!(f, "\n{}", line.trim_end())?;
    }
    if shown.len() < ops.len() {
        write!(f, "\n  and {} more operations", ops.len() - shown.len())?;
    }
    Ok(())
}
