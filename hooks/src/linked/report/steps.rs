//! The steps of a failed execution, with what std does inside one call folded into one line.

use std::fmt::Write;

use rustc_hash::FxHashMap;

use super::Reporter;
use super::arrangement::arranged;
use super::frames::Stack;
use crate::linked::memory::Access;
use crate::linked::run::{Action, Atomic, Step};

/// How many of the last lines are shown.
const MOST_LINES: usize = 80;
/// The longest loop whose rounds are folded.
const LONGEST_ROUND: usize = 8;

/// The parts of std whose calls get a line. Its other steps are bookkeeping.
const SHOWN_IN_STD: &[&str] =
    &["/sync/mpsc", "/sync/mpmc/", "/condvar.rs", "/once.rs", "/once_lock.rs", "/barrier.rs"];

#[derive(Clone, PartialEq)]
struct Line {
    /// Names the thread, and what it is working on.
    heading: String,
    place: String,
    action: String,
    is_marked: bool,
}

impl Reporter<'_> {
    /// The steps, with a line for each of these accesses among them. The last may have ended the run.
    pub(super) fn steps(&mut self, marked: &[(Access, String)], ends_run: bool) -> String {
        let mut steps = arranged(&self.run.trace);
        // What follows a client's last piece of work only tidies up.
        let is_labelled = |step: &Step| matches!(step.action, Action::Label(_));
        if marked.is_empty() && self.run.returned_at.is_some() && steps.iter().any(is_labelled) {
            let is_guests = |thread| thread > 0 && !self.run.spawned_by_host.contains(&thread);
            let mut labels = FxHashMap::default();
            steps.retain(|step| {
                if let Action::Label(label) = step.action {
                    labels.insert(step.thread, label);
                }
                is_guests(step.thread) || labels.get(&step.thread).is_some_and(Option::is_some)
            });
        }
        let is_step = |access: &Access, step: &Step| {
            access.verb.is_atomic()
                && (access.thread.into(), access.time) == (step.thread, step.time)
        };
        let mut lines: Vec<(usize, Line)> = Vec::new();
        let heading = |this: &Self, thread: usize, place: usize| {
            let label = steps[..place].iter().rev().find_map(|step| match step.action {
                Action::Label(label) if step.thread == thread => Some(label),
                _ => None,
            });
            this.cast.heading(thread, label.flatten())
        };
        for (index, step) in steps.iter().enumerate() {
            let is_marked = marked.iter().any(|(access, _)| is_step(access, step));
            let labelled = if self.cast.labels.is_empty() { 0 } else { index };
            let line = self.line(step, heading(self, step.thread, labelled), is_marked);
            // Several steps inside one call of std give equal lines, which are one word.
            let is_new = |line: &Line| {
                line.action.contains(' ') || lines.last().is_none_or(|last| last.1 != *line)
            };
            lines.extend(line.filter(is_new).map(|line| (2 * index + 1, line)));
        }
        for (number, (access, action)) in marked.iter().enumerate() {
            // A plain access comes right after its thread's last step, or else before its first.
            let is_own = |step: &Step| step.thread == access.thread.into();
            let after = steps.iter().rposition(|step| is_own(step) && step.time < access.time);
            let before = after.map(|index| index + 1).or_else(|| steps.iter().position(is_own));
            let is_last = ends_run && number + 1 == marked.len();
            let place = before.filter(|_| !is_last).unwrap_or(steps.len());
            if !steps.iter().any(|step| is_step(access, step)) {
                let heading = heading(self, access.thread.into(), place);
                lines.push((2 * place, self.marked_line(access, heading, action)));
            }
        }
        lines.sort_by_key(|line| line.0);
        let lines: Vec<_> = lines.into_iter().map(|line| line.1).collect();
        write_lines(&lines, self.run.trace.is_cut)
    }

    fn marked_line(&mut self, access: &Access, heading: String, action: &str) -> Line {
        let stack = self.symbols.stack(self.run.trace.stack(access.stack));
        let place = stack.outside.first().map(ToString::to_string).unwrap_or_default();
        Line { heading, place, action: action.to_owned(), is_marked: true }
    }

    fn line(&mut self, step: &Step, heading: String, is_marked: bool) -> Option<Line> {
        let stack = self.symbols.stack(self.run.trace.stack(step.stack));
        let place = stack.outside.first().map(ToString::to_string);
        let action = self.action(step.action, &stack, is_marked)?;
        let place = if is_marked { place.unwrap_or_default() } else { place? };
        Some(Line { heading, place, action, is_marked })
    }

    fn action(&mut self, action: Action, stack: &Stack, is_marked: bool) -> Option<String> {
        let within = |part: &str| stack.in_std.iter().rfind(|frame| frame.file.contains(part));
        let is_direct = stack.in_std.last().is_none_or(|it| it.file.ends_with("/sync/atomic.rs"));
        let shown =
            stack.in_std.iter().rfind(|it| SHOWN_IN_STD.iter().any(|part| it.file.contains(part)));
        Some(match action {
            Action::Atomic(atomic) if is_direct || is_marked || atomic.is_early => self.atomic(atomic),
            Action::Fence(order) if is_direct => format!("fence {order:?}"),
            Action::Spawn(thread) => format!("spawn thread {}", self.cast.number(thread)),
            Action::Join(thread) => format!("join thread {}", self.cast.number(thread)),
            Action::Label(_) => return None,
            Action::Other(what @ ("panic" | "time out")) => what.to_owned(),
            _ if stack.in_std.iter().any(|it| it.file.ends_with("/panicking.rs") && it.function.contains("hook")) => return None,
            _ if shown.is_some() => shown?.short_name(),
            Action::Lock(address) => format!("lock {}", self.name(address)),
            Action::FailedLock(address) => format!("fail to lock {}", self.name(address)),
            Action::Unlock(address) => format!("unlock {}", self.name(address)),
            Action::Atomic(Atomic { address, wrote: Some(_), order, .. }) => {
                // Of a read-write lock's steps, only those that take or release it are ordered.
                let call = within("poison/rwlock.rs")
                    .filter(|_| order != std::sync::atomic::Ordering::Relaxed)?;
                within("/sys/sync/rwlock/")
                    .filter(|_| !stack.in_std.iter().any(|it| it.function.contains("wake_")))?;
                match call.short_name().rsplit("::").next()? {
                    "drop" => format!("unlock {}", self.name(address)),
                    mode => format!(
                        "lock {} to {}",
                        self.name(address),
                        mode.trim_start_matches("try_")
                    ),
                }
            }
            Action::Other(what) if is_direct => what.to_owned(),
            Action::Other(what) => {
                let call = &stack.in_std.last()?.function;
                ["park", "sleep", "futex"]
                    .iter()
                    .find(|it| call.contains(*it))
                    .map(|_| what)?
                    .to_owned()
            }
            _ => return None,
        })
    }

    fn atomic(&mut self, atomic: Atomic) -> String {
        let Atomic { address, size, order, read, wrote, expected, is_stale, is_early } = atomic;
        let name = self.name(address);
        let mut show =
            |value: Option<u64>| value.map(|it| self.names.value(it, size, &self.symbols));
        let stale = if is_stale { " (not the newest)" } else { "" };
        let verb = match expected {
            None => "load",
            Some(_) if expected == read => "spuriously failed CAS",
            Some(_) => "failed CAS",
        };
        let text = match (show(read), show(wrote)) {
            (Some(old), Some(new)) => format!("update {order:?} {name}: {old} -> {new}"),
            (Some(old), None) => format!("{verb} {order:?} {name} = {old}{stale}"),
            (None, new) => format!("store {order:?} {name} = {}", new.unwrap_or_default()),
        };
        if is_early { text + " (early: passes a load before it)" } else { text }
    }
}

