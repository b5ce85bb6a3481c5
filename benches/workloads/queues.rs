//! The segmented queue, and the bounded queue with and without blocking.

use std::collections::VecDeque;
use std::hint::black_box;
use std::thread;
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender};
use crossbeam_queue::ArrayQueue;
use ghostlin_structures::{MpmcQueue, SegQueue};
use parking_lot::{Condvar, Mutex};

use super::push_pop::{compare, entrant, footprint, push_pop};
use crate::case::{Case, Suite, THREAD_COUNTS, time_threads};
use crate::memory::Footprint;

const CAPACITY: usize = 1024;
const ITEMS: usize = 1_000_000;

push_pop!(SegQueue<u64>, crossbeam_queue::SegQueue<u64>);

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

/// The shapes of the unbounded workloads. A burst gets a queue that holds all of it.
const WORKLOADS: [&str; 3] = ["pairs", "producers and consumers", "burst"];

fn run<Q: Bounded>(workload: &str, threads: usize) -> Duration {
    let queue = Q::new(if workload == "burst" { ITEMS } else { CAPACITY });
    let share = ITEMS / threads;
    let put = |count| (0..count as u64).for_each(|value| queue.put(value));
    let take = |count| (0..count).for_each(|_: usize| _ = black_box(queue.take()));
    match workload {
        "pairs" => time_threads(threads, |_| (0..share).for_each(|_| (put(1), take(1)).1)),
        "burst" => time_threads(threads, |_| put(share)) + time_threads(threads, |_| take(share)),
        _ => time_threads(threads, |id| if id % 2 == 0 { put(2 * share) } else { take(2 * share) }),
    }
}

type Contender = (&'static str, fn(&str, usize) -> Duration);

fn compare_bounded(suite: &mut Suite, contenders: &[Contender]) {
    for (workload, threads) in WORKLOADS.iter().flat_map(|name| THREAD_COUNTS.map(|n| (*name, n))) {
        if threads > 1 || workload != WORKLOADS[1] {
            let mut case = Case::new(contenders[0].0, workload, threads, 2 * ITEMS as u64);
            for &(name, run) in contenders {
                case = case.contender(name, move || move || run(workload, threads));
            }
            suite.cases.push(case);
        }
    }
}

pub fn add(suite: &mut Suite) {
    let unbounded = [
        entrant::<SegQueue<u64>>("SegQueue"),
        entrant::<crossbeam_queue::SegQueue<u64>>("crossbeam SegQueue"),
        entrant::<Mutex<VecDeque<u64>>>("Mutex<VecDeque>"),
    ];
    compare(suite, &unbounded);
    let polling: [Contender; 2] =
        [("MpmcQueue", run::<MpmcQueue<u64>>), ("ArrayQueue", run::<ArrayQueue<u64>>)];
    compare_bounded(suite, &polling);
    let blocking: [Contender; 4] = [
        ("MpmcQueue, blocking", run::<Blocking<1>>),
        ("crossbeam-channel", run::<Channel>),
        ("Mutex<VecDeque> with Condvars", run::<Locked>),
        ("MpmcQueue, stride 11", run::<Blocking<11>>),
    ];
    compare_bounded(suite, &blocking);
    suite.footprints.extend([
        footprint::<SegQueue<u64>>("SegQueue"),
        footprint::<crossbeam_queue::SegQueue<u64>>("crossbeam SegQueue"),
        Footprint::new("MpmcQueue", |count| MpmcQueue::<u64>::new(count as usize)),
        Footprint::new("ArrayQueue", |count| ArrayQueue::<u64>::new(count as usize)),
    ]);
}
