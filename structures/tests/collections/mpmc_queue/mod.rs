#[cfg(target_os = "linux")]
mod sleepers;

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;
use ghostlin_structures::MpmcQueue;

use crate::support::{check_transfer, describe, element_tests, polling};

const SHAPES: [(usize, usize); 8] =
    [(1, 1), (2, 1), (3, 1), (3, 2), (5, 1), (100, 7), (256, 1), (256, usize::MAX)];
const BRIEF: Duration = Duration::from_micros(20);

/// The counters wrap after the first lap, and this runs many.
#[test]
fn follows_a_bounded_deque() {
    for (capacity, stride) in SHAPES {
        let mut random = fastrand::Rng::with_seed(capacity as u64);
        let mut queue = MpmcQueue::with_stride(capacity, stride);
        let mut expected = VecDeque::new();
        for step in 0..20_000 {
            let filling = (step / (4 * capacity)).is_multiple_of(2);
            let form = random.u8(..5);
            let (full, empty) = (expected.len() == capacity, expected.is_empty());
            assert_eq!(
                (queue.len(), queue.is_full(), queue.is_empty()),
                (expected.len(), full, empty)
            );
            if (random.u8(..4) > 0) != filling {
                let popped = match form {
                    0 => queue.pop_mut(),
                    1 => queue.pop_timeout(Duration::ZERO),
                    2 if !empty => Some(queue.pop_blocking()),
                    _ => queue.pop(),
                };
                assert_eq!(popped, expected.pop_front());
                continue;
            }
            let wanted = if full { Err(step) } else { Ok(()) };
            match form {
                0 => assert_eq!(queue.push_mut(step), wanted),
                1 => assert_eq!(queue.push_timeout(step, Duration::ZERO), wanted),
                2 if !full => queue.push_blocking(step),
                3 => assert_eq!(queue.force_push(step), expected.pop_front_if(|_| full)),
                _ => assert_eq!(queue.push(step), wanted),
            }
            if expected.len() < capacity {
                expected.push_back(step);
            }
        }
        assert!(queue.into_iter().eq(expected));
    }
}

#[test]
fn a_full_queue_refuses_on_every_lap() {
    for capacity in [1, 2, 3, 256] {
        let queue = MpmcQueue::new(capacity);
        (0..capacity).for_each(|value| queue.push(value).unwrap());
        for value in capacity..4 * capacity {
            assert_eq!(queue.push(value), Err(value));
            assert_eq!(queue.pop(), Some(value - capacity));
            assert_eq!(queue.push(value), Ok(()));
        }
    }
}

#[test]
#[should_panic(expected = "capacity must be non-zero")]
fn capacity_zero_panics() {
    MpmcQueue::<u8>::new(0);
}

#[test]
#[should_panic(expected = "queue capacity is too large")]
fn a_huge_capacity_panics() {
    MpmcQueue::<u8>::new(usize::MAX);
}

#[test]
#[should_panic(expected = "stride 6 must be coprime to the capacity 9")]
fn a_stride_that_skips_slots_panics() {
    MpmcQueue::<u8>::with_stride(9, 6);
}

/// Each call picks one of the three ways to wait, so every kind of sleeper meets every waker.
#[test]
fn mixed_waiters_lose_nothing() {
    for (capacity, stride) in SHAPES {
        let queue = MpmcQueue::with_stride(capacity, stride);
        let push = |mut value| loop {
            let result = match fastrand::u8(..3) {
                0 => return queue.push_blocking(value),
                1 => queue.push_timeout(value, BRIEF),
                _ => queue.push(value),
            };
            let Err(refused) = result else { return };
            value = refused;
        };
        let pop = || match fastrand::u8(..3) {
            0 => queue.pop_blocking(),
            1 => polling(|| queue.pop_timeout(BRIEF)),
            _ => polling(|| queue.pop()),
        };
        check_transfer(3, if capacity < 100 { 300 } else { 10_000 }, push, pop);
        assert!(queue.is_empty());
    }
}

#[test]
fn forced_pushes_return_each_value_once() {
    let each = 3_000;
    for capacity in [1, 2, 3, 256] {
        let queue = MpmcQueue::new(capacity);
        let mut values: Vec<usize> = thread::scope(|scope| {
            let queue = &queue;
            let work = |thread: usize| {
                let own = thread * each..(thread + 1) * each;
                let pop = move |value: usize| value.is_multiple_of(5).then(|| queue.pop())?;
                scope.spawn(move || {
                    own.flat_map(|value| [queue.force_push(value), pop(value)]).flatten().collect()
                })
            };
            [0, 1, 2].map(work).map::<_, Vec<_>>(|worker| worker.join().unwrap()).concat()
        });
        values.extend(queue);
        values.sort_unstable();
        assert!(values.into_iter().eq(0..3 * each));
    }
}

#[test]
fn a_forced_push_never_shows_room() {
    let (queue, done) = (MpmcQueue::new(1), AtomicBool::new(false));
    queue.push(0).unwrap();
    thread::scope(|scope| {
        scope.spawn(|| {
            let in_order = (0..50_000).all(|old| queue.force_push(old + 1) == Some(old));
            done.store(true, Relaxed);
            assert!(in_order);
        });
        while !done.load(Relaxed) {
            assert!(queue.is_full() && queue.push(0).is_err());
        }
    });
}

#[test]
fn a_timeout_lasts_its_time_and_loses_nothing() {
    let (queue, timeout) = (MpmcQueue::new(1), Duration::from_millis(20));
    let start = Instant::now();
    assert_eq!(queue.pop_timeout(timeout), None);
    assert_eq!(queue.push_timeout('a', Duration::MAX), Ok(()));
    assert_eq!(queue.push_timeout('b', timeout), Err('b'));
    assert!(start.elapsed() >= 2 * timeout);
    assert_eq!([queue.pop_timeout(Duration::MAX), queue.pop()], [Some('a'), None]);
}

#[test]
#[cfg(target_os = "linux")]
fn blocked_threads_sleep() {
    use crate::support::check_sleeps;

    let queue = MpmcQueue::new(1);
    check_sleeps(|| assert_eq!(queue.pop_blocking(), 1), || queue.push(1).unwrap());
    check_sleeps(
        || assert_eq!(queue.pop_timeout(Duration::MAX), Some(2)),
        || queue.push_blocking(2),
    );
    queue.push(3).unwrap();
    let evict_then_pop = || assert_eq!((queue.force_push(4), queue.pop()), (Some(3), Some(4)));
    check_sleeps(|| queue.push_blocking(5), evict_then_pop);
    assert_eq!(queue.pop(), Some(5));
}

element_tests!(MpmcQueue::with_stride(COUNT, 7), push_blocking);

#[test]
fn values_need_only_be_sendable() {
    type Awkward = std::cell::Cell<Box<dyn Send>>;
    assert_eq!(describe(MpmcQueue::<Awkward>::new(1)), "MpmcQueue { .. }");
}

#[test]
fn it_carries_no_ghost_state() {
    assert_eq!(size_of::<MpmcQueue<usize>>(), 4 * align_of::<CachePadded<u8>>());
}
