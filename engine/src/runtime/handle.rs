//! Names for the parts of one execution.

use crate::execution::Execution;
use crate::execution::current::{is_exploring, with};

const INDEX_BITS: u32 = 20;

/// An atomic location, cell or thread of one execution, or an object of the client. It is one
/// word, as the atomic that it stands for may have to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Handle(u64);

impl Handle {
    /// What is said of an atomic or a cell whose bytes are all zero.
    pub const ZEROED: &str = "an atomic or cell is zeroed memory, which a modelled one cannot be: \
        make it with `new`, or explore the unported code with `ghostlin test`";

    /// Names the `index`th thing of some kind in `execution`.
    #[inline]
    pub fn new(execution: &Execution, index: usize) -> Self {
        assert!(index < 1 << INDEX_BITS, "an execution has too many atomics or cells");
        Self(execution.id << INDEX_BITS | index as u64)
    }

    /// Its index, if it belongs to `execution`.
    #[inline]
    pub(crate) fn index_in(self, execution: &Execution) -> Option<usize> {
        let index = self.0 ^ execution.id << INDEX_BITS;
        (index < 1 << INDEX_BITS).then_some(index as usize)
    }

    /// Its index, if it belongs to the running execution.
    #[inline]
    pub(crate) fn current_index(self) -> Option<usize> {
        if is_exploring() { with(|execution| self.index_in(execution)) } else { None }
    }

    /// # Panics
    ///
    /// Outside the execution that made it.
    #[inline]
    #[track_caller]
    pub fn index(self) -> usize {
        match self.current_index() {
            Some(index) => index,
            None if self.0 == 0 => panic!("{}", Self::ZEROED),
            None => panic!(
                "an atomic or cell is used outside the execution that made it, or after it was freed"
            ),
        }
    }
}