/// Each line that is kept, with the length of the loop that ends there and its further rounds.
fn fold_loops(mut rest: &[Line]) -> Vec<(&Line, Option<(usize, usize)>)> {
    let mut folded = Vec::new();
    while !rest.is_empty() {
        let rounds = |length: usize| {
            rest.iter().zip(&rest[length..]).take_while(|(one, other)| one == other).count()
                / length
        };
        let lengths = 1..=LONGEST_ROUND.min(rest.len());
        let found = lengths.map(|length| (length, rounds(length))).find(|&(_, more)| more >= 2);
        let (length, more) = found.unwrap_or((1, 0));
        folded.extend(rest[..length - 1].iter().map(|line| (line, None)));
        folded.push((&rest[length - 1], found));
        rest = &rest[length * (more + 1)..];
    }
    folded
}

fn write_lines(lines: &[Line], is_cut: bool) -> String {
    if lines.iter().all(|line| line.is_marked) {
        return String::new();
    }
    let folded = fold_loops(lines);
    let first = folded.len().saturating_sub(MOST_LINES);
    let mut text = if is_cut || first > 0 { "the last steps:" } else { "steps:" }.to_owned();
    let shown = &folded[first..];
    let width = shown.iter().map(|(line, _)| line.action.len()).max().unwrap_or(0);
    let mut last = None;
    for (line, repeats) in shown {
        if last.replace(&line.heading) != Some(&line.heading) {
            let _ = write!(text, "\n  {}", line.heading);
        }
        let mark = if line.is_marked { '>' } else { ' ' };
        text += format!("\n  {mark} {:width$}  {}", line.action, line.place).trim_end();
        if let Some((length, rounds)) = repeats {
            // How often the engine has tried a loop that never ends says nothing about the test.
            let rounds = if *rounds > 100 { "many".to_owned() } else { rounds.to_string() };
            let _ = write!(text, "\n    ... {rounds} more rounds of the last {length}");
        }
    }
    text
}
