//! Stable names for locations and addresses, which differ from run to run.

use rustc_hash::FxHashMap;

use super::source_text::{Name, SourceFiles};
use crate::execution::Execution;
use crate::model::{Event, LocationId, MessageId};
use crate::site::{Source, place};

/// Low bits of a pointer that may hold marks.
const MARK_BITS: u64 = 3;

pub(super) struct Names<'a> {
    execution: &'a Execution,
    files: SourceFiles,
    /// By shadow, what has been named so far.
    known: FxHashMap<usize, String>,
    /// The shadows that share each name, in the order in which they were shown.
    namesakes: FxHashMap<String, Vec<usize>>,
    pointers: Vec<u64>,
}

fn number<T: PartialEq>(seen: &mut Vec<T>, item: T) -> usize {
    1 + seen.iter().position(|other| *other == item).unwrap_or_else(|| {
        seen.push(item);
        seen.len() - 1
    })
}

/// Whether this is the standard library or a primitive, which make atomics for their callers.
fn is_library(source: Source) -> bool {
    let ours = file!().rsplit_once("report").map_or("", |(sources, _)| sources);
    source.file().starts_with(ours) || source.file().contains("library/core/")
}

impl<'a> Names<'a> {
    pub fn new(execution: &'a Execution) -> Self {
        let (files, known, namesakes, pointers) = Default::default();
        Self { execution, files, known, namesakes, pointers }
    }

    pub fn location(&mut self, location: LocationId) -> String {
        let memory = &self.execution.memory;
        let uses = memory.events.iter().filter(|event| event.location == Some(location));
        self.shadow(memory.locations[location].shadow, uses.map(|event| event.source))
    }

    /// What an access to a primitive's word means, if the primitive says.
    pub fn in_words(&mut self, location: LocationId, event: &Event) -> Option<String> {
        let Execution { memory, shadows, .. } = self.execution;
        let wording = shadows[memory.locations[location].shadow].wording?;
        let value = |message| memory.message(message).value;
        let words = wording(event.read.map(value), event.wrote.map(value));
        Some(match words.split_once("{}") {
            Some((before, after)) => format!("{before}{}{after}", self.location(location)),
            None => words.to_owned(),
        })
    }

    /// Names an atomic or a cell as `Stack.head`, as `Node#2.next` or else by the line that made
    /// it. A second one of the same name is `Ring.slots#2`.
    pub fn shadow(&mut self, index: usize, uses: impl Iterator<Item = Source> + Clone) -> String {
        if let Some(name) = self.known.get(&index) {
            return name.clone();
        }
        let shadow = &self.execution.shadows[index];
        let made = Some(shadow.origin).filter(|&source| !is_library(source));
        let made_as = made.and_then(|source| self.files.made_at(source));
        let mut used_as = uses.clone().find_map(|source| self.files.used_at(source));
        if let Some(Name { owner: owner @ None, field }) = &mut used_as {
            *owner = made.and_then(|source| self.files.deriving_at(source, field));
        }
        // A field of a known type says most.
        let found = [made_as, used_as].into_iter().flatten().min_by_key(|it| it.owner.is_none());
        let name = match (self.execution.heap.name(shadow.address), found) {
            (Some(place), Some(Name { field, .. })) => {
                format!("{}.{field}", place.split('+').next().unwrap_or_default())
            }
            (Some(place), None) => format!("[{place}]"),
            (None, Some(Name { owner: Some(owner), field })) => format!("{owner}.{field}"),
            (None, Some(Name { field, .. })) => field,
            (None, None) => {
                format!("<{}>", place(made.or(uses.clone().next()).unwrap_or(shadow.origin)))
            }
        };
        let name = match number(self.namesakes.entry(name.clone()).or_default(), index) {
            1 => name,
            number => format!("{name}#{number}"),
        };
        self.known.entry(index).or_insert(name).clone()
    }

    pub fn value(&mut self, location: LocationId, message: MessageId) -> String {
        let Execution { memory, heap, .. } = self.execution;
        let value = memory.message(message).value;
        let (address, marks) = (value & !MARK_BITS, value & MARK_BITS);
        let name = match heap.name(address as usize) {
            Some(name) => name,
            None if !memory.locations[location].holds_pointer => return (value as i64).to_string(),
            None if address == 0 => "null".to_owned(),
            None => format!("pointer#{}", number(&mut self.pointers, address)),
        };
        if marks == 0 { name } else { format!("{name}|{marks}") }
    }
}
