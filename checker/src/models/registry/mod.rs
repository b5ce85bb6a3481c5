//! Finding a model by name. Those that only Ghostlin's own structures have are defined here too.

mod composed;
mod ordered_map;
mod queues;
mod standard;
#[cfg(test)]
mod testing;

use std::io::{self, Write};

use super::{Mutex, Queue, Set, Stack};
use crate::error::Place;
use crate::{Error, History, Model, Options, Report, check_with};

/// The structures whose models have no parameters.
const STRUCTURES: &[Entry] = &[
    (&["treiber-stack", "elimination-stack"], |_| built(Stack)),
    (&["ms-queue", "seg-queue"], |_| built(Queue)),
    (&["harris-list", "michael-list"], |_| built(Set)),
    (&["ordered-map", "skiplist", "skiplist-lazy"], |_| built(ordered_map::OrderedMap)),
    (&["spinlock"], |_| built(Mutex)),
];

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
type Built = Result<Box<dyn AnyModel>, String>;

/// A model's names, and how to build it.
type Entry = (&'static [&'static str], fn(&History) -> Built);

fn built(model: impl Model + 'static) -> Built {
    Ok(Box::new(model))
}

fn entries() -> impl Iterator<Item = &'static Entry> {
    [standard::MODELS, standard::REGISTERS, STRUCTURES, queues::MODELS, composed::MODELS]
        .into_iter()
        .flatten()
}

/// Every name that [`check`](crate::check) knows a model by.
pub fn names() -> impl Iterator<Item = &'static str> {
    entries().flat_map(|(names, _)| names.iter().copied())
}

pub(crate) fn model_for(history: &History) -> Result<Box<dyn AnyModel>, Error> {
    let name = history.model();
    let is_named = |(names, _): &&Entry| names.contains(&name);
    let takes_initial = || standard::REGISTERS.iter().any(|entry| is_named(&entry));
    match entries().find(is_named) {
        Some(_) if history.parameter("initial").is_some() && !takes_initial() => {
            Err(format!("the {name} model takes no initial value"))
        }
        Some((_, build)) => build(history),
        None => Err(format!(
            "unknown model {name:?}; the models are {}",
            names().collect::<Vec<_>>().join(", ")
        )),
    }
    .map_err(|cause| Error::new(Place::Whole, cause))
}
