//! A model and its states, without their types. Only this file is compiled once for each model.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::effect::Effect;
use crate::{
    Access, Change, Discipline, Error, History, Model, Origin, Refusal, StateMerger, Step, Value,
};

/// A [`Model`] with the operations that it has parsed. They are numbered from 0, modulo 2³².
pub(crate) trait AnyModel: Sync {
    /// The same model without operations.
    fn empty(&self) -> Box<dyn AnyModel + '_>;
    /// Parses one more operation. Gives its number, and whether it is read-only.
    fn push(
        &mut self,
        name: &str,
        args: &[Value],
        result: Option<&Value>,
    ) -> Result<(u32, bool), String>;
    fn push_all(&mut self, history: &History) -> Result<(), Error>;
    /// Drops an operation. A write leaves its `change`.
    fn forget(&mut self, op: u32, change: &mut Option<Change>);
    /// Lets go of the room of the forgotten operations.
    fn tidy(&mut self);

    fn initial(&self) -> State<'_>;
    /// The initial state for a search of `members`, which may merge the states that it saves.
    fn initial_for_search(&self, members: &[u32]) -> State<'_>;
    /// Shares it with its initial state, so that operations can be pushed while states exist.
    fn share(self: Box<Self>) -> (SharedModel, State<'static>)
    where
        Self: 'static;

    fn is_read_only(&self, op: u32) -> bool;
    fn partition(&self, op: u32) -> Option<Value>;
    fn change(&self, op: u32) -> Change;
    fn discipline(&self) -> Option<Discipline>;
    fn access(&self, op: u32) -> Option<Access<'_>>;
    fn effect(&self, op: u32) -> Option<Effect<'_>>;
}

impl dyn AnyModel + '_ {
    /// The same model, with the operations of `history`.
    pub fn parse_all(&self, history: &History) -> Result<Box<dyn AnyModel + '_>, Error> {
        let mut model = self.empty();
        model.push_all(history)?;
        Ok(model)
    }
}

pub(crate) type SharedModel = Rc<RefCell<dyn AnyModel>>;
pub(crate) type State<'a> = Box<dyn AnyState + 'a>;

