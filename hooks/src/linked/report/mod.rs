//! Describes a fault, from the run that has just ended with it.

mod arrangement;
mod frames;
mod names;
mod steps;

use std::path::Path;

pub use frames::Resolve;

use self::frames::Symbols;
use self::names::Names;
use super::memory::{Access, Block, Misuse, Verb};
use super::run::{Fault, Place, Run};
use crate::guest::Cast;
use crate::protocol::Violation;

/// The most frames of one stack, and the most stacks of one kind.
const MOST_FRAMES: usize = 12;
const MOST_STACKS: usize = 8;

pub struct Reporter<'a> {
    run: &'a Run,
    symbols: Symbols<'a>,
    names: Names<'a>,
    cast: Cast,
    sections: Vec<String>,
    /// The accesses that the steps point out.
    marked: Vec<(Access, String)>,
}

impl<'a> Reporter<'a> {
    pub fn new(run: &'a Run, resolve: Resolve, workspace: &'a Path) -> Self {
        let (symbols, names) = (Symbols::new(resolve, workspace), Names::new(&run.memory));
        let (cast, sections, marked) = Default::default();
        Self { run, symbols, names, cast, sections, marked }
    }

    /// Has the report use a client's names for threads and their work.
    pub fn with_cast(self, mut cast: Cast) -> Self {
        cast.threads.spawned.clone_from(&self.run.spawned_by_host);
        Self { cast, ..self }
    }

    /// The steps of an execution that only its client finds fault with.
    pub fn only_steps(mut self) -> String {
        self.steps(&[], false)
    }

    /// Such as ` at src/lib.rs:3:5`, or nothing if only std is on the stack.
    pub fn location(&mut self, stack: &[usize]) -> String {
        let stack = self.symbols.stack(stack);
        stack.outside.first().map(|frame| format!(" at {frame}")).unwrap_or_default()
    }

    pub fn violation(mut self, fault: &Fault) -> Violation {
        let (kind, reason) = match fault {
            &Fault::Misuse { ref misuse, access, address, size } => {
                self.misuse(misuse, access, address, size)
            }
            Fault::Failed(reason) => ("panic", self.failure(reason)),
            Fault::Crash { kind, reason, place } => {
                self.add_panics();
                self.add_section(reason, place);
                let thread = self.cast.number(place.thread);
                (*kind, format!("thread {thread} {reason}{}", self.location(&place.stack)))
            }
            Fault::Leak(blocks) => ("leak", self.leak(blocks)),
            &Fault::Standstill { is_livelock } => {
                self.add_panics();
                let mut places = self.run.waiting_places();
                // A pending future waits in its client's executor.
                places.retain(|it| {
                    self.cast.labels.is_empty() || !self.symbols.stack(&it.stack).outside.is_empty()
                });
                places
                    .iter()
                    .take(2 * MOST_STACKS)
                    .for_each(|place| self.add_section("waits", place));
                match is_livelock {
                    true => ("livelock", "the threads keep running, and none gets further".into()),
                    false => ("deadlock", "every unfinished thread waits".into()),
                }
            }
        };
        let marked = std::mem::take(&mut self.marked);
        let steps = self.steps(&marked, matches!(fault, Fault::Misuse { .. }));
        self.sections.extend(Some(steps).filter(|steps| !steps.is_empty()));
        Violation {
            kind: kind.to_owned(),
            reason,
            details: self.sections.join("\n\n"),
            replay: None,
        }
    }

    fn name(&mut self, address: usize) -> String {
        self.names.address(address, &self.symbols)
    }

    /// Adds a stack under a heading that names the user's own line.
    fn add_section(&mut self, deed: &str, place: &Place) {
        let stack = self.symbols.stack(&place.stack);
        let own = self.symbols.own_frame(&stack).map(|frame| format!(" at {frame}"));
        let thread = self.cast.number(place.thread);
        let mut text = format!("thread {thread} {deed}{}", own.unwrap_or_default());
        let is_panic = |name: &str| name.contains("panic") || name.contains("_failed");
        if let Some(call) = stack.in_std.last().filter(|it| !is_panic(&it.function)) {
            // With nothing else on the stack, std's outermost frame only starts the thread.
            let call = if stack.outside.is_empty() { "std".into() } else { call.short_name() };
            text += &format!("\n    in {call}");
        }
        for frame in stack.outside.iter().take(MOST_FRAMES) {
            text += &format!("\n    in {} at {frame}", frame.function);
        }
        self.sections.push(text);
    }

