//! The exchanger, the elimination stack, `Arc` and the snapshots.

use std::sync::Mutex;
use std::time::Duration;

use ghostlin_structures::{Arc, EliminationStack, Exchanger, Snapshot, VersionedSnapshot, Weak};

use crate::soak::{Ledger, THREADS, in_waves, push_and_pop};

#[test]
fn elimination_stack() {
    let stack = EliminationStack::new();
    push_and_pop(|value| stack.push(value), || stack.pop());
}

#[test]
fn exchanger() {
    let (exchanger, ledger) = (Exchanger::new(), Ledger::default());
    in_waves(|shift| {
        for value in shift.values {
            ledger.put(value);
            let result = match value % 64 {
                0 => exchanger.exchange_timeout(Box::new(value), Duration::from_micros(20)),
                _ => exchanger.try_exchange(Box::new(value)),
            };
            let (Ok(held) | Err(held)) = &result;
            assert_eq!(**held == value, result.is_err());
            ledger.take(**held);
        }
    });
    ledger.assert_balanced();
}

#[test]
fn arc() {
    struct Counted<'a>(u64, &'a Ledger);

    impl Drop for Counted<'_> {
        fn drop(&mut self) {
            self.1.take(self.0);
        }
    }

    let ledger = Ledger::default();
    let board = [(); THREADS].map(|()| Mutex::new(Weak::<Counted>::new()));
    in_waves(|shift| {
        // Each thread shows its value to the others, and borrows a neighbour's.
        let mut borrowed = None;
        for value in shift.values.step_by(8) {
            ledger.put(value);
            let mut own = Arc::new(Counted(value, &ledger));
            assert!(Arc::get_mut(&mut own).is_some());
            *board[shift.thread].lock().unwrap() = Arc::downgrade(&own);
            let neighbours = board[value as usize / 8 % THREADS].lock().unwrap().clone();
            borrowed = neighbours.upgrade().or(borrowed);
            assert!(Arc::into_inner(own).is_none_or(|counted| counted.0 == value));
        }
    });
    ledger.assert_balanced();
}

/// Each thread counts in its own pair of slots, the second never ahead of the first.
fn write_and_scan(write: impl Fn(usize, Box<u64>) + Sync, scan: impl Fn() -> Vec<Box<u64>> + Sync) {
    in_waves(|shift| {
        let own = 2 * shift.thread;
        let start = *scan()[own];
        for count in start + 1..=start + shift.operations / 2 {
            write(own, Box::new(count));
            write(own + 1, Box::new(count));
            if count % 16 == 0 {
                let seen = scan();
                assert_eq!([*seen[own], *seen[own + 1]], [count; 2]);
                assert!(seen.chunks(2).all(|pair| pair[0].wrapping_sub(*pair[1]) <= 1), "{seen:?}");
            }
        }
    });
}

#[test]
fn snapshot() {
    let snapshot = Snapshot::new(vec![Box::new(0); 2 * THREADS]);
    write_and_scan(|slot, value| snapshot.write(slot, value), || snapshot.scan());
}

#[test]
fn versioned_snapshot() {
    let snapshot = VersionedSnapshot::new(vec![Box::new(0); 2 * THREADS]);
    write_and_scan(|slot, value| snapshot.write(slot, value), || snapshot.scan());
}
