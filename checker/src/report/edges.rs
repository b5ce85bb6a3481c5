//! The happens-before arrows of a report.

use crate::History;

/// The edges between threads that the views draw among `ops`, without those that others imply.
pub(super) fn view_edges(history: &History, ops: &[usize]) -> Vec<(usize, usize)> {
    let sees = |later: usize, earlier: usize| {
        let (a, b) = (history.rows()[earlier], history.rows()[later]);
        let count = if a.thread == b.thread {
            Some(&b.rank)
        } else {
            history.after_of(later).get(a.thread as usize)
        };
        count.is_some_and(|&count| count > a.rank)
    };
    let mut edges = Vec::new();
    for &to in ops.iter().filter(|_| history.has_views()) {
        let seen: Vec<usize> = ops.iter().copied().filter(|&from| sees(to, from)).collect();
        // Latest first, since a late operation is the likeliest to have seen another.
        let direct =
            seen.iter().filter(|&&from| !seen.iter().rev().any(|&between| sees(between, from)));
        edges.extend(
            direct
                .filter(|&&from| history.thread_of(from) != history.thread_of(to))
                .map(|&from| (from, to)),
        );
    }
    edges
}
