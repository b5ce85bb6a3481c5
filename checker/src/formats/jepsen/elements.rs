//! The elements of long reads, each kept once. Every read of a set returns the whole set, so a run's
//! file grows with the square of its length.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::Value;
use crate::formats::edn::{Edn, Flattener};
use crate::members::Members;

#[derive(Default)]
pub(super) struct Elements(IndexSet<Edn, FxBuildHasher>);

impl Elements {
    /// A shorter list takes less room as it is.
    const LONG: usize = 8;
    /// About what an element takes here and in the finished table, apart from what it owns.
    const PER_ELEMENT: usize = 128;

    /// Makes what a read `saw`, under a key or not, [`Edn::Indexed`] if it is long. Gives the bytes
    /// that the table has grown by.
    pub fn index(&mut self, saw: &mut Edn) -> usize {
        let is_set = matches!(saw, Edn::Set(_));
        match saw {
            Edn::List(items) | Edn::Set(items) if items.len() >= Self::LONG => {
                let (known, mut next) = (self.0.len(), 0);
                let place_of = |item| {
                    // Most elements follow the one that they followed when they were first seen.
                    let is_next = self.0.get_index(next) == Some(&item);
                    let place = if is_next { next } else { self.0.insert_full(item).0 };
                    next = place + 1;
                    place as u32
                };
                let places = items.drain(..).map(place_of).collect();
                *saw = Edn::Indexed { is_set, places };
                self.0[known..].iter().map(|new| Self::PER_ELEMENT + new.heap_bytes()).sum()
            }
            Edn::List(pair) if pair.len() == 2 => self.index(&mut pair[1]),
            _ => 0,
        }
    }

    /// Undoes [`index`](Self::index). Gives the bytes that the value has grown by.
    pub fn expand(&self, saw: &mut Edn) -> usize {
        match saw {
            Edn::Indexed { is_set, places } => {
                let items = places.iter().map(|&place| self.0[place as usize].clone()).collect();
                *saw = if *is_set { Edn::Set(items) } else { Edn::List(items) };
                saw.heap_bytes()
            }
            Edn::List(pair) if pair.len() == 2 => self.expand(&mut pair[1]),
            _ => 0,
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Edn> + Clone {
        self.0.iter()
    }

    pub fn finish(self, flattener: &Flattener) -> Table {
        let mut sorted: Vec<_> =
            self.0.into_iter().map(|it| flattener.value(it)).zip(0..).collect();
        sorted.sort_unstable();
        let mut ranks = vec![0; sorted.len()];
        sorted.iter().zip(0..).for_each(|(&(_, place), rank)| ranks[place] = rank);
        Table { sorted: sorted.into_iter().map(|(value, _)| value).collect(), ranks }
    }
}

/// The elements as values, in their order.
pub(super) struct Table {
    sorted: Arc<[Value]>,
    /// By place among the elements, the place in `sorted`.
    ranks: Vec<u32>,
}

impl Table {
    pub fn members(&self, mut places: Box<[u32]>) -> Members {
        places.iter_mut().for_each(|place| *place = self.ranks[*place as usize]);
        Members::among(Arc::clone(&self.sorted), places)
    }
}