/// A current state of an [`AnyModel`], and earlier ones to return to.
pub(crate) trait AnyState {
    fn step(&mut self, op: u32, step: &mut Step<'_>) -> Result<(), Refusal>;
    fn describe(&self) -> Option<String>;
    fn may_end(&self) -> bool;
    /// See [`Model::restate`].
    fn restate(&self) -> Vec<(&'static str, Value, Origin)>;
    /// Goes back to the model's initial state.
    fn reset(&mut self);

    /// Keeps the current state. Equal states get the same number, and are kept once.
    fn save(&mut self) -> u32;
    fn load(&mut self, saved: u32);
    fn is_at(&self, saved: u32) -> bool;
    /// Drops every saved state but these, and gives them new numbers.
    fn retain(&mut self, saved: &mut dyn Iterator<Item = &mut u32>);
    /// About how much memory the saved states take.
    fn saved_bytes(&self) -> usize;

    /// A copy of the current state alone.
    fn fork(&self) -> State<'_>;
    /// The same, for a state of a [shared](AnyModel::share) model. It may outlive this one.
    fn detach(&self) -> State<'static>
    where
        Self: 'static;
    /// A copy that belongs to a new model without operations. That one offers no monitor anything,
    /// since those start from the initial state.
    fn reopen(&self) -> (SharedModel, State<'static>)
    where
        Self: 'static;
}

/// A reference to a model, or an `Arc` of one.
pub(crate) trait Handle: Deref<Target: Model + Sized> + Clone + Sync {}

impl<H: Deref<Target: Model + Sized> + Clone + Sync> Handle for H {}

type OpOf<H> = <<H as Deref>::Target as Model>::Op;
type StateOf<H> = <<H as Deref>::Target as Model>::State;

/// The one implementation of [`AnyModel`].
pub(crate) struct Parsed<H: Handle> {
    model: H,
    /// Those since the oldest that is not forgotten, which has the number `first`.
    ops: VecDeque<Option<OpOf<H>>>,
    first: u32,
    is_reopened: bool,
}

impl<H: Handle> Parsed<H> {
    pub fn new(model: H) -> Self {
        Self { model, ops: VecDeque::new(), first: 0, is_reopened: false }
    }

    #[inline(always)]
    fn op(&self, op: u32) -> &OpOf<H> {
        self.ops[op.wrapping_sub(self.first) as usize].as_ref().expect("it is not forgotten")
    }

    fn share_at(self, state: StateOf<H>) -> (SharedModel, State<'static>)
    where
        H: 'static,
    {
        let shared = Rc::new(RefCell::new(self));
        (shared.clone(), Owner::Shared(shared).state(state, None))
    }
}

impl<H: Handle> AnyModel for Parsed<H> {
    fn empty(&self) -> Box<dyn AnyModel + '_> {
        Box::new(Self::new(self.model.clone()))
    }

    fn push(
        &mut self,
        name: &str,
        args: &[Value],
        result: Option<&Value>,
    ) -> Result<(u32, bool), String> {
        let number = self.first.wrapping_add(self.ops.len() as u32);
        let op = self.ops.push_back_mut(self.model.parse(name, args, result).map(Some)?);
        Ok((number, op.as_ref().is_some_and(|op| self.model.is_read_only(op))))
    }

    fn push_all(&mut self, history: &History) -> Result<(), Error> {
        let mut ops = Vec::from(std::mem::take(&mut self.ops));
        ops.reserve_exact(history.len());
        for op in 0..history.len() {
            let (name, args) = (history.name_of(op), history.args_of(op));
            let parsed = match history.members_of(op) {
                Some(members) => self.model.parse_set_read(name, args, members),
                None => self.model.parse(name, args, history.result_of(op)),
            };
            ops.push(Some(parsed.map_err(|cause| Error::new(history.place_of(op), cause))?));
        }
        self.ops = ops.into();
        Ok(())
    }

    fn forget(&mut self, op: u32, change: &mut Option<Change>) {
        let slot = &mut self.ops[op.wrapping_sub(self.first) as usize];
        if let Some(write) = slot.as_ref().filter(|op| !self.model.is_read_only(op)) {
            *change = Some(self.model.change(write));
        }
        *slot = None;
    }

    fn tidy(&mut self) {
        let forgotten = self.ops.iter().take_while(|op| op.is_none()).count();
        self.ops.drain(..forgotten);
        self.first = self.first.wrapping_add(forgotten as u32);
        release_if_empty(&mut self.ops);
    }

    fn initial(&self) -> State<'_> {
        Owner::Lent(self).state(self.model.initial(), None)
    }

    fn initial_for_search(&self, members: &[u32]) -> State<'_> {
        let merge = self.model.merge_states(members.iter().map(|&op| self.op(op)));
        Owner::Lent(self).state(self.model.initial(), merge)
    }

    fn share(self: Box<Self>) -> (SharedModel, State<'static>)
    where
        Self: 'static,
    {
        let initial = self.model.initial();
        self.share_at(initial)
    }

    fn is_read_only(&self, op: u32) -> bool {
        self.model.is_read_only(self.op(op))
    }

    fn partition(&self, op: u32) -> Option<Value> {
        self.model.partition(self.op(op))
    }

    fn change(&self, op: u32) -> Change {
        self.model.change(self.op(op))
    }

    fn discipline(&self) -> Option<Discipline> {
        self.model.discipline().filter(|_| !self.is_reopened)
    }

    fn access(&self, op: u32) -> Option<Access<'_>> {
        if self.is_reopened { None } else { self.model.access(self.op(op)) }
    }

    fn effect(&self, op: u32) -> Option<Effect<'_>> {
        if self.is_reopened { None } else { self.model.plain_effect(self.op(op)) }
    }
}

/// An object that was once busy must not keep that much room for ever.
pub(crate) fn release_if_empty<T>(queue: &mut VecDeque<T>) {
    if queue.is_empty() && queue.capacity() > 64 {
        *queue = VecDeque::new();
    }
}

/// How a state reaches its model.
enum Owner<'a, H: Handle> {
    Lent(&'a Parsed<H>),
    Shared(Rc<RefCell<Parsed<H>>>),
}

