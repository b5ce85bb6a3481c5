//! The reads of a counter that only rises, by the totals that they saw.

use super::schedule::Schedule;
use crate::History;

/// The reads of one total.
pub(super) struct Level {
    /// How far the total lies beyond the one before. Only the first can be negative.
    pub gap: i128,
    /// In call order.
    pub reads: Vec<u32>,
    /// The latest call of a read of this total or a lower one.
    pub latest_call: u64,
    /// The earliest return of a read of this total or a higher one.
    pub deadline: u64,
    /// How many adds return before the latest call, and so are part of the total.
    pub due: u32,
    /// The most that pending adds can have given to the total, by this read and the higher ones.
    pub spare: i128,
}

impl Level {
    /// The levels of `reads`, each of which comes with its total, ascending.
    pub fn group(
        history: &History,
        mut reads: Vec<(u32, i128)>,
        adds: &Schedule<i128>,
    ) -> Vec<Self> {
        let row = |op: u32| &history.rows()[op as usize];
        reads.sort_unstable_by_key(|&(op, total)| (total, row(op).call));
        let mut levels = Vec::new();
        let (mut below, mut latest_call, mut due, mut sum_due) = (0, 0, 0, 0);
        for same in reads.chunk_by(|a, b| a.1 == b.1) {
            let (total, reads) = (same[0].1, same.iter().map(|&(op, _)| op));
            latest_call = reads.clone().map(|op| row(op).call).fold(latest_call, u64::max);
            while let Some(add) = adds.entries.get(due as usize).filter(|add| add.ret < latest_call)
            {
                (due, sum_due) = (due + 1, sum_due + add.action);
            }
            levels.push(Self {
                gap: total - std::mem::replace(&mut below, total),
                deadline: reads.clone().map(|op| row(op).ret).fold(u64::MAX, u64::min),
                reads: reads.collect(),
                latest_call,
                due,
                spare: total - sum_due,
            });
        }
        for index in (1..levels.len()).rev() {
            let (deadline, spare) = (levels[index].deadline, levels[index].spare);
            let below = &mut levels[index - 1];
            below.deadline = below.deadline.min(deadline);
            below.spare = below.spare.min(spare);
        }
        levels
    }
}
