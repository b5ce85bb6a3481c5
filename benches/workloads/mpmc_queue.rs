//! The bounded queue, with and without blocking.

use std::collections::VecDeque;
use std::thread;

use crossbeam_channel::{Receiver, Sender};
use crossbeam_queue::ArrayQueue;
use ghostlin_structures::MpmcQueue;
use parking_lot::{Condvar, Mutex};

use super::push_pop::{BURST, Entrant, Shape, compare};
use crate::case::Suite;
use crate::memory::Footprint;

const CAPACITY: usize = 1024;

/// A bounded queue of `u64` whose calls return only once they have succeeded.
trait Bounded: Sync + 'static {
    fn new(capacity: usize) -> Self;
    fn put(&self, value: u64);
    fn take(&self) -> u64;
}

#[inline(always)]
fn retrying<T>(attempt: impl Fn() -> Option<T>) -> T {
    loop {
        match attempt() {
            Some(result) => return result,
            None => thread::yield_now(),
        }
    }
}

/// Implements [`Bounded`] from three expressions.
macro_rules! bounded {
    ($type:ty, $new:expr, |$queue:ident, $value:ident| $put:expr, $take:expr) => {
        impl Bounded for $type {
            fn new(capacity: usize) -> Self {
                $new(capacity)
            }

            #[inline]
            fn put(&self, $value: u64) {
                let $queue = self;
                $put
            }

            #[inline]
            fn take(&self) -> u64 {
                let $queue = self;
                $take
            }
        }
    };
    ($type:ty, $new:expr) => {
        bounded!($type, $new, |q, value| retrying(|| q.push(value).ok()), retrying(|| q.pop()));
    };
}

struct Blocking<const STRIDE: usize>(MpmcQueue<u64>);

struct Channel((Sender<u64>, Receiver<u64>));

/// The baseline.
struct Locked {
    items: Mutex<VecDeque<u64>>,
    capacity: usize,
    has_room: Condvar,
    has_items: Condvar,
}

impl Bounded for Locked {
    fn new(capacity: usize) -> Self {
        let items = Mutex::new(VecDeque::with_capacity(capacity));
        Self { items, capacity, has_room: Condvar::new(), has_items: Condvar::new() }
    }

    fn put(&self, value: u64) {
        let mut items = self.items.lock();
        self.has_room.wait_while(&mut items, |items| items.len() == self.capacity);
        items.push_back(value);
        self.has_items.notify_one();
    }

    fn take(&self) -> u64 {
        let mut items = self.items.lock();
        self.has_items.wait_while(&mut items, |items| items.is_empty());
        self.has_room.notify_one();
        items.pop_front().expect("the wait is over")
    }
}

impl<const STRIDE: usize> Bounded for Blocking<STRIDE> {
    fn new(capacity: usize) -> Self {
        Self(MpmcQueue::with_stride(capacity, STRIDE))
    }

    #[inline]
    fn put(&self, value: u64) {
        self.0.push_blocking(value);
    }

    #[inline]
    fn take(&self) -> u64 {
        self.0.pop_blocking()
    }
}

bounded!(MpmcQueue<u64>, MpmcQueue::new);
bounded!(ArrayQueue<u64>, ArrayQueue::new);
bounded!(
    Channel,
    |capacity| Channel(crossbeam_channel::bounded(capacity)),
    |channel, value| channel.0.0.send(value).unwrap(),
    channel.0.1.recv().unwrap()
);

/// A burst gets a queue that holds all of it.
fn bounded<Q: Bounded>(name: &'static str) -> Entrant {
    Entrant(name, |load| {
        let queue = Q::new(if load.shape == Shape::Burst { BURST as usize } else { CAPACITY });
        load.time(|value| queue.put(value), || queue.take())
    })
}

pub fn add(suite: &mut Suite) {
    let polling =
        [bounded::<MpmcQueue<u64>>("MpmcQueue"), bounded::<ArrayQueue<u64>>("ArrayQueue")];
    compare(suite, 1_000_000, &polling);
    let blocking = [
        bounded::<Blocking<1>>("MpmcQueue, blocking"),
        bounded::<Channel>("crossbeam-channel"),
        bounded::<Locked>("Mutex<VecDeque> with Condvars"),
        bounded::<Blocking<11>>("MpmcQueue, stride 11"),
    ];
    compare(suite, 1_000_000, &blocking);
    suite.footprints.extend([
        Footprint::new("MpmcQueue", |count| MpmcQueue::<u64>::new(count as usize)),
        Footprint::new("ArrayQueue", |count| ArrayQueue::<u64>::new(count as usize)),
    ]);
}
