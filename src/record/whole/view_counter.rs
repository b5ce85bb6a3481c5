//! Turns clocks, which count every step of a thread, into views, which count one object's events.

use smallvec::{SmallVec, smallvec};

/// Counts how many of each thread's *points* (its calls, or its returns) a clock has reached.
///
/// A thread's clocks only grow, so each of its views is counted on from the last.
pub(super) struct ViewCounter {
    threads: usize,
    /// Each thread's points by its own clock, in order, and then a time that never comes.
    points: SmallVec<[u32; 32]>,
    /// By thread, where its points start.
    starts: SmallVec<[u32; 8]>,
    /// The latest view of each thread.
    views: SmallVec<[u32; 32]>,
}

impl ViewCounter {
    /// Has room for `counts[thread]` points of each thread.
    pub fn new(counts: &[u32]) -> Self {
        let (threads, mut total) = (counts.len(), 0);
        let mut starts: SmallVec<[u32; 8]> = SmallVec::from_slice(counts);
        starts.iter_mut().for_each(|start| (*start, total) = (total, total + *start + 1));
        let points = smallvec![u32::MAX; total as usize];
        Self { threads, points, starts, views: smallvec![0; threads * threads] }
    }

    /// Gives one of a thread's points its time.
    #[inline]
    pub fn set(&mut self, thread: usize, point: u32, time: u32) {
        self.points[(self.starts[thread] + point) as usize] = time;
    }

    /// The view of `thread` at `clock`, which is no earlier than at its last call of this.
    /// `column` gives each thread's place in a view.
    #[inline(always)]
    pub fn view(
        &mut self,
        thread: usize,
        clock: &[u32],
        column: impl Fn(usize) -> usize,
    ) -> &[u32] {
        let view = &mut self.views[self.threads * thread..][..self.threads];
        let points = &*self.points;
        for (other, (&seen, &start)) in clock.iter().zip(&*self.starts).enumerate() {
            let count = &mut view[column(other)];
            while points[(start + *count) as usize] <= seen {
                *count += 1;
            }
        }
        view
    }
}

#[test]
fn a_view_counts_the_points_that_its_clock_has_reached() {
    let mut counter = ViewCounter::new(&[2, 0, 1]);
    for (thread, point, time) in [(0, 0, 1), (0, 1, 5), (2, 0, 4)] {
        counter.set(thread, point, time);
    }
    assert_eq!(counter.view(1, &[4, 9, 3], |thread| thread), [1, 0, 0]);
    assert_eq!(counter.view(1, &[5, 9, 4], |thread| thread), [2, 0, 1]);
    assert_eq!(counter.view(0, &[1], |thread| 2 - thread), [0, 0, 1]);
}
