//! Jepsen's histories. However they are spelt, their entries are paired into calls, and those get
//! one reading.

mod calls;
mod elements;
mod events;
mod keys;
mod log;
mod maps;
mod translate;
mod workload;

pub(super) use calls::no_operations;
pub(super) use events::{event_of, without_colours};
pub(super) use maps::starts_with_entry;
pub(super) use translate::Overrides;

use super::allowance::Allowance;
use super::format::Format;
use super::input::Input;
use crate::{Error, History};

pub(super) fn read(
    input: &mut Input<'_>,
    format: Format,
    overrides: Overrides<'_>,
    allowance: Allowance,
) -> Result<History, Error> {
    let mut pairing = calls::Pairing::new(allowance);
    match format {
        Format::JepsenLog => log::read(input, &mut pairing),
        _ => maps::read(input, format, &mut pairing),
    }?;
    translate::history(pairing.finish()?, overrides)
}
