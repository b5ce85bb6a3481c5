//! The gallery's structures with one line wrong: the 34 faulty sets of Meyer, Wies and Wolff, and
//! three more.
//!
//! The build script copies `src/gallery`, with each wrong line of `build/edits.rs` behind
//! `is_planted`. That it compiles here also shows that the gallery needs only the public API.

mod collector;
// The build script copies this too. Only rustfmt reads it from here.
#[cfg(false)]
mod marked_list;

include!(concat!(env!("OUT_DIR"), "/modules.rs"));

use std::cell::Cell;

use ghostlin::harness::Harness;

use multicopy_map::{MulticopyMap, Shape};

/// What can be changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Structure {
    Harris,
    Michael,
    Orvyy,
    Cas,
    Dcas,
    Lazy,
    Tree,
    Chain,
    Dag,
}

/// A change to a structure's source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    /// A walk follows the null link of a removed node.
    Null,
    /// A new node is published before its own link is set.
    NoLink,
    /// A new node links backwards.
    Cycle,
    /// A new node is published marked.
    LinkMarked,
    /// A walk compares the key of the node that it has just left.
    WrongKey,
    /// An insert links behind a marked predecessor.
    IgnoredMark,
    /// An insert does not test for an equal key.
    Duplicate,
    /// An insert marks its predecessor.
    StrayMark,
    /// A removal unlinks without marking.
    NoMark,
    /// A rotation moves the node itself down, and not a copy.
    RotationInPlace,
    /// A compaction drops a tombstone although an older copy may lie below.
    TombstoneDroppedEarly,
    /// A lazy removal unlinks, gives up its locks, and only then marks.
    UnlinkAndUnlockBeforeMark,
    /// No fault: a lazy removal unlinks and then marks, both under its locks.
    UnlinkBeforeMark,
    /// No fault: nodes live as long as the structure, and no invariant is checked. A fault must
    /// then show in what the calls do.
    OnlyResults,
}

/// Each fault, with the structures that get it.
pub const FAULTS: [(Change, &[Structure]); 12] = {
    use Structure::*;
    [
        (Change::Null, &[Dcas]),
        (Change::NoLink, &[Harris, Michael, Orvyy, Cas, Dcas]),
        (Change::Cycle, &[Harris, Michael, Orvyy, Cas, Dcas]),
        (Change::LinkMarked, &[Michael, Orvyy]),
        (Change::WrongKey, &[Harris, Michael, Orvyy, Cas]),
        (Change::IgnoredMark, &[Harris, Michael, Orvyy, Cas]),
        (Change::Duplicate, &[Harris, Michael, Orvyy, Cas, Dcas]),
        (Change::StrayMark, &[Harris, Michael, Orvyy, Cas]),
        (Change::NoMark, &[Harris, Michael, Orvyy, Cas]),
        (Change::RotationInPlace, &[Tree]),
        (Change::TombstoneDroppedEarly, &[Chain]),
        (Change::UnlinkAndUnlockBeforeMark, &[Lazy]),
    ]
};

// A bit for each change. The threads of an execution share one real thread.
thread_local!(static PLANTED: Cell<u32> = const { Cell::new(0) });

fn is_planted(change: Change) -> bool {
    PLANTED.get() >> change as u32 & 1 == 1
}

fn with<S>(changes: &[Change], create: fn() -> S) -> impl Fn() -> S + use<S> {
    let planted = changes.iter().fold(0, |bits, &change| bits | 1 << change as u32);
    move || {
        PLANTED.set(planted);
        collector::forget_all();
        create()
    }
}

/// The structure with these changes. It is only for an engine: real threads would not get them.
pub fn harness(structure: Structure, changes: &[Change]) -> Harness {
    fn of_set<S: set::Set>(changes: &[Change], create: fn() -> S) -> Harness {
        set::harness(with(changes, create)).build()
    }
    let of_map = |create| multicopy_map::harness(with(changes, create));
    match structure {
        Structure::Harris => of_set(changes, marked_list::MarkedList::harris),
        Structure::Michael => of_set(changes, marked_list::MarkedList::michael),
        Structure::Orvyy => of_set(changes, orvyy_set::OrvyySet::new),
        Structure::Cas => of_set(changes, vechev_yahav_cas_set::CasSet::new),
        Structure::Dcas => of_set(changes, vechev_yahav_dcas_set::DcasSet::new),
        Structure::Lazy => of_set(changes, lazy_set::LazySet::new),
        Structure::Tree => femrs_tree::harness(with(changes, femrs_tree::FemrsTree::new)),
        Structure::Chain => of_map(|| MulticopyMap::new(Shape::Chain)),
        Structure::Dag => of_map(|| MulticopyMap::new(Shape::Dag)),
    }
}
