//! A history whose operations a model has parsed, with the model's types erased.
//!
//! Only this file and the verifier are compiled once for each model.

use std::hash::{Hash, Hasher};

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::effect::Effect;
use crate::{
    Access, Discipline, Error, History, Model, Omo, Refusal, Rejection, StateMerger, Step, Value,
    verify,
};

/// One operation in an order, with the nondeterministic choice that made it fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Placed {
    pub op: u32,
    pub choice: u32,
}

/// What [`Model`] says, by the number of an operation.
pub(crate) trait Specification: Sync {
    fn initial(&self) -> State<'_>;
    /// The initial state for a search of `members`, which may merge the states that it saves.
    fn initial_for_search(&self, members: &[u32]) -> State<'_>;
    fn is_read_only(&self, op: u32) -> bool;
    fn partition(&self, op: u32) -> Option<Value>;
    fn discipline(&self) -> Option<Discipline>;
    fn access(&self, op: u32) -> Option<Access<'_>>;
    fn effect(&self, op: u32) -> Option<Effect<'_>>;
    fn verify(&self, history: &History, omo: &Omo) -> Result<(), Rejection>;
}

pub(crate) type State<'a> = Box<dyn Machine + 'a>;

/// A current state, and earlier ones to return to.
pub(crate) trait Machine {
    fn step(&mut self, op: u32, step: &mut Step<'_>) -> Result<(), Refusal>;
    fn describe(&self) -> Option<String>;
    fn may_end(&self) -> bool;
    fn reset(&mut self);
    /// Keeps the current state. Equal states get the same number, and are kept once.
    fn save(&mut self) -> u32;
    fn load(&mut self, saved: u32);
    fn is_at(&self, saved: u32) -> bool;
    /// About how much memory the saved states take.
    fn saved_bytes(&self) -> usize;
    /// A copy of the current state alone.
    fn fork(&self) -> State<'_>;
}

#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub history: &'a History,
    pub model: &'a dyn Specification,
    /// Whether synchronisation duties count. Only a diagnosis turns them off.
    pub duties: bool,
}

impl<'a> Problem<'a> {
    pub fn new(history: &'a History, model: &'a dyn Specification) -> Self {
        Self { history, model, duties: true }
    }

    #[inline]
    pub fn is_read_only(&self, op: u32) -> bool {
        self.model.is_read_only(op)
    }

    /// Each of `members` with its effect, or `None` for one that has no plain one. Pending reads,
    /// which no order needs, are left out.
    pub fn effects(self, members: &[u32]) -> impl Iterator<Item = Option<(u32, Effect<'a>)>> {
        let matters =
            move |&op: &u32| self.history.rows()[op as usize].returned || !self.is_read_only(op);
        members.iter().copied().filter(matters).map(move |op| Some((op, self.model.effect(op)?)))
    }

    /// Applies one operation with one choice. Also returns how many choices are worth trying.
    #[inline]
    pub fn apply(&self, state: &mut State<'_>, placed: Placed) -> (Result<(), Refusal>, u32) {
        let mut step = Step::new(self.history, placed.op as usize, placed.choice, self.duties);
        (state.step(placed.op, &mut step), step.choices())
    }

    /// Applies `op` with the first choice that fits.
    #[inline]
    pub fn fit(&self, state: &mut State<'_>, op: u32) -> Result<Placed, Refusal> {
        let (mut placed, mut choices) = (Placed { op, choice: 0 }, 1);
        loop {
            let (result, seen) = self.apply(state, placed);
            let Err(refusal) = result else { return Ok(placed) };
            choices = choices.max(seen);
            placed.choice += 1;
            if placed.choice >= choices {
                return Err(refusal);
            }
        }
    }

    /// The state after `order`, if every step of it fits.
    pub fn replay(&self, order: &[Placed]) -> Option<State<'a>> {
        let mut state = self.model.initial();
        order.iter().all(|&placed| self.apply(&mut state, placed).0.is_ok()).then_some(state)
    }
}

/// A model without its types.
pub(crate) trait AnyModel: Sync {
    fn parse_all(&self, history: &History) -> Result<Box<dyn Specification + '_>, Error>;
}

impl<M: Model> AnyModel for M {
    fn parse_all(&self, history: &History) -> Result<Box<dyn Specification + '_>, Error> {
        Ok(Box::new(Parsed::new(history, self)?))
    }
}

/// A model, and the typed operations of one history.
pub(crate) struct Parsed<'a, M: Model> {
    model: &'a M,
    ops: Vec<M::Op>,
}

impl<'a, M: Model> Parsed<'a, M> {
    pub fn new(history: &History, model: &'a M) -> Result<Self, Error> {
        let mut ops = Vec::with_capacity(history.len());
        for op in 0..history.len() {
            match crate::model::parse(model, history, op) {
                Ok(typed) => ops.push(typed),
                Err(cause) => return Err(Error::new(history.place_of(op), cause)),
            }
        }
        Ok(Self { model, ops })
    }

    fn machine<'b>(
        &'b self,
        current: M::State,
        merge: Option<StateMerger<'b, M::State>>,
    ) -> State<'b> {
        Box::new(TypedMachine {
            parsed: self,
            current,
            merge,
            saved: IndexSet::default(),
            hashed_bytes: 0,
        })
    }
}

impl<M: Model> Specification for Parsed<'_, M> {
    fn initial(&self) -> State<'_> {
        self.machine(self.model.initial(), None)
    }

    fn initial_for_search(&self, members: &[u32]) -> State<'_> {
        let merge = self.model.merge_states(members.iter().map(|&op| &self.ops[op as usize]));
        self.machine(self.model.initial(), merge)
    }

    fn is_read_only(&self, op: u32) -> bool {
        self.model.is_read_only(&self.ops[op as usize])
    }

    fn partition(&self, op: u32) -> Option<Value> {
        self.model.partition(&self.ops[op as usize])
    }

    fn discipline(&self) -> Option<Discipline> {
        self.model.discipline()
    }

    fn access(&self, op: u32) -> Option<Access<'_>> {
        self.model.access(&self.ops[op as usize])
    }

    fn effect(&self, op: u32) -> Option<Effect<'_>> {
        self.model.plain_effect(&self.ops[op as usize])
    }

    fn verify(&self, history: &History, omo: &Omo) -> Result<(), Rejection> {
        verify(history, self.model, omo)
    }
}

struct TypedMachine<'a, M: Model> {
    parsed: &'a Parsed<'a, M>,
    current: M::State,
    merge: Option<StateMerger<'a, M::State>>,
    saved: IndexSet<M::State, FxBuildHasher>,
    hashed_bytes: usize,
}

impl<M: Model> Machine for TypedMachine<'_, M> {
    fn step(&mut self, op: u32, step: &mut Step<'_>) -> Result<(), Refusal> {
        self.parsed.model.step(&mut self.current, &self.parsed.ops[op as usize], step)
    }

    fn describe(&self) -> Option<String> {
        self.parsed.model.describe(&self.current)
    }

    fn may_end(&self) -> bool {
        self.parsed.model.may_end_in(&self.current)
    }

    fn reset(&mut self) {
        self.current = self.parsed.model.initial();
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

    fn saved_bytes(&self) -> usize {
        2 * self.hashed_bytes + self.saved.capacity() * (size_of::<M::State>() + 17)
    }

    fn fork(&self) -> State<'_> {
        self.parsed.machine(self.current.clone(), None)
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
