//! What a structure under test is held to.

use std::hash::Hash;
use std::sync::Arc;

use ghostlin_checker::{
    Error, History, Model, Options, Refusal, Report, Step, Value, check, check_with,
};

use crate::ghost::Object;

/// What a history calls a model that is not built in.
pub(super) const CUSTOM_MODEL: &str = "custom";

type Check = Arc<dyn Fn(&History) -> Result<Report, Error> + Send + Sync>;

/// A sequential model. Make one from a built-in model's name, from a [`Sequential`], or with
/// [`Specification::of`].
#[derive(Clone)]
pub struct Specification {
    pub(super) object: Object,
    pub(super) check: Check,
}

impl Specification {
    /// A built-in model, such as `stack`, `queue`, `set`, `map` or `mutex`, with its
    /// synchronisation duties.
    pub fn named(model: &'static str) -> Self {
        let object = Object { model, parameters: Default::default() };
        Self { object, check: Arc::new(|history| check(history, &Options::default())) }
    }

    /// Your own implementation of the checker's trait.
    pub fn of(model: impl Model + Send + 'static) -> Self {
        let check = Arc::new(move |history: &_| check_with(history, &model, &Options::default()));
        Self { check, ..Self::named(CUSTOM_MODEL) }
    }

    /// Sets a built-in model's parameter, such as `capacity`.
    #[must_use]
    pub fn parameter(mut self, name: &'static str, value: i64) -> Self {
        self.object.parameters.push((name, value));
        self
    }
}

impl From<&'static str> for Specification {
    fn from(model: &'static str) -> Self {
        Self::named(model)
    }
}

impl<S: Clone + Eq + Hash + Send + Sync + 'static> From<Sequential<S>> for Specification {
    fn from(model: Sequential<S>) -> Self {
        Self::of(model)
    }
}

type Apply<S> = Box<dyn Fn(&mut S, &[i64]) -> Value + Send + Sync>;

/// A model in plain Rust: a value, and what each operation does to it. It has no
/// synchronisation duties.
///
/// ```
/// # use std::collections::VecDeque;
/// let queue = ghostlin::harness::Sequential::new(VecDeque::new())
///     .operation("push", |queue, [value]| queue.push_back(value))
///     .operation("pop", |queue, []| queue.pop_front());
/// ```
pub struct Sequential<S> {
    initial: S,
    operations: Vec<(&'static str, usize, Apply<S>)>,
}

impl<S> Sequential<S> {
    /// A model that starts as `initial`.
    pub fn new(initial: S) -> Self {
        Self { initial, operations: Vec::new() }
    }

    /// Says what the operation `name` does and returns.
    #[must_use]
    pub fn operation<const N: usize, R: Into<Value>>(
        mut self,
        name: &'static str,
        apply: impl Fn(&mut S, [i64; N]) -> R + Send + Sync + 'static,
    ) -> Self {
        let apply = move |state: &mut S, args: &[i64]| {
            apply(state, std::array::from_fn(|i| args[i])).into()
        };
        self.operations.push((name, N, Box::new(apply)));
        self
    }
}

impl<S: Clone + Eq + Hash + Sync> Model for Sequential<S> {
    type Op = (usize, Vec<i64>, Option<Value>);
    type State = S;

    fn parse(
        &self,
        name: &str,
        args: &[Value],
        result: Option<&Value>,
    ) -> Result<Self::Op, String> {
        let index = self
            .operations
            .iter()
            .position(|&(known, arity, _)| (known, arity) == (name, args.len()));
        let index = index
            .ok_or_else(|| format!("the model has no `{name}` with {} arguments", args.len()))?;
        let args = args
            .iter()
            .map(Value::as_int)
            .collect::<Option<_>>()
            .ok_or("arguments must be integers")?;
        Ok((index, args, result.cloned()))
    }

    fn initial(&self) -> S {
        self.initial.clone()
    }

    fn step(
        &self,
        state: &mut S,
        (index, args, result): &Self::Op,
        step: &mut Step<'_>,
    ) -> Result<(), Refusal> {
        let mut next = state.clone();
        let expected = (self.operations[*index].2)(&mut next, args);
        step.require(result.as_ref().is_none_or(|result| *result == expected))?;
        *state = next;
        Ok(())
    }
}

impl std::fmt::Debug for Specification {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad("Specification { .. }")
    }
}

impl<S> std::fmt::Debug for Sequential<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad("Sequential { .. }")
    }
}
