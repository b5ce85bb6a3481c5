//! Sequential specifications.

use std::hash::Hash;

use crate::effect::Effect;
use crate::members::Members;
use crate::{History, Value};

/// A sequential specification, with its synchronisation requirements.
///
/// ```
/// use ghostlin_checker::{History, Model, Operation, Options, Refusal, Step, Value, Verdict, check_with};
///
/// /// A counter whose increments return the old count.
/// struct Counter;
///
/// impl Model for Counter {
///     type Op = Option<i64>;
///     type State = i64;
///
///     fn parse(&self, name: &str, _: &[Value], result: Option<&Value>) -> Result<Self::Op, String> {
///         match (name, result) {
///             ("increment", Some(Value::Int(old))) => Ok(Some(*old)),
///             ("increment", None) => Ok(None),
///             _ => Err("a counter has only `increment`, which returns an integer".into()),
///         }
///     }
///
///     fn initial(&self) -> i64 {
///         0
///     }
///
///     fn step(&self, count: &mut i64, old: &Self::Op, step: &mut Step<'_>) -> Result<(), Refusal> {
///         step.require(old.is_none_or(|old| old == *count))?;
///         *count += 1;
///         Ok(())
///     }
/// }
///
/// let mut history = History::new("counter");
/// for thread in 0..2 {
///     history.push(Operation::new(thread, "increment", &[]).returning(0.into()).times(0, 1))?;
/// }
/// let report = check_with(&history, &Counter, &Options::default())?;
/// assert_eq!(report.verdict(), Verdict::Violation);
/// # Ok::<(), ghostlin_checker::Error>(())
/// ```
pub trait Model: Sync {
    /// An operation together with its result.
    type Op: Sync;
    /// The abstract state.
    type State: Clone + Eq + Hash;

    /// Gives an operation its type. `result` is `None` when it is pending, and
    /// [`step`](Self::step) must then accept whatever it would have returned.
    ///
    /// # Errors
    ///
    /// What is wrong with the operation. The checker adds the place.
    fn parse(&self, name: &str, args: &[Value], result: Option<&Value>)
    -> Result<Self::Op, String>;

    /// As [`parse`](Self::parse), for a result that a history keeps as `members`.
    #[doc(hidden)]
    fn parse_set_read(
        &self,
        name: &str,
        args: &[Value],
        members: &Members,
    ) -> Result<Self::Op, String> {
        self.parse(name, args, Some(&members.to_list()))
    }

    /// The state before any operation.
    fn initial(&self) -> Self::State;

    /// Applies `op` to `state`.
    ///
    /// # Errors
    ///
    /// If `op` cannot take effect with its result in this state, which includes a blocking
    /// operation that would wait. **A refusal must leave `state` as it was**, so make every demand
    /// of `step` before the first change.
    fn step(
        &self,
        state: &mut Self::State,
        op: &Self::Op,
        step: &mut Step<'_>,
    ) -> Result<(), Refusal>;

    /// Whether `op`, with its result, changes no state in which it is accepted. `false` is always
    /// safe, but makes the operation a generation of its own and slows the search.
    fn is_read_only(&self, op: &Self::Op) -> bool {
        let _ = op;
        false
    }

    /// What the write `op` does to the state. A check that forgets as it goes needs this to show
    /// that a violation does not come from the order that it gave to what it forgot. The default
    /// follows [`access`](Self::access).
    fn change(&self, op: &Self::Op) -> Change {
        match self.access(op) {
            Some(Access::Add(_)) => Change::Adds,
            Some(Access::Remove(_)) => Change::Removes,
            _ => Change::Unknown,
        }
    }

    /// Operations without arguments that lead to `state`, with their results and origins, if its
    /// writes [commute](Change::Commutes). None may need to synchronise with another thread.
    #[doc(hidden)]
    fn restate(&self, state: &Self::State) -> Vec<(&'static str, Value, Origin)> {
        let _ = state;
        Vec::new()
    }

    /// Whether a history may end in `state`: not between two operations that take effect together.
    /// If one of the two is pending, the model must let that one come first.
    #[doc(hidden)]
    fn may_end_in(&self, state: &Self::State) -> bool {
        let _ = state;
        true
    }

    /// The part of the state that `op` touches, if operations with different keys are independent.
    /// Each key's operations are then checked on their own, in parallel.
    fn partition(&self, op: &Self::Op) -> Option<Value> {
        let _ = op;
        None
    }

