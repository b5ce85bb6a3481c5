//! For a test that drives the engine itself, as one with a harness does.
//!
//! The *guest* is the code under test, whose every access the hooks see. The *host* is the test's
//! driver, which they do not see. Outside `ghostlin test` there is no guest: [`explore`] gives
//! `None`, and the other functions do their plain work on the engine.

use std::collections::BTreeSet;
use std::sync::Arc;

use ghostlin_engine::{Client, Findings, Options, runtime};

use crate::backend;
use crate::protocol::Violation;

/// The numbers that a scenario gives the engine's threads: those of its parallel part count from 0,
/// the first thread comes next, and any that the code under test has started come last.
#[derive(Clone, Debug, Default)]
pub struct Numbering {
    /// How many threads the parallel part has.
    pub parallel: usize,
    /// Those of them that have been [`spawn`]ed, by the engine's numbers.
    pub spawned: Vec<usize>,
}

impl Numbering {
    /// The number of one of the engine's threads.
    #[inline]
    pub fn of(&self, thread: usize) -> usize {
        self.spawned.binary_search(&thread).unwrap_or_else(|before| self.parallel + thread - before)
    }
}

/// A client's names for what a report shows.
#[derive(Clone, Default)]
pub struct Cast {
    /// The hooks fill in which have been spawned.
    pub threads: Numbering,
    /// The text of each [`label`].
    pub labels: Vec<String>,
}

#[allow(dead_code, reason = "only the hooks write reports")]
impl Cast {
    pub(crate) fn number(&self, thread: usize) -> usize {
        self.threads.of(thread)
    }

    pub(crate) fn heading(&self, thread: usize, label: Option<u32>) -> String {
        let label = label.and_then(|label| self.labels.get(label as usize));
        let work = label.map(|text| format!(": {text}")).unwrap_or_default();
        format!("thread {}{work}", self.number(thread))
    }
}

/// What an exploration with a guest has found.
pub struct Explored<E> {
    /// The engine's own account.
    pub findings: Findings<E>,
    /// The failure's stacks and steps.
    pub details: Option<String>,
    /// The fault, if the hooks have found it, and not the engine or the client.
    pub violation: Option<Violation>,
    /// The ways in which the hooks have left executions out.
    pub bounds: BTreeSet<&'static str>,
    /// What the guest has done that is not modelled.
    pub unknown: Vec<String>,
    /// How much of the budget it has taken. It is a count, and the same on every machine.
    pub cost: u64,
}

/// Whether `ghostlin test` is running this test unexplored, because it drives the engine itself.
/// If so, this gives its budget in seconds.
pub fn budget() -> Option<f64> {
    backend::budget()
}

/// Says that the caller is a part of Ghostlin that only the host can use. If the guest calls this,
/// it never returns: a test starts again as the host, and [`explore`] gives `None`.
#[inline]
pub fn require_host() {
    backend::require_host();
}

/// Explores a client whose program [`call`]s the guest, on one core. Gives `None` if there can be no
/// guest, or if the code under test is ported.
pub fn explore<C: Client>(
    options: &Options,
    client: &Arc<C>,
    cast: &(dyn Fn() -> Cast + Sync),
) -> Option<Explored<C::Error>> {
    backend::explore(options, client, cast)
}

/// Whether the caller is the host of an execution that has a guest, or that guest.
#[inline]
pub fn is_present() -> bool {
    backend::is_present()
}

/// Runs `work` as the guest, on the running thread.
///
/// What the guest allocates is valid until the execution ends, and only the guest may free it.
///
/// # Safety
///
/// The result is dropped in another `call`, or forgotten, and is not used after the execution.
/// `work` writes to no memory of the host's that is freed before the exploration ends.
#[inline]
pub unsafe fn call<R>(work: impl FnOnce() -> R) -> R {
    if is_present() && !backend::is_guest() { through(backend::call, work) } else { work() }
}

/// Lets the guest run `work` as the host, which may take steps on the engine. Any other caller just
/// runs it.
#[inline]
pub fn as_host<R: Copy>(work: impl FnOnce() -> R + Copy) -> R {
    if backend::is_guest() { through(backend::as_host, work) } else { work() }
}

/// Runs `work` on the other side of `gate`. It and its result pass through one place.
fn through<R>(gate: fn(&mut dyn FnMut()), work: impl FnOnce() -> R) -> R {
    struct Slots<F, R>(Option<F>, Option<R>);

    let mut slots = Slots(Some(work), None);
    backend::lend(&raw const slots as usize, size_of_val(&slots));
    gate(&mut || slots.1 = slots.0.take().map(|work| work()));
    slots.1.expect("the gate has run the work")
}

/// Starts a thread that may [`call`] the guest, and gives its number.
pub fn spawn(body: Box<dyn FnOnce()>) -> usize {
    if is_present() { backend::spawn(body) } else { runtime::spawn(body) }
}

/// Says what the running thread's next steps belong to.
pub fn label(label: Option<u32>) {
    runtime::label(label);
    if is_present() {
        backend::label(label);
    }
}

/// Counts executions towards the test's result.
pub fn count(executions: u64, redundant: u64) {
    backend::count(executions, redundant);
}

/// Says that the test is about to panic with a report: of this kind of fault, or of no verdict.
pub fn announce(kind: Option<String>) {
    backend::announce(kind);
}