    /// Adds an access's stack, and describes it as `the write by thread 1 at src/lib.rs:3:5`.
    fn add_access(&mut self, access: Access, what: &str) -> String {
        let stack = self.run.trace.stack(access.stack).to_vec();
        let deed = match access.verb {
            Verb::Read => "reads",
            Verb::Write => "writes",
            Verb::AtomicRead => "atomically reads",
            Verb::AtomicWrite => "atomically writes",
            Verb::Allocate => "allocates",
            Verb::Free => "frees",
        };
        let (noun, location) = (access.verb.noun(), self.location(&stack));
        self.add_section(&format!("{deed} {what}"), &Place { thread: access.thread.into(), stack });
        self.marked.insert(0, (access, format!("{noun} of {what}")));
        format!("the {noun} by thread {}{location}", self.cast.number(access.thread.into()))
    }

    fn misuse(
        &mut self,
        misuse: &Misuse,
        access: Access,
        address: usize,
        size: usize,
    ) -> (&'static str, String) {
        let name = match misuse {
            Misuse::OutOfBounds(block) => {
                format!("{}+{}", self.name(block.start), address - block.start)
            }
            Misuse::Wild => "an invalid address".to_owned(),
            _ => self.name(address),
        };
        let this = self.add_access(access, &name);
        match misuse {
            Misuse::Race(earlier) => {
                let is_whole = access.verb == Verb::Free || earlier.verb == Verb::Allocate;
                let what = if is_whole { name.split('+').next().unwrap_or(&name) } else { &name };
                let earlier = self.add_access(*earlier, what);
                ("data race", format!("{this} is not ordered with {earlier}"))
            }
            Misuse::Freed(block) => {
                let name = self.name(block.start);
                let freed =
                    block.freed.map(|freed| self.add_access(freed, &name)).unwrap_or_default();
                self.add_access(block.allocated, &name);
                let twice = if access.verb == Verb::Free { "a double free: " } else { "" };
                ("use after free", format!("{twice}{this} comes after {freed}"))
            }
            Misuse::OutOfBounds(block) => {
                let (name, offset) = (self.name(block.start), address - block.start);
                self.add_access(block.allocated, &name);
                let bytes = match access.verb {
                    Verb::Free => format!("byte {offset}"),
                    _ => format!("bytes {offset}..{}", offset.saturating_add(size)),
                };
                ("invalid access", format!("{this} is of {bytes} of a block of {}", block.size))
            }
            &Misuse::DeadStack(thread) => {
                let thread = self.cast.number(thread);
                let reason = format!("{this} reaches the stack of thread {thread}, which has ended");
                ("use after free", reason)
            }
            _ if access.verb == Verb::Free => {
                ("invalid access", format!("{this} is of memory that was never allocated"))
            }
            _ => (
                "invalid access",
                format!("{this} goes through a null, dangling or misaligned pointer"),
            ),
        }
    }

    /// The first panic is the cause of those that pass it on.
    fn failure(&mut self, reason: &str) -> String {
        self.add_panics();
        let panics = &self.run.panics;
        let own = panics.iter().rposition(|panic| panic.place.thread == 0);
        let passes_on = |index: &usize| {
            ["Any { .. }", "a scoped thread panicked"]
                .iter()
                .any(|it| panics[*index].message.contains(it))
        };
        let cause = own
            .filter(|own| !passes_on(own))
            .or_else(|| (0..panics.len()).rfind(|it| !passes_on(it)));
        match cause.map(|index| &panics[index]) {
            Some(panic) if reason.is_empty() => {
                let location = self.location(&panic.place.stack);
                let thread = self.cast.number(panic.place.thread);
                format!("thread {thread} panics{location}: {}", panic.message)
            }
            None if reason.is_empty() => "the test panicked".to_owned(),
            _ => reason.to_owned(),
        }
    }

    fn add_panics(&mut self) {
        let panics = &self.run.panics;
        for panic in &panics[panics.len().saturating_sub(MOST_STACKS)..] {
            self.add_section("panics", &panic.place);
            let section = self.sections.last_mut().expect("it has been added");
            let end = section.find('\n').unwrap_or(section.len());
            section.insert_str(end, &format!(":\n  {}", panic.message.replace('\n', "\n  ")));
        }
    }

    fn leak(&mut self, blocks: &[Block]) -> String {
        let mut stacks = Vec::new();
        for block in blocks {
            if !stacks.contains(&block.allocated.stack) && stacks.len() < MOST_STACKS {
                stacks.push(block.allocated.stack);
                let name = self.name(block.start);
                self.add_access(block.allocated, &name);
            }
        }
        let bytes: usize = blocks.iter().map(|block| block.size).sum();
        let location = self.location(self.run.trace.stack(stacks[0]));
        let which = match blocks.len() {
            1 => format!("a block of {bytes} bytes, allocated{location}, is"),
            count => format!(
                "{count} blocks of {bytes} bytes in all, the first allocated{location}, are"
            ),
        };
        format!("{which} neither freed nor reachable from a static (--ignore-leaks allows that)")
    }
}