impl<'a, H: Handle> Owner<'a, H> {
    fn state(self, current: StateOf<H>, merge: Option<StateMerger<'a, StateOf<H>>>) -> State<'a> {
        Box::new(Typed { owner: self, current, merge, saved: IndexSet::default(), hashed_bytes: 0 })
    }

    #[inline(always)]
    fn with<T>(&self, action: impl FnOnce(&Parsed<H>) -> T) -> T {
        let borrowed;
        action(match self {
            Self::Lent(parsed) => parsed,
            Self::Shared(shared) => {
                borrowed = shared.borrow();
                &borrowed
            }
        })
    }

    fn copy(&self) -> Self {
        match self {
            Self::Lent(parsed) => Self::Lent(parsed),
            Self::Shared(shared) => Self::Shared(Rc::clone(shared)),
        }
    }
}

/// The one implementation of [`AnyState`].
struct Typed<'a, H: Handle> {
    owner: Owner<'a, H>,
    current: StateOf<H>,
    merge: Option<StateMerger<'a, StateOf<H>>>,
    saved: IndexSet<StateOf<H>, FxBuildHasher>,
    hashed_bytes: usize,
}

impl<H: Handle> AnyState for Typed<'_, H> {
    fn step(&mut self, op: u32, step: &mut Step<'_>) -> Result<(), Refusal> {
        self.owner.with(
            #[inline(always)]
            |parsed| parsed.model.step(&mut self.current, parsed.op(op), step),
        )
    }

    fn describe(&self) -> Option<String> {
        self.owner.with(|parsed| parsed.model.describe(&self.current))
    }

    fn may_end(&self) -> bool {
        self.owner.with(|parsed| parsed.model.may_end_in(&self.current))
    }

    fn restate(&self) -> Vec<(&'static str, Value, Origin)> {
        self.owner.with(|parsed| parsed.model.restate(&self.current))
    }

    fn reset(&mut self) {
        self.current = self.owner.with(|parsed| parsed.model.initial());
    }

    fn save(&mut self) -> u32 {
        if let Some(merge) = &self.merge {
            merge(&mut self.current);
        }
        self.saved.get_index_of(&self.current).unwrap_or_else(|| {
            let mut scale = Scale(0);
            self.current.hash(&mut scale);
            self.hashed_bytes += scale.0;
            self.saved.insert_full(self.current.clone()).0
        }) as u32
    }

    fn load(&mut self, saved: u32) {
        self.current.clone_from(&self.saved[saved as usize]);
    }

    fn is_at(&self, saved: u32) -> bool {
        self.current == self.saved[saved as usize]
    }

    fn retain(&mut self, saved: &mut dyn Iterator<Item = &mut u32>) {
        let all = std::mem::take(&mut self.saved);
        saved.for_each(|it| *it = self.saved.insert_full(all[*it as usize].clone()).0 as u32);
        self.hashed_bytes = self.hashed_bytes / all.len().max(1) * self.saved.len();
    }

    fn saved_bytes(&self) -> usize {
        2 * self.hashed_bytes + self.saved.capacity() * (size_of::<StateOf<H>>() + 17)
    }

    fn fork(&self) -> State<'_> {
        self.owner.copy().state(self.current.clone(), None)
    }

    fn detach(&self) -> State<'static>
    where
        Self: 'static,
    {
        self.owner.copy().state(self.current.clone(), None)
    }

    fn reopen(&self) -> (SharedModel, State<'static>)
    where
        Self: 'static,
    {
        let model = self.owner.with(|parsed| parsed.model.clone());
        Parsed { is_reopened: true, ..Parsed::new(model) }.share_at(self.current.clone())
    }
}

/// Weighs a value by the bytes that it hashes, which asks nothing more of a model.
struct Scale(usize);

impl Hasher for Scale {
    fn write(&mut self, bytes: &[u8]) {
        self.0 += bytes.len();
    }

    /// A variant of an enum, which takes the room of the largest.
    fn write_isize(&mut self, _: isize) {
        self.0 += 20;
    }

    /// The end of a string, which has an allocation of its own.
    fn write_u8(&mut self, byte: u8) {
        self.0 += if byte == 0xFF { 16 } else { 1 };
    }

    fn finish(&self) -> u64 {
        self.0 as u64
    }
}
