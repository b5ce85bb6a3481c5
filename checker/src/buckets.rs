//! A counting sort.

use std::ops::Range;

/// Entries grouped by a key below some bound, each group in its original order.
pub(crate) struct Buckets<T> {
    starts: Vec<u32>,
    entries: Vec<T>,
}

impl<T: Copy> Buckets<T> {
    pub fn new(keys: u32, entries: impl Iterator<Item = (u32, T)> + Clone) -> Self {
        let mut starts = vec![0u32; keys as usize + 2];
        entries.clone().for_each(|(key, _)| starts[key as usize + 2] += 1);
        for key in 2..starts.len() {
            starts[key] += starts[key - 1];
        }
        let total = starts[starts.len() - 1] as usize;
        let mut sorted =
            entries.clone().next().map_or_else(Vec::new, |(_, filler)| vec![filler; total]);
        entries.for_each(|(key, entry)| {
            let next = &mut starts[key as usize + 1];
            sorted[*next as usize] = entry;
            *next += 1;
        });
        Self { starts, entries: sorted }
    }

    #[inline]
    pub fn at(&self, key: u32) -> &[T] {
        self.within(key..key + 1)
    }

    #[inline]
    pub fn at_mut(&mut self, key: u32) -> &mut [T] {
        &mut self.entries
            [self.starts[key as usize] as usize..self.starts[key as usize + 1] as usize]
    }

    #[inline]
    pub fn within(&self, keys: Range<u32>) -> &[T] {
        &self.entries
            [self.starts[keys.start as usize] as usize..self.starts[keys.end as usize] as usize]
    }
}
