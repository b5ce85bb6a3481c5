//! One line of an interleaving.

use crate::model::Moment;

#[derive(Clone, Debug)]
pub(super) struct Step {
    /// Only atomic steps are numbered.
    pub number: Option<usize>,
    pub at: Moment,
    pub label: Option<u32>,
    pub place: String,
    pub action: String,
    /// Whether the action is in a primitive's words, and so shows no value.
    pub is_worded: bool,
    /// For a read: the step that wrote its value, unless that is the initial one.
    pub read_from: Option<Option<usize>>,
    pub stale: bool,
    /// Whether it was made before a load that precedes it in the program.
    pub is_early: bool,
    /// The length of the loop that ends here, and how many more rounds it made.
    pub repeats: Option<(usize, usize)>,
    /// Whether it is one of the two accesses that the fault is about.
    pub clashes: bool,
}
