//! What a structure under test is held to.

use std::hash::Hash;
use std::sync::Arc;

use ghostlin_checker::stream::OwnModel;
use ghostlin_checker::{
    Error, History, Model, Options, Report, Standstill, check, check_with, standstill,
    standstill_with,
};

use super::sequential::Sequential;
use crate::record::Object;

/// What a history calls a model that is not built in.
pub(super) const CUSTOM_MODEL: &str = "custom";

type Judge<Answer> = Arc<dyn Fn(&History) -> Result<Answer, Error> + Send + Sync>;

/// A sequential model. Make one from a built-in model's name, from a [`Sequential`], from
/// [`Itself`], or with [`Specification::of`].
#[derive(Clone)]
pub struct Specification {
    pub(super) object: Object,
    pub(super) check: Judge<Report>,
    /// For a history whose pending calls will never return.
    pub(super) standstill: Judge<Standstill>,
    /// Each scenario gets a model of its own, which runs the structure.
    pub(super) is_itself: bool,
    /// For a stream, unless the model is built in.
    pub(super) own_model: Option<Arc<dyn Fn() -> OwnModel + Send + Sync>>,
}

impl Specification {
    /// A built-in model, such as `stack`, `queue`, `set`, `map` or `mutex`, with its
    /// synchronisation requirements.
    pub fn named(model: &'static str) -> Self {
        Self {
            object: Object { model, parameters: Default::default() },
            check: Arc::new(|history| check(history, &Options::default())),
            standstill: Arc::new(standstill),
            is_itself: false,
            own_model: None,
        }
    }

    /// Your own implementation of the checker's trait.
    pub fn of(model: impl Model + Send + 'static) -> Self {
        let model = Arc::new(model);
        let (shared, streamed) = (Arc::clone(&model), Arc::clone(&model));
        Self {
            check: Arc::new(move |history| check_with(history, &*shared, &Options::default())),
            standstill: Arc::new(move |history| standstill_with(history, &*model)),
            own_model: Some(Arc::new(move || OwnModel::new(Arc::clone(&streamed)))),
            ..Self::named(CUSTOM_MODEL)
        }
    }

    /// Sets a built-in model's parameter, such as `capacity`.
    #[must_use]
    pub fn parameter(mut self, name: &'static str, value: i64) -> Self {
        self.object.parameters.push((name, value));
        self
    }
}

/// No model: the structure itself, run on one thread, is its specification.
///
/// Calls that overlap must give results that some order of them gives alone. So this finds no
/// fault that the structure also has on one thread, and demands no synchronisation.
#[derive(Clone, Copy, Debug)]
pub struct Itself;

impl From<Itself> for Specification {
    fn from(_: Itself) -> Self {
        Self { is_itself: true, ..Self::named(CUSTOM_MODEL) }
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

impl std::fmt::Debug for Specification {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad("Specification { .. }")
    }
}
