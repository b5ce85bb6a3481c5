//! One line of an interleaving.

#[derive(Clone, Debug)]
pub(super) struct Step {
    pub number: usize,
    pub thread: usize,
    pub label: Option<u32>,
    pub place: String,
    pub action: String,
    /// For a read: the step that wrote its value, unless that is the initial one.
    pub read_from: Option<Option<usize>>,
    pub stale: bool,
    /// The length of the loop that ends here, and how many more rounds it made.
    pub repeats: Option<(usize, usize)>,
}
