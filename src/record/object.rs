//! What a history is about.

use ghostlin_checker::History;

/// Something that has a history: a structure, a part of one, or what a harness wraps around it.
#[derive(Clone, Debug)]
pub(crate) struct Object {
    pub model: &'static str,
    pub parameters: smallvec::SmallVec<[(&'static str, i64); 1]>,
}

impl Object {
    pub fn empty_history(&self) -> History {
        let mut history = History::new(self.model);
        self.parameters.iter().for_each(|&(name, value)| history.set_parameter(name, value.into()));
        history
    }
}