    /// A function that the search of `ops` calls after each write, to replace the state by one
    /// which none of `ops` can tell from it, now or after further steps. Mapping many such states to
    /// one spares the search from visiting each. The verifier never uses it.
    fn merge_states<'a>(
        &'a self,
        ops: impl Iterator<Item = &'a Self::Op>,
    ) -> Option<StateMerger<'a, Self::State>> {
        let _ = ops;
        None
    }

    /// Says that the model is a queue or a stack that starts empty, perhaps with further rules such
    /// as a capacity. Together with [`access`](Self::access) that lets a monitor decide long
    /// histories, which the search cannot.
    fn discipline(&self) -> Option<Discipline> {
        None
    }

    /// What `op` does to the contents, in a model with a [`discipline`](Self::discipline). `None`
    /// if no variant says it, which leaves the history to the search.
    fn access<'a>(&self, op: &'a Self::Op) -> Option<Access<'a>> {
        let _ = op;
        None
    }

    /// What `op` does, for the methods that only built-in models get.
    #[doc(hidden)]
    fn plain_effect<'a>(&self, op: &'a Self::Op) -> Option<Effect<'a>> {
        let _ = op;
        None
    }

    /// The state as reports show it.
    fn describe(&self, state: &Self::State) -> Option<String> {
        let _ = state;
        None
    }
}

/// What [`Model::merge_states`] returns.
pub type StateMerger<'a, State> = Box<dyn Fn(&mut State) + 'a>;

/// The order in which a container gives its values back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Discipline {
    /// A queue.
    Fifo,
    /// A stack.
    Lifo,
}

/// What an operation does to the contents of a queue or a stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Access<'a> {
    /// Adds the value, or may have if it is pending.
    Add(&'a Value),
    /// Removes the value, and must synchronise with the operation that added it.
    Remove(&'a Value),
    /// Is pending, and may have removed a value.
    PendingRemove,
    /// Found the container empty.
    Empty,
    /// Leaves the contents alone, as a length or a refused push does.
    Other,
}

/// What a write does to the state. A *part* is named as [`Model::partition`] names it, or by null
/// if the state is all one.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// It looks at this part alone, and what it leaves there does not depend on what it found.
    Sets(Value),
    /// The same, and it leaves the part as it was at first.
    Clears(Value),
    /// Such writes lead to one state in whatever order they fit.
    Commutes,
    /// It adds a value to a queue or a stack.
    Adds,
    /// It removes the next value.
    Removes,
    /// It removes the next value and adds another.
    Replaces,
    /// None of these.
    Unknown,
}

/// Names the operation that added something to a state, so that whoever sees it can be made to
/// [synchronise](Step::synchronise_with) with that operation.
///
/// The default is the origin of the initial state, with which everything has synchronised.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Origin(u64);

impl Origin {
    /// The count has this many bits, and the thread has the rest.
    pub(crate) const COUNT_BITS: u32 = 52;

    #[inline]
    pub(crate) fn new(thread: u32, count: u64) -> Self {
        Self(u64::from(thread) << Self::COUNT_BITS | count)
    }

    #[inline]
    pub(crate) fn thread(self) -> u32 {
        (self.0 >> Self::COUNT_BITS) as u32
    }

    /// What a sync view must have reached in that thread.
    #[inline]
    pub(crate) fn count(self) -> u64 {
        self.0 & ((1 << Self::COUNT_BITS) - 1)
    }
}

/// A model's answer that an operation does not fit a state. [`Step`] makes these.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Refusal {
    /// The operation that it failed to synchronise with, if that is the reason.
    pub(crate) unsynchronised: Option<Origin>,
}

/// What a [`Step`] asks of operations that are not in a [`History`].
pub(crate) trait Operations {
    fn origin(&self, op: usize) -> Origin;
    /// Whether `op` meets a requirement to synchronise with `origin`.
    fn has_seen(&self, op: usize, origin: Origin) -> bool;
    fn precedes(&self, first: usize, second: usize) -> bool;
}

/// One of `operations`, with what most steps ask of it at hand.
pub(crate) struct Streamed<'a> {
    pub operations: &'a dyn Operations,
    pub origin: Origin,
    pub sync: &'a [u64],
}

/// Whether a sync view of ticks has reached `origin`. An empty one is not checked.
#[inline(always)]
pub(crate) fn covers(sync: &[u64], origin: Origin) -> bool {
    sync.is_empty() || sync.get(origin.thread() as usize).copied().unwrap_or(0) >= origin.count()
}

#[derive(Clone, Copy)]
enum Among<'a> {
    History(&'a History),
    Stream(&'a dyn Operations),
    Streamed(&'a Streamed<'a>),
}

impl std::fmt::Debug for Among<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad("..")
    }
}

