use ghostlin::harness::{Arg, Harness, Sequential};

fn key() -> Arg {
    Arg::Among(1..=2)
}

#[test]
fn crossbeam_skiplist_replacing() {
    Harness::of(crossbeam_skiplist::SkipMap::<u8, u8>::new, "map")
        .call("put", [key(), Arg::Fresh], |map, (key, value)| _ = map.insert(key, value))
        .call("get", [key()], |map, key: u8| map.get(&key).map(|entry| *entry.value()))
        .test();
}

/// The same map passes if no entry is replaced.
#[test]
fn crossbeam_skiplist_without_replacing() {
    let model = Sequential::new([None; 3])
        .call("get_or_insert", |map, (key, value): (usize, u8)| *map[key].get_or_insert(value))
        .call("get", |map, key: usize| map[key]);
    Harness::of(crossbeam_skiplist::SkipMap::<u8, Box<u8>>::new, model)
        .call("get_or_insert", [key(), Arg::Fresh], |map, (key, value)| {
            **map.get_or_insert(key, value).value()
        })
        .call("get", [key()], |map, key: u8| map.get(&key).map(|entry| **entry.value()))
        .test();
}

#[test]
fn dashmap() {
    Harness::of(dashmap::DashMap::<u8, Box<u8>>::new, "map")
        .call("insert", [key(), Arg::Fresh], |map, (key, value)| map.insert(key, value))
        .call("get", [key()], |map, key: u8| map.get(&key).as_deref().cloned())
        .call("remove", [key()], |map, key: u8| map.remove(&key).map(|entry| entry.1))
        .test();
}

#[test]
fn papaya() {
    Harness::of(papaya::HashMap::<u8, Box<u8>>::new, "map")
        .call("insert", [key(), Arg::Fresh], |map, (key, value)| {
            map.pin().insert(key, value).cloned()
        })
        .call("get", [key()], |map, key: u8| map.pin().get(&key).cloned())
        .call("remove", [key()], |map, key: u8| map.pin().remove(&key).cloned())
        .test();
}

#[test]
fn scc() {
    Harness::of(scc::HashMap::<u8, Box<u8>>::new, "map")
        .call("insert", [key(), Arg::Fresh], |map, (key, value)| map.upsert_sync(key, value))
        .call("get", [key()], |map, key: u8| map.read_sync(&key, |_, value| value.clone()))
        .call("remove", [key()], |map, key: u8| map.remove_sync(&key).map(|entry| entry.1))
        .test();
}
