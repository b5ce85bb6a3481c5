//! The choices that the skiplist template leaves open.
//!
//! They change speed and never results. Most programs should keep the defaults.
//!
//! ```
//! use ghostlin_structures::policy::{BottomUp, Lazy, Shuffled, Template};
//! use ghostlin_structures::{DefaultBackend, SkipMap};
//!
//! let map = SkipMap::<_, _, DefaultBackend, Template<Lazy, Shuffled, BottomUp>>::with_backend();
//! map.insert(1, "one");
//! assert!(map.contains_key(&1));
//! ```

use std::marker::PhantomData;

pub(super) mod sealed {
    #[derive(Clone, Copy)]
    pub enum Direction {
        Up,
        Down,
        Any,
    }

    pub trait Traversal: 'static {
        const LAZY: bool;
    }

    pub trait Order: 'static {
        const DIRECTION: Direction;
    }

    pub trait Policy: 'static {
        type Traversal: super::Traversal;
        const LINKING: Direction;
        const MARKING: Direction;
        /// Whether a node on one level has already joined every level below.
        const LINKS_UPWARD: bool = matches!(Self::LINKING, Direction::Up);
        /// Whether a node that is unmarked on one level is unmarked on every level below.
        const MARKS_DOWNWARD: bool = matches!(Self::MARKING, Direction::Down);
    }
}

use sealed::Direction;

/// How a search unlinks the removed nodes that it meets: [`Eager`] or [`Lazy`].
pub trait Traversal: sealed::Traversal {}

/// The order of work on a tower's upper levels: [`BottomUp`], [`TopDown`] or [`Shuffled`].
///
/// Whatever the order, level 0 is linked first and marked last.
pub trait Order: sealed::Order {}

/// A [`Template`] with its choices made.
pub trait Policy: sealed::Policy {}

macro_rules! choices {
    ($($(#[$doc:meta])* $name:ident: $kind:ident, $constant:ident: $type:ty = $value:expr;)*) => {$(
        $(#[$doc])*
        #[derive(Debug)]
        pub enum $name {}

        impl $kind for $name {}

        impl sealed::$kind for $name {
            const $constant: $type = $value;
        }
    )*};
}

choices! {
    /// Unlinks each removed node as it is met, as Michael's list does.
    Eager: Traversal, LAZY: bool = false;
    /// Walks over removed nodes and unlinks the last run of them with one CAS, as Harris's list
    /// does.
    Lazy: Traversal, LAZY: bool = true;
    /// From level 1 to the top.
    BottomUp: Order, DIRECTION: Direction = Direction::Up;
    /// From the top to level 1.
    TopDown: Order, DIRECTION: Direction = Direction::Down;
    /// In a random order each time. An engine explores every permutation.
    Shuffled: Order, DIRECTION: Direction = Direction::Any;
}

/// A skiplist's traversal `T`, the order `L` in which an insertion links a tower, and the order
/// `M` in which a removal marks one.
///
/// The default orders are the only ones under which a search may descend from any node without
/// checking it first. With them, a map whose keys are integers or `char` has a B+ tree above level 0
/// in place of towers.
#[derive(Debug)]
pub struct Template<T = Eager, L = BottomUp, M = TopDown>(PhantomData<(T, L, M)>);

impl<T: Traversal, L: Order, M: Order> Policy for Template<T, L, M> {}

impl<T: Traversal, L: Order, M: Order> sealed::Policy for Template<T, L, M> {
    type Traversal = T;
    const LINKING: Direction = L::DIRECTION;
    const MARKING: Direction = M::DIRECTION;
}
