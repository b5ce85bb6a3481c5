//! EDN, as far as histories need it.

mod flatten;
mod instant;
mod parser;
pub(super) mod value;

pub(super) use flatten::Flattener;
pub(super) use parser::{Failure, Name, Parser, name_of};
pub(super) use value::{Atom, Edn};
