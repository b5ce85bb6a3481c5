use ghostlin_structures::{Snapshot, VersionedSnapshot};

use crate::waves::{THREADS, in_waves};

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
