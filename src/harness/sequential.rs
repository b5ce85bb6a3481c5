//! A model in plain Rust.

use std::fmt::Debug;
use std::hash::Hash;

use ghostlin_checker::{Model, Refusal, Step, Value};
use smallvec::SmallVec;

use super::argument::Arguments;
use super::debug_value::debug_value;

type Change<S> = Box<dyn Fn(&mut S, &[i64]) -> Value + Send + Sync>;
type Choices<S> = Box<dyn Fn(&S, &[i64]) -> Vec<(S, Value)> + Send + Sync>;
type Condition<S> = Box<dyn Fn(&S) -> bool + Send + Sync>;

/// Something that an operation may do.
enum Behaviour<S> {
    Change(Change<S>),
    AnyOf(Choices<S>),
}

impl<S> Behaviour<S> {
    fn of<const N: usize, A: Arguments<N>, R: Debug>(
        apply: impl Fn(&mut S, A) -> R + Send + Sync + 'static,
    ) -> Self {
        Self::Change(Box::new(move |state, args| debug_value(&apply(state, A::from_numbers(args)))))
    }
}

struct Rule<S> {
    name: &'static str,
    arity: usize,
    behaviours: Vec<Behaviour<S>>,
    is_ready: Option<Condition<S>>,
}

/// A model in plain Rust: a value, and what each operation does to it. It has no
/// synchronisation requirements.
///
/// ```
/// # use std::collections::VecDeque;
/// let channel = ghostlin::harness::Sequential::new(VecDeque::new())
///     .call("send", |queue, text: String| queue.push_back(text))
///     .call("receive", |queue, ()| queue.pop_front().unwrap())
///     .waits_until(|queue| !queue.is_empty())
///     .call("try_receive", |queue, ()| queue.pop_front().ok_or("empty"))
///     .or(|_, ()| Err::<String, _>("busy"));
/// ```
pub struct Sequential<S> {
    initial: S,
    rules: Vec<Rule<S>>,
}

impl<S> Sequential<S> {
    /// A model that starts as `initial`.
    pub fn new(initial: S) -> Self {
        Self { initial, rules: Vec::new() }
    }

    fn add(mut self, name: &'static str, arity: usize, behaviour: Behaviour<S>) -> Self {
        self.rules.push(Rule { name, arity, behaviours: vec![behaviour], is_ready: None });
        self
    }

    fn last(&mut self) -> &mut Rule<S> {
        self.rules.last_mut().expect("add an operation before its options")
    }

    /// Says what the operation `name` does and returns. Arguments and results are as for
    /// [`Builder::call`](super::Builder::call).
    #[must_use]
    pub fn call<const N: usize, A: Arguments<N>, R: Debug>(
        self,
        name: &'static str,
        apply: impl Fn(&mut S, A) -> R + Send + Sync + 'static,
    ) -> Self {
        self.add(name, N, Behaviour::of(apply))
    }

    /// Like [`call`](Self::call), to go with `Builder::operation`. It is kept for released programs.
    #[doc(hidden)]
    #[must_use]
    pub fn operation<const N: usize, R: Into<Value>>(
        self,
        name: &'static str,
        apply: impl Fn(&mut S, [i64; N]) -> R + Send + Sync + 'static,
    ) -> Self {
        let apply = move |state: &mut S, args: &[i64]| {
            apply(state, std::array::from_fn(|i| args[i])).into()
        };
        self.add(name, N, Behaviour::Change(Box::new(apply)))
    }

    /// Lists each state that the operation `name` may leave, with its result, as for a bag that
    /// may give any element. While there is none, the operation waits.
    #[must_use]
    pub fn any_of<const N: usize, A: Arguments<N>, R: Debug, I: IntoIterator<Item = (S, R)>>(
        self,
        name: &'static str,
        choices: impl Fn(&S, A) -> I + Send + Sync + 'static,
    ) -> Self {
        let choices = move |state: &S, args: &[i64]| {
            let choices = choices(state, A::from_numbers(args)).into_iter();
            choices.map(|(state, result)| (state, debug_value(&result))).collect()
        };
        self.add(name, N, Behaviour::AnyOf(Box::new(choices)))
    }

    /// Lets the last operation added do this instead, as a `try_lock` may fail spuriously.
    ///
    /// # Panics
    ///
    /// If that operation takes another number of arguments.
    #[must_use]
    #[track_caller]
    pub fn or<const N: usize, A: Arguments<N>, R: Debug>(
        mut self,
        apply: impl Fn(&mut S, A) -> R + Send + Sync + 'static,
    ) -> Self {
        let Rule { name, arity, behaviours, .. } = self.last();
        assert!(*arity == N, "`{name}` takes {arity} arguments, but its alternative takes {N}");
        behaviours.push(Behaviour::of(apply));
        self
    }

    /// Makes the last operation added wait while `is_ready` is false. A call that waits for ever in
    /// such a state is no deadlock.
    #[must_use]
    pub fn waits_until(mut self, is_ready: impl Fn(&S) -> bool + Send + Sync + 'static) -> Self {
        self.last().is_ready = Some(Box::new(is_ready));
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
        let index = self.rules.iter().position(|it| (it.name, it.arity) == (name, args.len()));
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
        let rule = &self.rules[*index];
        step.require(rule.is_ready.as_ref().is_none_or(|is_ready| is_ready(state)))?;
        let mut fitting = SmallVec::<[S; 1]>::new();
        let mut offer = |(next, expected): (S, Value)| {
            if result.as_ref().is_none_or(|result| *result == expected) {
                fitting.push(next);
            }
        };
        for behaviour in &rule.behaviours {
            match behaviour {
                Behaviour::Change(apply) => {
                    let mut next = state.clone();
                    let expected = apply(&mut next, args);
                    offer((next, expected));
                }
                Behaviour::AnyOf(choices) => choices(state, args).into_iter().for_each(&mut offer),
            }
        }
        step.require(!fitting.is_empty())?;
        *state = fitting.swap_remove(step.choose(fitting.len()));
        Ok(())
    }
}

impl<S> Debug for Sequential<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad("Sequential { .. }")
    }
}
