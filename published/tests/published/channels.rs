use std::collections::VecDeque;

use ghostlin::harness::{Arg, Harness, Sequential};

/// A channel of this capacity, with both ends alive.
fn channel(capacity: usize) -> Sequential<VecDeque<u8>> {
    Sequential::new(VecDeque::new())
        .call("send", |queue, value| queue.push_back(value))
        .waits_until(move |queue| queue.len() < capacity)
        .call("recv", |queue, ()| queue.pop_front())
        .waits_until(|queue| !queue.is_empty())
        .call("try_recv", |queue, ()| queue.pop_front())
}

#[test]
fn crossbeam_channel() {
    Harness::of(|| crossbeam_channel::bounded::<Box<u8>>(1), channel(1))
        .call("send", [Arg::Fresh], |(sender, _), value| sender.send(value).unwrap())
        .call("recv", [], |(_, receiver), ()| receiver.recv().unwrap())
        .call("try_recv", [], |(_, receiver), ()| receiver.try_recv().ok())
        .test();
}

#[test]
fn flume_blocking() {
    Harness::of(flume::unbounded::<Box<u8>>, channel(usize::MAX))
        .call("send", [Arg::Fresh], |(sender, _), value| sender.send(value).unwrap())
        .call("recv", [], |(_, receiver), ()| receiver.recv().unwrap())
        .call("try_recv", [], |(_, receiver), ()| receiver.try_recv().ok())
        .test();
}

#[test]
fn flume_async() {
    Harness::of(flume::unbounded::<Box<u8>>, channel(usize::MAX))
        .call("send", [Arg::Fresh], |(sender, _), value| sender.send(value).unwrap())
        .call_async("recv", [], async |(_, receiver), ()| receiver.recv_async().await.unwrap())
        .call("try_recv", [], |(_, receiver), ()| receiver.try_recv().ok())
        .test();
}

#[test]
fn kanal() {
    Harness::of(kanal::unbounded::<Box<u8>>, channel(usize::MAX))
        .call("send", [Arg::Fresh], |(sender, _), value| sender.send(value).unwrap())
        .call("recv", [], |(_, receiver), ()| receiver.recv().unwrap())
        .call("try_recv", [], |(_, receiver), ()| receiver.try_recv().unwrap())
        .test();
}
