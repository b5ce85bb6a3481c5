//! Searching the keys of one block.

/// The keys are taken in so many groups of so many.
const GROUP: usize = 6;
/// The most keys that [`rank`] tells apart.
pub(super) const MOST: usize = GROUP * GROUP - 1;

/// Where a search is likely to end. It changes speed, and never a result.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::search) enum Expect {
    Anywhere,
    /// Keys are often inserted in ascending order.
    OftenLast,
}

/// How many keys are `before` some place, not counting the first `skipped`.
///
/// It finds the group and then the key. Unlike a binary search it has no branch to guess, and waits
/// for two rounds of loads instead of five or six.
#[inline(always)]
pub(super) fn rank<K>(
    keys: &[K],
    skipped: usize,
    expect: Expect,
    before: impl Fn(&K) -> bool,
) -> usize {
    let last = keys.len() - 1;
    if expect == Expect::OftenLast && before(&keys[last]) {
        return keys.len() - skipped;
    }
    // Past the end the last key repeats, which keeps the answers in order.
    let count = |first: usize, stride: usize| -> usize {
        let at = |step| last.min(skipped + first + step * stride);
        (0..GROUP - 1).map(|step| usize::from(before(&keys[at(step)]))).sum()
    };
    let passed = GROUP * count(GROUP - 1, GROUP);
    (passed + count(passed, 1)).min(keys.len() - skipped)
}

#[test]
fn it_agrees_with_a_binary_search() {
    for length in 1..=MOST {
        let keys: Vec<_> = (0..length).collect();
        for (skipped, bound) in (0..=length).flat_map(|bound| [(0, bound), (1, bound)]) {
            let before = |&key: &usize| key < bound;
            let ranks =
                [Expect::Anywhere, Expect::OftenLast].map(|it| rank(&keys, skipped, it, before));
            assert_eq!(ranks, [keys[skipped..].partition_point(before); 2]);
        }
    }
}
