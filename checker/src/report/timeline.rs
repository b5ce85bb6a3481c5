//! Which operations a page shows, and where.

use rustc_hash::FxHashMap;

use crate::clip::clip;
use crate::history::Note;
use crate::{Fault, History};

/// How much of the order a page shows.
const WINDOW: usize = 300;
/// How many operations it shows of those that the order does not reach.
const BEYOND: usize = 60;
/// How many of the nemesis's events it shows from before its operations, and in all.
const EARLIER_NOTES: usize = 4;
const MOST_NOTES: usize = 100;
const LANES_ON_SCREEN: usize = 8;
const CHARACTER_WIDTH: u32 = 8;
const GAP: u32 = 10;
pub(super) const LONGEST_LABEL: usize = 32;

/// An operation on the page. Distances are in pixels.
pub(super) struct Bar {
    pub op: usize,
    pub lane: usize,
    pub left: u32,
    pub right: u32,
    /// Its position in the order, and where it takes effect.
    pub point: Option<(usize, u32)>,
}

pub(super) struct Timeline<'a> {
    /// Those in the order first, as they come there.
    pub bars: Vec<Bar>,
    /// The thread of each lane, after that of the notes if there are any.
    pub threads: Vec<usize>,
    /// The nemesis's events, each with its left edge.
    pub notes: Vec<(&'a Note, u32)>,
    pub width: u32,
}

/// A time, a count of the calls that tie there within a thread, and then call, effect or return.
type Moment = (u64, u32, u8);

impl<'a> Timeline<'a> {
    /// Shows the end of `order` and the `fault` after it, or the start of a complete order.
    pub fn new(history: &'a History, order: &[usize], fault: Option<&Fault>) -> Self {
        let shown = select(history, order, fault);
        let mut threads: Vec<usize> = shown.iter().map(|&(op, _)| history.thread_of(op)).collect();
        threads.sort_unstable();
        threads.dedup();
        // Of more lanes than fit on a screen, those at fault come first.
        if let Some(fault) = fault.filter(|_| threads.len() > LANES_ON_SCREEN) {
            threads.sort_by_cached_key(|&thread| {
                fault.operations.iter().all(|&op| history.thread_of(op) != thread)
            });
        }
        let selected = select_notes(history, shown.iter().map(|&(op, _)| op));
        let first_lane = usize::from(!selected.is_empty());
        let bar = |&(op, position): &(usize, Option<usize>)| Bar {
            op,
            lane: first_lane
                + threads.iter().take_while(|&&thread| thread != history.thread_of(op)).count(),
            left: 0,
            right: 0,
            point: position.map(|position| (position, 0)),
        };
        let mut bars: Vec<Bar> = shown.iter().map(bar).collect();

        // Only the order of the moments counts, so each is as far left as the labels allow.
        let (mut x, moments) = (0, moments(history, &bars));
        let (mut notes, mut waiting) = (Vec::new(), selected.iter().peekable());
        // Notes have a lane of their own, so they make room only for each other.
        let mut notes_end = 0;
        let mut place_notes_before = |time: u64, x: &mut u32| {
            while let Some(note) = waiting.next_if(|note| note.time < time) {
                *x = notes_end.max(*x) + GAP;
                notes.push((note, *x));
                notes_end = *x + width_of(note.text.clone());
            }
            notes_end
        };
        for (moment, index) in moments {
            place_notes_before(moment.0, &mut x);
            let bar = &mut bars[index];
            x += GAP;
            match moment.2 {
                0 => bar.left = x,
                1 => {
                    x += GAP;
                    bar.point = bar.point.map(|(position, _)| (position, x));
                }
                _ => {
                    x = x.max(bar.left + width_of(history.describe(bar.op)));
                    bar.right = x;
                }
            }
        }
        let end = place_notes_before(u64::MAX, &mut x).max(x);
        Self { bars, threads, notes, width: end + 4 * GAP }
    }
}

fn width_of(label: String) -> u32 {
    clip(label, LONGEST_LABEL).chars().count() as u32 * CHARACTER_WIDTH + 2 * GAP
}

