use ghostlin::harness::{Arg, Harness};

fn key() -> Arg {
    Arg::Among(1..=2)
}

#[test]
fn crossbeam_skiplist() {
    Harness::of(crossbeam_skiplist::SkipMap::<u8, u8>::new, "map")
        .call("put", [key(), Arg::Fresh], |map, (key, value)| _ = map.insert(key, value))
        .call("get", [key()], |map, key: u8| map.get(&key).map(|entry| *entry.value()))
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
