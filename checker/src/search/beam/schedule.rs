//! Operations in the order of their returns, and which are open at each.

use crate::History;
use crate::buckets::Buckets;

/// A set of operations that are open at once, a bit for each.
pub(super) type Mask = u128;

#[derive(Clone, Copy)]
pub(super) struct Entry<T> {
    pub op: u32,
    pub call: u64,
    pub ret: u64,
    /// The first position at whose return it is open.
    first: u32,
    /// No operation that overlaps it has the same.
    lane: u8,
    pub action: T,
}

impl<T> Entry<T> {
    #[inline]
    pub fn bit(&self) -> Mask {
        1 << self.lane
    }
}

pub(super) struct Schedule<T> {
    pub entries: Vec<Entry<T>>,
    /// For each block of positions, those that are open somewhere in it.
    overlapping: Buckets<u32>,
}

const BLOCK: u32 = 16;

impl<T: Copy> Schedule<T> {
    /// `None` if more operations are open at once than a [`Mask`] has bits.
    pub fn new(history: &History, returned: Vec<(u32, T)>) -> Option<Self> {
        let entry = |(op, action)| {
            let row = history.rows()[op as usize];
            Entry { op, call: row.call, ret: row.ret, first: 0, lane: 0, action }
        };
        let mut entries: Vec<Entry<T>> = returned.into_iter().map(entry).collect();
        entries.sort_by_key(|entry| entry.ret);
        let mut by_call: Vec<usize> = (0..entries.len()).collect();
        by_call.sort_by_key(|&position| entries[position].call);

        let (mut busy, mut first): (Mask, usize) = (0, 0);
        for position in by_call {
            while entries[first].ret < entries[position].call {
                busy &= !entries[first].bit();
                first += 1;
            }
            let entry = &mut entries[position];
            entry.first = first as u32;
            entry.lane = (busy != Mask::MAX).then(|| busy.trailing_ones() as u8)?;
            busy |= entry.bit();
        }

        let blocks = entries.iter().zip(0u32..).flat_map(|(entry, position)| {
            (entry.first / BLOCK..=position / BLOCK).map(move |block| (block, position))
        });
        let overlapping = Buckets::new(entries.len() as u32 / BLOCK + 1, blocks);
        Some(Self { entries, overlapping })
    }

    /// The operations that are open when the one at `position` returns, in the order of their
    /// returns, each with its own position.
    #[inline]
    pub fn open_at(&self, position: u32) -> impl Iterator<Item = (u32, &Entry<T>)> {
        let block = self.overlapping.at(position / BLOCK);
        block[block.partition_point(|&other| other < position)..]
            .iter()
            .map(|&other| (other, &self.entries[other as usize]))
            .filter(move |(_, entry)| entry.first <= position)
    }
}
