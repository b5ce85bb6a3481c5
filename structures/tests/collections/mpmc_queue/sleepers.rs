//! Who is woken, in what order, and what the others may do meanwhile.
//!
//! A test releases all its sleepers before it asserts, so that a failure does not hang.

use std::thread::scope;
use std::time::Duration;

use ghostlin_structures::MpmcQueue;

use crate::support::Sleeper;

const LONG: Duration = Duration::from_secs(60);

/// Timed and untimed calls take turns.
fn wait_to_pop(queue: &MpmcQueue<usize>, number: usize) -> usize {
    if number % 2 == 0 { queue.pop_blocking() } else { queue.pop_timeout(LONG).unwrap() }
}

fn wait_to_push(queue: &MpmcQueue<usize>, number: usize) {
    match number % 2 {
        0 => queue.push_blocking(number),
        _ => queue.push_timeout(number, LONG).unwrap(),
    }
}

/// No call here waits, so each sleeper has been served before it could run.
#[test]
fn sleeping_pops_are_served_in_order_and_hold_nobody_up() {
    let queue = &MpmcQueue::new(1);
    scope(|scope| {
        let sleepers = [0, 1, 2, 3].map(|n| Sleeper::new(scope, move || wait_to_pop(queue, n)));
        let calls = [0, 1, 2].map(|value| (queue.push(value), queue.pop()));
        let evicted = queue.force_push(3);
        assert_eq!(sleepers.map(Sleeper::join), [0, 1, 2, 3]);
        assert_eq!((calls, evicted), ([(Ok(()), None); 3], None));
    });
}

#[test]
fn sleeping_pushes_are_served_in_order_and_hold_nobody_up() {
    let queue = &MpmcQueue::new(1);
    queue.push(0).unwrap();
    let calls = scope(|scope| {
        (1..=4).for_each(|n| _ = Sleeper::new(scope, move || wait_to_push(queue, n)));
        let calls = [(); 4].map(|()| (queue.pop(), queue.push(9)));
        while queue.pop_timeout(Duration::from_millis(50)).is_some() {}
        calls
    });
    assert_eq!(calls, [0, 1, 2, 3].map(|value| (Some(value), Err(9))));
}

#[test]
fn a_value_or_a_free_slot_wakes_one_sleeper() {
    let (empty, full) = (&MpmcQueue::new(1), &MpmcQueue::new(1));
    full.push(0).unwrap();
    let let_one_go = || (empty.push_blocking(0), full.pop_blocking());
    scope(|scope| {
        let pop = |n| Sleeper::new(scope, move || _ = wait_to_pop(empty, n));
        let push = |n| Sleeper::new(scope, move || wait_to_push(full, n));
        let [_, _, rest @ ..] = [pop(1), push(1), pop(2), push(2), pop(3), push(3)];
        let before = rest.each_ref().map(Sleeper::sleeps);
        let_one_go();
        let after = rest.each_ref().map(Sleeper::sleeps);
        _ = (let_one_go(), let_one_go());
        assert_eq!(before, after);
    });
}

#[test]
fn a_sleeper_that_times_out_leaves_the_others_their_order() {
    let queue = &MpmcQueue::new(2);
    scope(|scope| {
        let first = Sleeper::new(scope, || queue.pop_blocking());
        let leaver = scope.spawn(|| queue.pop_timeout(Duration::from_millis(200)));
        let last = Sleeper::new(scope, || queue.pop_blocking());
        let left_with = leaver.join().unwrap();
        (1..=3).for_each(|value| queue.push_blocking(value));
        assert_eq!((first.join(), left_with, last.join(), queue.pop()), (1, None, 2, Some(3)));
    });
}
