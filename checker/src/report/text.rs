//! The operations at fault, as a table.

use std::fmt;

use crate::{Fault, History};

pub(super) fn write_table(
    f: &mut fmt::Formatter<'_>,
    history: &History,
    fault: &Fault,
) -> fmt::Result {
    let mut threads: Vec<usize> = fault
        .operations
        .iter()
        .map(|&op| history.thread_of(op))
        .collect();
    threads.sort_unstable();
    threads.dedup();
    f.write_str("\n\n  ")?;
    for thread in &threads {
        write!(f, "{:<24}", format!("thread {thread}"))?;
    }
    for &op in &fault.operations {
        let column = threads.partition_point(|&thread| thread < history.thread_of(op));
        write!(
            f,
            "\n  {:indent$}{}",
            "",
            history.describe(op),
            indent = 24 * column
        )?;
    }
    Ok(())
}