/// The last notes up to the end of `ops`, and a few from before their start, whose faults may last.
fn select_notes(history: &History, ops: impl Iterator<Item = usize> + Clone) -> &[Note] {
    let notes = history.jepsen.as_ref().map_or(&[][..], |run| &run.notes);
    let rows = || ops.clone().map(|op| history.rows()[op]);
    let first = rows().map(|row| row.call).min().unwrap_or(0);
    let last = rows().map(|row| if row.returned { row.ret } else { row.call }).max().unwrap_or(0);
    let start = notes.partition_point(|note| note.time < first).saturating_sub(EARLIER_NOTES);
    let end = notes.partition_point(|note| note.time <= last);
    &notes[start.max(end.saturating_sub(MOST_NOTES))..end]
}

/// The operations to show, each with its position in `order`.
fn select(
    history: &History,
    order: &[usize],
    fault: Option<&Fault>,
) -> Vec<(usize, Option<usize>)> {
    let mut position_of = vec![None; history.len()];
    order.iter().enumerate().for_each(|(position, &op)| position_of[op] = Some(position));
    let start = if fault.is_some() { order.len().saturating_sub(WINDOW) } else { 0 };
    let window = &order[start..order.len().min(start + WINDOW)];

    // Of what the order leaves out, whatever is nearest to the fault, or else to the start.
    let when = |op: usize| {
        if history.has_times() { history.rows()[op].call } else { history.causal_depth(op) }
    };
    let focus = fault.map_or(0, |fault| when(fault.culprit));
    let mut beyond: Vec<usize> =
        (0..history.len()).filter(|&op| position_of[op].is_none()).collect();
    let room = BEYOND + WINDOW - window.len();
    if beyond.len() > room {
        beyond.select_nth_unstable_by_key(room, |&op| (when(op).abs_diff(focus), op));
        beyond.truncate(room);
    }

    let at_fault = fault
        .iter()
        .flat_map(|fault| fault.operations.iter().rev().take(WINDOW).chain([&fault.culprit]));
    let mut ops: Vec<usize> = window.iter().chain(&beyond).chain(at_fault).copied().collect();
    ops.sort_unstable_by_key(|&op| (position_of[op].unwrap_or(usize::MAX), when(op), op));
    ops.dedup();
    ops.into_iter().map(|op| (op, position_of[op])).collect()
}

/// The call, effect and return of each bar, in the order in which to draw them.
fn moments(history: &History, bars: &[Bar]) -> Vec<(Moment, usize)> {
    let mut spans: Vec<(Moment, Moment)> =
        (0..bars.len() as u64).map(|index| ((index, 0, 0), (index, 0, 2))).collect();
    if history.has_times() {
        let mut by_op: Vec<usize> = (0..bars.len()).collect();
        by_op.sort_unstable_by_key(|&index| bars[index].op);
        let mut last_return: FxHashMap<usize, Moment> = FxHashMap::default();
        for index in by_op {
            let row = history.rows()[bars[index].op];
            let tie = last_return
                .get(&bars[index].lane)
                .filter(|last| last.0 == row.call)
                .map_or(0, |last| last.1 + 1);
            let ret = if row.returned && row.ret > row.call {
                (row.ret, 0, 2)
            } else {
                (row.call, tie, 2)
            };
            spans[index] = ((row.call, tie, 0), ret);
            last_return.insert(bars[index].lane, ret);
        }
    }

    let mut moments = Vec::new();
    let mut effect = (0, 0, 1);
    // The steps of one call stand side by side, each from where the last one ended.
    let mut step_ends: FxHashMap<usize, Moment> = FxHashMap::default();
    for (index, (bar, (mut call, mut ret))) in bars.iter().zip(spans).enumerate() {
        if let Some(end) = step_ends.remove(&bar.lane).filter(|_| history.continues(bar.op)) {
            call = (end.0, end.1 + 1, 0);
            ret = ret.max((call.0, call.1, 2));
        }
        if history.continues(bar.op + 1) {
            let (time, tie, _) = call.max(effect);
            ret = (time, tie, 2);
            step_ends.insert(bar.lane, ret);
        }
        if bar.point.is_some() {
            effect = effect.max((call.0, call.1, 1));
            moments.push((effect, index));
            if history.rows()[bar.op].returned {
                ret = ret.max((effect.0, effect.1, 2));
            }
        }
        moments.extend([(call, index), (ret, index)]);
    }
    moments.sort_unstable();
    moments
}
