//! Types, traits and the corners of the interface.

use std::ops::Bound::{Excluded, Included, Unbounded};
use std::panic::{RefUnwindSafe, UnwindSafe};

use ghostlin_structures::{HarrisList, MichaelList, SkipMap, SkipSet, map, set};

use crate::support::Aligned;

#[test]
fn native_types_carry_no_ghost_state() {
    let word = size_of::<usize>();
    assert_eq!(size_of::<HarrisList<String>>(), word);
    assert_eq!(size_of::<MichaelList<String>>(), word);
    assert_eq!(size_of::<Option<map::Entry<'_, String, String>>>(), 3 * word);
    assert!(size_of::<SkipMap<String, String>>() <= 512);
}

#[test]
fn maps_entries_and_iterators_cross_threads_and_unwinding() {
    fn shareable<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    type Span = std::ops::Range<u8>;
    shareable::<(SkipMap<u8, String>, SkipSet<String>, HarrisList<String>)>();
    shareable::<(map::Entry<'_, u8, u8>, map::Iter<'_, u8, u8>, map::IntoIter<u8, u8>)>();
    shareable::<(set::Entry<'_, u8>, set::Iter<'_, u8>, set::IntoIter<u8>)>();
    shareable::<(map::Range<'_, u8, Span, u8, u8>, set::Range<'_, u8, Span, u8>)>();
}

#[test]
fn debug_output() {
    let (map, set) = (SkipMap::from_iter([(1, 'a')]), SkipSet::from_iter([1]));
    let mut range = set.range(0..5);
    range.next();
    assert_eq!(
        format!("{map:?} {:?} {:?} {set:?} {:?} {range:?}", map.front(), map.iter(), set.front()),
        "SkipMap { .. } Some(Entry(1, 'a')) Iter { .. } SkipSet { .. } Some(Entry { value: 1 }) \
         Range { range: 0..5, head: Some(1), tail: None }"
    );
    assert_eq!(format!("{:?}", HarrisList::<u8>::new()), "HarrisList { .. }");
}

#[test]
fn lookups_borrow() {
    let map = SkipMap::from_iter(["a", "b", "c"].map(|key| (key.to_owned(), ())));
    assert_eq!(map.lower_bound(Excluded("a")).unwrap().key(), "b");
    assert_eq!(map.range::<str, _>((Included("b"), Unbounded)).count(), 2);
    assert_eq!(map.pin().range::<str, _>((Unbounded, Excluded("b"))).count(), 1);
    assert!(map.remove("c").is_some() && !map.contains_key("c"));
}

#[test]
fn a_map_that_never_removes_may_borrow() {
    let text = String::from("to be or not to be");
    let first_seen: SkipMap<&str, usize> = text.split(' ').zip(0..).collect();
    assert!(first_seen.into_iter().eq([("be", 1), ("not", 3), ("or", 2), ("to", 0)]));
}

#[test]
fn an_iterator_sees_changes_ahead_of_it() {
    let set = SkipSet::from_iter([10, 20, 30]);
    let mut keys = set.iter().map(|entry| *entry);
    assert_eq!(keys.next(), Some(10));
    set.insert(15);
    assert_eq!(keys.next(), Some(15));
    for key in [15, 20] {
        set.remove(&key);
    }
    set.insert(15);
    assert_eq!([keys.next(), keys.next()], [Some(30), None]);
    set.insert(40);
    assert_eq!(keys.next(), Some(40));
}

#[test]
fn closures_may_use_the_map() {
    let map = SkipMap::new();
    let entry = map.get_or_insert_with(1, || *map.insert(1, 10).value() + 1);
    assert_eq!((*entry.value(), map.len()), (10, 1));
    // The value that the closure accepts is gone when the write comes, so it is asked again.
    let entry = map.compare_insert(1, 30, |&old| old == 10 && *map.insert(1, 20).value() == 20);
    assert_eq!((*entry.value(), map.len()), (20, 1));
}

#[test]
fn a_failed_exchange_gives_everything_back() {
    let map = SkipMap::from_iter([(1, 'a')]);
    let other = map.compare_exchange(1, &'x', 'b').unwrap_err();
    assert_eq!(other.to_string(), "the key has another value");
    assert_eq!((*other.current.unwrap().value(), other.key, other.new), ('a', 1, 'b'));
    assert_eq!(map.compare_exchange(2, &'a', 'b').unwrap_err().to_string(), "the key is absent");
}

#[test]
fn empty_and_overaligned_types() {
    let map: SkipMap<_, _> = (0..200).map(|key| (Aligned(key), ())).collect();
    assert!(map.iter().all(|entry| std::ptr::from_ref(entry.key()).is_aligned()));
    assert!(map.into_iter().map(|(key, ())| key.0).eq(0..200));
    // These nodes keep links where the value's alignment leaves a gap.
    let padded: SkipMap<u8, u128> = (0..200).map(|key| (key, u128::MAX)).collect();
    assert!(padded.into_iter().eq((0..200).map(|key| (key, u128::MAX))));
    assert_eq!(SkipSet::from_iter([(), ()]).len(), 1);
}
