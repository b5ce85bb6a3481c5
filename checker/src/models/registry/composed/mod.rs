//! The models of the exchanger, `Arc` and the snapshots.

mod arc;
mod exchanger;
mod snapshot;
#[cfg(test)]
mod tests;

use super::{Entry, built};
use crate::History;

/// A snapshot's state is built before any operation is read, so a header must not make it huge.
const MOST_SLOTS: usize = 1 << 20;

pub(super) const MODELS: &[Entry] = &[
    (&["exchanger"], |history| built(exchanger::Exchanger::of(history))),
    (&["arc"], |history| {
        built(arc::Arc { strong: count(history, "strong", u32::MAX as usize)?.unwrap_or(1) })
    }),
    (&["snapshot", "versioned-snapshot"], |history| {
        let scans = (0..history.len()).filter_map(|op| history.result_of(op)?.as_list());
        let slots = count(history, "slots", MOST_SLOTS)?.or_else(|| scans.map(<[_]>::len).next());
        built(snapshot::Snapshot {
            slots: slots.ok_or("a snapshot without a scan needs the parameter `slots`")?,
        })
    }),
];

fn count(history: &History, name: &str, most: usize) -> Result<Option<usize>, String> {
    let read = |value: &crate::Value| {
        let count = value.as_int().and_then(|count| usize::try_from(count).ok());
        count
            .filter(|&count| count <= most)
            .ok_or_else(|| format!("the parameter `{name}` is a count up to {most}, not {value}"))
    };
    history.parameter(name).map(read).transpose()
}
