//! Names for the parts of one execution.

use crate::execution::Execution;
use crate::execution::current::{is_exploring, with};

/// An atomic location, cell or thread of one execution, or an object of the layer above.
#[derive(Clone, Copy, Debug)]
pub struct Handle {
    execution: u64,
    pub(super) index: usize,
}

impl Handle {
    /// Names the `index`th thing of some kind in `execution`.
    #[inline]
    pub fn new(execution: &Execution, index: usize) -> Self {
        Self { execution: execution.id, index }
    }

    #[inline]
    pub(super) fn is_current(self) -> bool {
        is_exploring() && with(|execution| execution.id == self.execution)
    }

    /// # Panics
    ///
    /// Outside the execution that made it.
    #[inline]
    #[track_caller]
    pub fn index(self) -> usize {
        assert!(
            self.is_current(),
            "an atomic or cell is used outside the execution that made it, or after it was freed"
        );
        self.index
    }
}
