//! Finding a model by name, and what the models share.

use std::fmt::Display;
use std::io::{self, Write};

use super::{registry, standard};
use crate::error::Place;
use crate::{Error, History, Model, Options, Report, Value, check_with};

/// A model without its types.
pub(crate) trait AnyModel {
    fn check(&self, history: &History, options: &Options) -> Result<Report, Error>;

    fn write_html(&self, report: &Report, history: &History, out: &mut dyn Write)
    -> io::Result<()>;
}

impl<M: Model> AnyModel for M {
    fn check(&self, history: &History, options: &Options) -> Result<Report, Error> {
        check_with(history, self, options)
    }

    fn write_html(
        &self,
        report: &Report,
        history: &History,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        report.write_html_with(history, self, out)
    }
}

/// A model, or what is wrong with the history's parameters.
pub(super) type Built = Result<Box<dyn AnyModel>, String>;

/// A model's names, and how to build it.
pub(super) type Entry = (&'static [&'static str], fn(&History) -> Built);

pub(super) fn built(model: impl Model + 'static) -> Built {
    Ok(Box::new(model))
}

fn entries() -> impl Iterator<Item = &'static Entry> {
    standard::MODELS.iter().chain(registry::TABLES.into_iter().flatten())
}

/// Every name that [`check`](crate::check) knows a model by.
pub fn names() -> impl Iterator<Item = &'static str> {
    entries().flat_map(|(names, _)| names.iter().copied())
}

pub(crate) fn model_for(history: &History) -> Result<Box<dyn AnyModel>, Error> {
    let name = history.model();
    match entries().find(|(names, _)| names.contains(&name)) {
        Some((_, build)) => build(history),
        None => Err(format!(
            "unknown model {name:?}; the models are {}",
            names().collect::<Vec<_>>().join(", ")
        )),
    }
    .map_err(|cause| Error::new(Place::Whole, cause))
}

/// The complaint about a call that a model lacks. `known` is like "a stack has `push V` and `pop`".
pub(super) fn unknown_operation(name: &str, args: &[Value], known: &str) -> String {
    let plural = if args.len() == 1 { "" } else { "s" };
    format!("unknown operation {name:?} with {} argument{plural}: {known}", args.len())
}

/// Checks the result of an operation that returns nothing.
#[inline]
pub(super) fn no_result(name: &str, result: Option<&Value>) -> Result<(), String> {
    match result {
        None | Some(Value::Null) => Ok(()),
        Some(other) => Err(format!("{name} returns null, not {other}")),
    }
}

/// The result of an operation that returns a truth value. `None` if it is pending.
pub(super) fn bool_result(name: &str, result: Option<&Value>) -> Result<Option<bool>, String> {
    let truth = |value: &Value| {
        value.as_bool().ok_or_else(|| format!("{name} returns true or false, not {value}"))
    };
    result.map(truth).transpose()
}

/// The result of an operation that returns a count. `None` if it is pending.
pub(super) fn count_result(name: &str, result: Option<&Value>) -> Result<Option<usize>, String> {
    let count = |value: &Value| {
        let count = value.as_int().and_then(|count| usize::try_from(count).ok());
        count.ok_or_else(|| format!("{name} returns a count, not {value}"))
    };
    result.map(count).transpose()
}

/// Joins `items` with commas, leaving out the middle of a long list.
pub(super) fn abridged<T: Display>(
    items: impl ExactSizeIterator<Item = T> + DoubleEndedIterator,
) -> String {
    const EACH_END: usize = 6;
    let mut items = items.map(|item| item.to_string());
    let mut shown: Vec<String> = items.by_ref().take(EACH_END).collect();
    let tail: Vec<String> = items.by_ref().rev().take(EACH_END).collect();
    if items.len() > 0 {
        shown.push(format!("… {} more …", items.len()));
    }
    shown.extend(tail.into_iter().rev());
    shown.join(", ")
}
