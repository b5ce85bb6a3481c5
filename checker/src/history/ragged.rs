//! A column whose rows differ in length.

use std::ops::Range;

/// Rows stored end to end. A column that nobody fills allocates nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Ragged<T> {
    items: Vec<T>,
    ends: Vec<u32>,
}

impl<T: Clone> Ragged<T> {
    pub const fn new() -> Self {
        Self { items: Vec::new(), ends: Vec::new() }
    }

    pub fn has_room_for(&self, items: &[T]) -> bool {
        self.items.len() + items.len() <= u32::MAX as usize
    }

    /// Fills `row`, which must come after every row filled so far. Skipped rows are empty.
    #[inline]
    pub fn set(&mut self, row: usize, items: &[T]) {
        if !items.is_empty() {
            if self.ends.is_empty() {
                self.ends.reserve(super::SMALL);
                self.items.reserve(super::SMALL * items.len().min(4));
            }
            self.ends.resize(row, self.items.len() as u32);
            self.items.extend_from_slice(items);
            self.ends.push(self.items.len() as u32);
        }
    }

    /// Where the items of `row` lie among [`Self::items`].
    #[inline]
    pub fn range(&self, row: usize) -> Range<usize> {
        let Some(&end) = self.ends.get(row) else {
            return 0..0;
        };
        let start = if row == 0 { 0 } else { self.ends[row - 1] };
        start as usize..end as usize
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[T] {
        &self.items[self.range(row)]
    }

    pub fn items(&self) -> &[T] {
        &self.items
    }
}
