//! Numbering the values of a history.

use rustc_hash::FxHashMap;

use crate::Value;

/// A number for each value. Consecutive integers, the usual values of a test, need no hashing and
/// stay together in memory.
pub(super) struct ValueIndex<'a> {
    lowest: i64,
    dense: Vec<u32>,
    sparse: FxHashMap<&'a Value, u32>,
}

impl<'a> ValueIndex<'a> {
    pub const UNSEEN: u32 = u32::MAX;

    pub fn new(values: impl Iterator<Item = &'a Value>) -> Self {
        let bounds = |(count, lowest, highest): (u64, i64, i64), number| {
            (count + 1, lowest.min(number), highest.max(number))
        };
        let (count, lowest, highest) =
            values.filter_map(Value::as_int).fold((0, i64::MAX, i64::MIN), bounds);
        let width = Some(highest.abs_diff(lowest))
            .filter(|&width| width < 8 * count)
            .map_or(0, |width| width + 1);
        Self { lowest, dense: vec![Self::UNSEEN; width as usize], sparse: FxHashMap::default() }
    }

    #[inline]
    pub fn entry(&mut self, value: &'a Value) -> &mut u32 {
        let offset = value
            .as_int()
            .and_then(|number| usize::try_from(number.checked_sub(self.lowest)?).ok());
        match offset.and_then(|offset| self.dense.get_mut(offset)) {
            Some(entry) => entry,
            None => self.sparse.entry(value).or_insert(Self::UNSEEN),
        }
    }
}
