//! Execution graphs, and C++20's axioms on them.
//!
//! The relations have the names that Lahav et al. (PLDI 2017) give them. Release sequences and the
//! `SeqCst` order are those of C++20 ([intro.races], [atomics.order]).

use std::ops::{BitAnd, BitOr, Mul};
use std::sync::atomic::Ordering::{self, *};

/// A thread, and a place among its events.
pub type EventId = (u8, u8);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// Reads from a write, or with `Some(None)` the initial zero; writes a value; or does both.
    Atomic {
        location: usize,
        from: Option<Option<EventId>>,
        value: Option<u64>,
        order: Ordering,
    },
    Fence(Ordering),
    /// An access to the one cell.
    Plain {
        writes: bool,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Graph {
    pub threads: Vec<Vec<Kind>>,
    /// Every write, by location and then in modification order.
    pub writes: Vec<(usize, EventId)>,
}

/// For each event, the set of those that it is related to.
#[derive(Clone)]
pub struct Relation(Vec<u64>);

fn members(mut set: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let first = (set != 0).then(|| set.trailing_zeros() as usize)?;
        set &= set - 1;
        Some(first)
    })
}

impl Relation {
    pub fn of_pairs(events: usize, pairs: &[(usize, usize)]) -> Self {
        let mut rows = vec![0; events];
        pairs.iter().for_each(|&(a, b)| rows[a] |= 1 << b);
        Self(rows)
    }

    pub fn is_acyclic(&self) -> bool {
        self.clone().plus().is_irreflexive()
    }

    pub fn has(&self, a: usize, b: usize) -> bool {
        self.0[a] >> b & 1 == 1
    }

    /// The transitive closure.
    fn plus(mut self) -> Self {
        for via in 0..self.0.len() {
            let onward = self.0[via];
            self.0.iter_mut().filter(|row| **row >> via & 1 == 1).for_each(|row| *row |= onward);
        }
        self
    }

    fn is_irreflexive(&self) -> bool {
        (0..self.0.len()).all(|event| !self.has(event, event))
    }
}

impl BitOr<&Self> for Relation {
    type Output = Self;

    fn bitor(mut self, other: &Self) -> Self {
        self.0.iter_mut().zip(&other.0).for_each(|(own, other)| *own |= other);
        self
    }
}

/// Keeps the pairs whose second event is in a set.
impl BitAnd<u64> for Relation {
    type Output = Self;

    fn bitand(mut self, set: u64) -> Self {
        self.0.iter_mut().for_each(|row| *row &= set);
        self
    }
}

/// Composition.
impl Mul<&Self> for Relation {
    type Output = Self;

    fn mul(mut self, next: &Self) -> Self {
        for row in &mut self.0 {
            *row = members(*row).fold(0, |all, via| all | next.0[via]);
        }
        self
    }
}

impl Kind {
    fn order(self) -> Option<Ordering> {
        match self {
            Self::Atomic { order, .. } | Self::Fence(order) => Some(order),
            Self::Plain { .. } => None,
        }
    }
}

impl Graph {
    pub fn value(&self, write: Option<EventId>) -> u64 {
        match write.map(|(thread, index)| self.threads[thread as usize][index as usize]) {
            None => 0,
            Some(Kind::Atomic { value: Some(value), .. }) => value,
            Some(other) => unreachable!("{other:?} is no write"),
        }
    }

    /// A location's writes in modification order, after `None` for its initial value.
    pub fn history(&self, location: usize) -> impl Iterator<Item = Option<EventId>> {
        let writes = self.writes.iter().filter(move |write| write.0 == location);
        [None].into_iter().chain(writes.map(|write| Some(write.1)))
    }

    pub fn last_value(&self, location: usize) -> u64 {
        self.value(self.history(location).last().flatten())
    }

    /// Program order, reads-from, modification order and from-reads, on the events thread by thread.
    pub fn relations(&self) -> [Relation; 4] {
        let events = self.threads.concat();
        let number = |(thread, index): EventId| {
            self.threads[..thread as usize].iter().map(Vec::len).sum::<usize>() + index as usize
        };
        let [mut po, mut rf, mut mo, mut fr] = [(); 4].map(|()| Relation(vec![0; events.len()]));
        let mut start = 0;
        for thread in &self.threads {
            let end = start + thread.len();
            (start..end).for_each(|a| (a + 1..end).for_each(|b| po.0[a] |= 1 << b));
            start = end;
        }
        for (place, &(location, write)) in self.writes.iter().enumerate() {
            let later = self.writes[place + 1..].iter().take_while(|it| it.0 == location);
            later.for_each(|it| mo.0[number(write)] |= 1 << number(it.1));
        }
        for (read, &event) in events.iter().enumerate() {
            let Kind::Atomic { location, from: Some(from), .. } = event else { continue };
            from.into_iter().for_each(|write| rf.0[number(write)] |= 1 << read);
            let later = self.history(location).skip_while(|it| *it != from).skip(1).flatten();
            later.map(number).filter(|&it| it != read).for_each(|it| fr.0[read] |= 1 << it);
        }

        [po, rf, mo, fr]
    }

    /// `None` if an axiom is broken, and otherwise whether there is a data race.
    pub fn check(&self) -> Option<bool> {
        let events = self.threads.concat();
        assert!(events.len() <= 64, "too many events for the oracle");
        let set = |is_member: &dyn Fn(Kind) -> bool| {
            (0..events.len()).filter(|&it| is_member(events[it])).fold(0, |all, it| all | 1 << it)
        };
        let only = |set: u64| Relation((0..events.len()).map(|it| set & 1 << it).collect());
        let fences = set(&|it| matches!(it, Kind::Fence(_)));
        let releases = set(&|it| matches!(it.order(), Some(Release | AcqRel | SeqCst)));
        let acquires = set(&|it| matches!(it.order(), Some(Acquire | AcqRel | SeqCst)));
        let seq_cst = set(&|it| it.order() == Some(SeqCst));
        let updates = set(&|it| matches!(it, Kind::Atomic { from: Some(_), value: Some(_), .. }));

        let [po, rf, mo, fr] = self.relations();
        let release_sequence = only(!0) | &(rf.clone() & updates).plus();
        let to_write = only(releases) | &(only(releases & fences) * &po);
        let from_read = only(acquires) | &(po.clone() & (acquires & fences));
        let sw = to_write * &release_sequence * &rf * &from_read;
        let hb = (sw | &po).plus();
        let eco = (rf | &mo | &fr).plus();

        // An update that does not come right after what it reads is in a cycle of `fr` and `mo`.
        let is_coherent =
            hb.is_irreflexive() && eco.is_irreflexive() && (hb.clone() * &eco).is_irreflexive();
        let has_total_order = || {
            let strongly_hb = (po.clone() * &hb * &po) | &po;
            let before = only(seq_cst) | &(only(seq_cst & fences) * &hb);
            let after = only(seq_cst) | &(hb.clone() & (seq_cst & fences));
            let order = (only(seq_cst) * &strongly_hb) | &(before * &eco * &after);
            (order & seq_cst).plus().is_irreflexive()
        };
        if !is_coherent || seq_cst != 0 && !has_total_order() {
            return None;
        }
        let plain = set(&|it| matches!(it, Kind::Plain { .. }));
        let races = |a| members(plain).any(|b| a != b && !hb.has(a, b) && !hb.has(b, a));
        Some(members(set(&|it| it == Kind::Plain { writes: true })).any(races))
    }
}