/// What a model may ask while it applies one operation.
#[derive(Debug)]
pub struct Step<'a> {
    among: Among<'a>,
    op: usize,
    checks_sync: bool,
    /// The answers still to give to `choose`, as the digits of one number.
    choice: u32,
    /// The product of the counts given to `choose` so far.
    choices: u32,
}

impl<'a> Step<'a> {
    #[inline]
    pub(crate) fn new(history: &'a History, op: usize, choice: u32, checks_sync: bool) -> Self {
        let checks_sync = checks_sync && history.has_sync();
        Self { among: Among::History(history), op, checks_sync, choice, choices: 1 }
    }

    #[inline]
    pub(crate) fn among(operations: &'a dyn Operations, op: usize, choice: u32) -> Self {
        Self { among: Among::Stream(operations), op, checks_sync: true, choice, choices: 1 }
    }

    #[inline]
    pub(crate) fn of(streamed: &'a Streamed<'a>, op: usize, choice: u32) -> Self {
        Self { among: Among::Streamed(streamed), op, checks_sync: true, choice, choices: 1 }
    }

    /// This step, as that of the operation of the same number among `operations`.
    pub(crate) fn moved_to(self, operations: &'a dyn Operations) -> Self {
        Self { among: Among::Stream(operations), ..self }
    }

    /// How many values of `choice` this step has shown to be worth trying.
    #[inline]
    pub(crate) fn choices(&self) -> u32 {
        self.choices
    }

    /// The refusal of an operation whose result is wrong for the state, or that would block.
    #[inline]
    pub fn refuse(&self) -> Refusal {
        Refusal { unsynchronised: None }
    }

    /// Demands that `condition` holds.
    ///
    /// # Errors
    ///
    /// If it does not.
    #[inline]
    pub fn require(&self, condition: bool) -> Result<(), Refusal> {
        if condition { Ok(()) } else { Err(self.refuse()) }
    }

    /// This operation, to be kept in the state beside what it adds. In a history without sync
    /// views all origins are equal, so they cost the search nothing.
    #[inline]
    pub fn origin(&self) -> Origin {
        match self.among {
            _ if !self.checks_sync => Origin::default(),
            Among::History(history) => {
                let row = &history.rows()[self.op];
                Origin::new(row.thread, u64::from(row.rank) + 1)
            }
            Among::Stream(operations) => operations.origin(self.op),
            Among::Streamed(streamed) => streamed.origin,
        }
    }

    /// Demands that the call of `origin` happens before this operation's return. A pending
    /// operation has no return, and so no such requirement.
    ///
    /// # Errors
    ///
    /// If this operation's sync view lacks `origin`.
    #[inline]
    pub fn synchronise_with(&self, origin: Origin) -> Result<(), Refusal> {
        let met = match self.among {
            _ if !self.checks_sync => true,
            Among::History(history) => {
                let seen = history.sync_of(self.op).get(origin.thread() as usize);
                seen.map_or(0, |&count| u64::from(count)) >= origin.count()
                    || !history.rows()[self.op].returned
            }
            Among::Stream(operations) => operations.has_seen(self.op, origin),
            Among::Streamed(streamed) => covers(streamed.sync, origin),
        };
        if met { Ok(()) } else { Err(Refusal { unsynchronised: Some(origin) }) }
    }

    /// This operation's number in the history.
    #[doc(hidden)]
    pub fn operation(&self) -> usize {
        self.op
    }

    /// Demands that this operation is called before `earlier` returns, and that `earlier`
    /// synchronises with it.
    pub(crate) fn meet(&self, earlier: usize) -> Result<(), Refusal> {
        let (among, precedes) = match self.among {
            Among::History(history) => (self.among, history.precedes(earlier, self.op)),
            Among::Stream(operations) | Among::Streamed(&Streamed { operations, .. }) => {
                (Among::Stream(operations), operations.precedes(earlier, self.op))
            }
        };
        self.require(!precedes)?;
        let earlier = Self { among, op: earlier, ..*self };
        earlier.synchronise_with(self.origin()).map_err(|_| self.refuse())
    }

    /// A nondeterministic choice of a number below `count`. The checker tries them all.
    ///
    /// # Panics
    ///
    /// If `count` is zero, or the counts of one step multiply to more than `u32::MAX`.
    pub fn choose(&mut self, count: usize) -> usize {
        assert!(count > 0, "a choice needs at least one alternative");
        let total = u32::try_from(count).ok().and_then(|count| self.choices.checked_mul(count));
        self.choices = total.expect("too many alternatives in one step");
        let chosen = self.choice % count as u32;
        self.choice /= count as u32;
        chosen as usize
    }
}
