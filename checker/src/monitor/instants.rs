//! Containers indexed by instant.

use std::ops::Range;

/// A growing set of instants that finds neighbours: a bit set with a summary for each 64 words.
pub(super) struct InstantSet {
    levels: Vec<Vec<u64>>,
}

impl InstantSet {
    pub fn new(instants: u32) -> Self {
        let sizes = std::iter::successors(Some(instants as usize / 64 + 1), |&words| {
            (words > 1).then(|| words / 64 + 1)
        });
        Self { levels: sizes.map(|words| vec![0; words]).collect() }
    }

    /// Returns whether it is new.
    #[inline]
    pub fn insert(&mut self, instant: u32) -> bool {
        let mut bit = instant as usize;
        let new = self.levels[0][bit / 64] & (1 << (bit % 64)) == 0;
        for level in &mut self.levels {
            level[bit / 64] |= 1 << (bit % 64);
            bit /= 64;
        }
        new
    }

    /// The first member at or after `instant`.
    #[inline]
    pub fn first_from(&self, instant: u32) -> Option<u32> {
        let mut bit = instant as usize;
        for (height, level) in self.levels.iter().enumerate() {
            let word = level.get(bit / 64)? >> (bit % 64);
            if word != 0 {
                let descend =
                    |bit: usize, level: &Vec<u64>| bit * 64 + level[bit].trailing_zeros() as usize;
                return Some(
                    self.levels[..height]
                        .iter()
                        .rfold(bit + word.trailing_zeros() as usize, descend)
                        as u32,
                );
            }
            bit = bit / 64 + 1;
        }
        None
    }

    /// The last member at or before `instant`.
    #[inline]
    pub fn last_until(&self, instant: u32) -> Option<u32> {
        let mut bit = instant as usize;
        for (height, level) in self.levels.iter().enumerate() {
            let word = level[bit / 64] << (63 - bit % 64);
            if word != 0 {
                let descend = |bit: usize, level: &Vec<u64>| bit * 64 + level[bit].ilog2() as usize;
                return Some(
                    self.levels[..height].iter().rfold(bit - word.leading_zeros() as usize, descend)
                        as u32,
                );
            }
            bit = (bit / 64).checked_sub(1)?;
        }
        None
    }
}

/// A count for each instant. Ranges are counted down, and each instant is reported once, when its
/// count is no longer positive.
///
/// It is a segment tree in which a node holds its minimum less that of its parent.
pub(super) struct Countdown {
    nodes: Vec<i32>,
}

impl Countdown {
    /// Above any count, even after every range has been counted down.
    const REPORTED: i32 = i32::MAX / 2;

    /// Each count is the sum of the `changes` up to its instant.
    pub fn new(changes: &[i32]) -> Self {
        let leaves = changes.len().next_power_of_two();
        let mut tree = Self { nodes: vec![Self::REPORTED; 2 * leaves] };
        tree.nodes[..leaves].fill(0);
        let mut count = 0;
        for (leaf, change) in tree.nodes[leaves..].iter_mut().zip(changes) {
            count += change;
            *leaf = count;
        }
        for node in (1..leaves).rev() {
            tree.lift(node);
        }
        tree
    }

    /// Moves what the children of `node` have in common into it. Returns whether there was any.
    #[inline]
    fn lift(&mut self, node: usize) -> bool {
        let children = &mut self.nodes[2 * node..2 * node + 2];
        let common = children[0].min(children[1]);
        children[0] -= common;
        children[1] -= common;
        self.nodes[node] += common;
        common != 0
    }

    #[inline]
    pub fn count_down(&mut self, instants: Range<u32>) {
        if instants.is_empty() {
            return;
        }
        let leaves = self.nodes.len() / 2;
        let (mut left, mut right) =
            (leaves + instants.start as usize, leaves + instants.end as usize - 1);
        self.nodes[left] -= 1;
        self.nodes[right] -= i32::from(left != right);
        while left / 2 != right / 2 {
            self.nodes[left ^ 1] -= i32::from(left % 2 == 0);
            self.nodes[right ^ 1] -= i32::from(right % 2 == 1);
            (left, right) = (left / 2, right / 2);
            self.lift(left);
            self.lift(right);
        }
        while left > 1 && self.lift(left / 2) {
            left /= 2;
        }
    }

    /// Appends the instants that have run down since the last call, in order.
    #[inline]
    pub fn report(&mut self, instants: &mut Vec<u32>) {
        if self.nodes[1] <= 0 {
            self.report_below(1, self.nodes[1], instants);
        }
    }

    fn report_below(&mut self, node: usize, minimum: i32, instants: &mut Vec<u32>) {
        if let Some(instant) = node.checked_sub(self.nodes.len() / 2) {
            instants.push(instant as u32);
            self.nodes[node] += Self::REPORTED - minimum;
            return;
        }
        for child in [2 * node, 2 * node + 1] {
            let minimum = minimum + self.nodes[child];
            if minimum <= 0 {
                self.report_below(child, minimum, instants);
            }
        }
        self.lift(node);
    }
}
