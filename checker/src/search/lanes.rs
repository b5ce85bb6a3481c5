//! Happens-before among some operations, as chains that a search consumes from the front.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use crate::History;
use crate::problem::Problem;

pub(super) const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub call: u64,
    pub ret: u64,
    /// `NONE` in the slot that ends a lane.
    pub op: u32,
    pub rank: u32,
    pub read_only: bool,
}

const END: Slot =
    Slot { call: u64::MAX, ret: u64::MAX, op: NONE, rank: u32::MAX, read_only: false };

#[derive(Clone, Copy)]
pub(super) struct Pending {
    pub op: u32,
    pub call: u64,
    /// The lane and slot of its predecessor in program order, where real time does not imply it.
    pub behind: Option<(u32, u32)>,
}

pub(super) struct Lanes {
    /// The operations that returned, lane after lane.
    pub slots: Vec<Slot>,
    /// The first slot of each lane. With views, lanes are threads.
    pub starts: Vec<u32>,
    /// Pending writes, in classes of interchangeable ones, each class in call order.
    pub pending: Vec<Vec<Pending>>,
}

impl Lanes {
    /// `members` is ascending.
    pub fn new(problem: Problem<'_>, members: &[u32]) -> Self {
        let history = problem.history;
        let rows = history.rows();
        let mut members = members.to_vec();
        members.retain(|&op| rows[op as usize].returned || !problem.is_read_only(op));
        let by_time = history.has_times() && !history.has_views();
        if by_time {
            members.sort_by_key(|&op| rows[op as usize].call);
        }
        let (seats, lengths) = if by_time {
            seat_by_time(history, &members)
        } else {
            seat_by_thread(history, &members)
        };

        let mut starts = Vec::with_capacity(lengths.len());
        let mut total = 0;
        for length in lengths {
            starts.push(total);
            total += length + 1;
        }
        let mut lanes = Self { slots: vec![END; total as usize], starts, pending: Vec::new() };
        let mut classes = FxHashMap::default();
        for (&op, seat) in members.iter().zip(seats) {
            let row = rows[op as usize];
            let seat = seat.map(|(lane, index)| (lane, lanes.starts[lane as usize] + index));
            if let (true, Some((_, slot))) = (row.returned, seat) {
                let read_only = problem.is_read_only(op);
                lanes.slots[slot as usize] =
                    Slot { call: row.call, ret: row.ret, op, rank: row.rank, read_only };
                continue;
            }
            // Equal calls differ only in when they become ready, unless views tell them apart.
            let fresh = lanes.pending.len();
            let class = if by_time && !history.has_sync() && seat.is_none() {
                *classes
                    .entry((history.name_of(op as usize), history.args_of(op as usize)))
                    .or_insert(fresh)
            } else {
                fresh
            };
            if class == fresh {
                lanes.pending.push(Vec::new());
            }
            lanes.pending[class].push(Pending { op, call: row.call, behind: seat });
        }
        lanes
    }
}

/// For each member its lane and index there (if pending, those of the operation that it must
/// follow), and the length of each lane.
type Seating = (Vec<Option<(u32, u32)>>, Vec<u32>);

fn seat_by_thread(history: &History, members: &[u32]) -> Seating {
    let mut lengths = vec![0u32; history.threads()];
    let seats = members.iter().map(|&op| {
        let row = history.rows()[op as usize];
        let length = &mut lengths[row.thread as usize];
        *length += u32::from(row.returned);
        length.checked_sub(1).map(|last| (row.thread, last))
    });
    (seats.collect(), lengths)
}

/// Uses as few lanes as there are operations in flight, however many threads took turns.
fn seat_by_time(history: &History, members: &[u32]) -> Seating {
    let mut lengths: Vec<u32> = Vec::new();
    // By lane, the thread and return time of its last operation.
    let mut last: Vec<(u32, u64)> = Vec::new();
    let mut busy: BinaryHeap<Reverse<(u64, u32, u32)>> = BinaryHeap::new();
    let mut free = Vec::new();
    let mut seats = Vec::with_capacity(members.len());
    for &op in members {
        let row = history.rows()[op as usize];
        while let Some(&Reverse((ret, lane, length))) = busy.peek()
            && ret < row.call
        {
            busy.pop();
            if lengths[lane as usize] == length {
                free.push(lane);
            }
        }
        // A call at the very time of its thread's last return follows it by program order alone.
        // So does a further step of one call.
        let lane_ending = |ret| last.iter().position(|&end| end == (row.thread, ret));
        let may_tie = busy.peek().is_some_and(|Reverse((ret, ..))| *ret == row.call);
        let tied = (history.continues(op as usize).then(|| lane_ending(row.ret)).flatten())
            .or_else(|| may_tie.then(|| lane_ending(row.call)).flatten());
        if !row.returned {
            seats.push(tied.map(|lane| (lane as u32, lengths[lane] - 1)));
            continue;
        }
        let lane = tied.or_else(|| free.pop().map(|lane| lane as usize)).unwrap_or_else(|| {
            lengths.push(0);
            last.push((0, 0));
            lengths.len() - 1
        });
        seats.push(Some((lane as u32, lengths[lane])));
        lengths[lane] += 1;
        last[lane] = (row.thread, row.ret);
        busy.push(Reverse((row.ret, lane as u32, lengths[lane])));
    }
    (seats, lengths)
}
