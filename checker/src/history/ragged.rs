//! A column whose rows differ in length.

use std::ops::Range;

/// The first row is taken to be typical, up to this length.
const RESERVED_WIDTH: usize = 16;

/// Makes `value` the last of `column`, at `row`, after as many of `filler` as that takes.
#[inline(always)]
pub(super) fn set_at<T: Copy>(column: &mut Vec<T>, row: usize, filler: T, value: T, room: usize) {
    if column.is_empty() {
        column.reserve(room);
    }
    while column.len() < row {
        column.push(filler);
    }
    column.push(value);
}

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

    #[inline]
    pub fn has_room_for(&self, items: &[T]) -> bool {
        self.items.len() + items.len() <= u32::MAX as usize
    }

    /// Fills `row`, which must come after every row filled so far. Skipped rows are empty. The
    /// history has `room` for so many rows.
    #[inline(always)]
    pub fn set(&mut self, row: usize, items: &[T], room: usize) {
        if !items.is_empty() {
            if self.ends.is_empty() {
                self.items.reserve((room - row) * items.len().min(RESERVED_WIDTH));
            }
            let start = self.items.len();
            // Rows are too short for a call of `memcpy` to pay.
            items.iter().for_each(|item| self.items.push(item.clone()));
            set_at(&mut self.ends, row, start as u32, self.items.len() as u32, room);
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
