//! Jayanti's snapshot of two integers, as figure 1 of "Concurrent Data Structures Linked in Time"
//! has it.

use ghostlin::harness::{Arg, Harness, Specification};
use ghostlin::model::sync::Mutex;
use ghostlin::model::sync::atomic::Ordering::{self, Acquire, Release, SeqCst};
use ghostlin::model::sync::atomic::{AtomicBool, AtomicUsize};

use crate::Build;

const SLOTS: usize = 2;
const NOTHING: usize = 0;

#[derive(Clone, Copy)]
struct Design {
    forwards: bool,
    locks_writers: bool,
    load: Ordering,
    store: Ordering,
}

const SOUND: Design = Design { forwards: true, locks_writers: true, load: SeqCst, store: SeqCst };

struct Slot {
    main: AtomicUsize,
    forward: AtomicUsize,
    writer: Mutex<()>,
}

struct Snapshot {
    design: Design,
    slots: [Slot; SLOTS],
    scanning: AtomicBool,
    scanner: Mutex<()>,
}

impl Snapshot {
    fn write(&self, slot: usize, value: usize) {
        let (Design { forwards, locks_writers, load, store }, slot) =
            (self.design, &self.slots[slot]);
        let _only_writer = locks_writers.then(|| slot.writer.lock());
        slot.main.store(value, store);
        if forwards && self.scanning.load(load) {
            slot.forward.store(value, store);
        }
    }

    fn scan(&self) -> Vec<Option<usize>> {
        let Design { load, store, .. } = self.design;
        let something = |value| (value != NOTHING).then_some(value);
        let _only_scanner = self.scanner.lock();
        self.scanning.store(true, store);
        self.slots.iter().for_each(|slot| slot.forward.store(NOTHING, store));
        let read = self.slots.each_ref().map(|slot| something(slot.main.load(load)));
        self.scanning.store(false, store);
        let prefer_forwarded =
            |(slot, read): (&Slot, _)| something(slot.forward.load(load)).or(read);
        self.slots.iter().zip(read).map(prefer_forwarded).collect()
    }
}

fn harness(design: Design) -> Harness {
    let slot = |_| Slot {
        main: AtomicUsize::new(NOTHING),
        forward: AtomicUsize::new(NOTHING),
        writer: Mutex::new(()),
    };
    let create = move || Snapshot {
        design,
        slots: std::array::from_fn(slot),
        scanning: AtomicBool::new(false),
        scanner: Mutex::new(()),
    };
    Harness::of(create, Specification::named("snapshot").parameter("slots", SLOTS as i64))
        .call(
            "write",
            [Arg::Among(0..=SLOTS as i64 - 1), Arg::Fresh],
            |it, (slot, value): (i64, i64)| it.write(slot as usize, value as usize),
        )
        .call("scan", [], |snapshot, ()| snapshot.scan())
        .build()
}

/// No write forwards, so a scan just reads the slots in turn.
pub fn scan_without_forwarding(build: Build) -> Harness {
    harness(build.pick(Design { forwards: false, ..SOUND }, SOUND))
}

/// With only release and acquire, a write and a scan can each miss the other.
pub fn scan_without_seq_cst(build: Build) -> Harness {
    harness(build.pick(Design { load: Acquire, store: Release, ..SOUND }, SOUND))
}

/// Without the wrapper lock, a slow writer can forward a value that has been replaced.
pub fn two_writers_on_one_slot(build: Build) -> Harness {
    harness(build.pick(Design { locks_writers: false, ..SOUND }, SOUND))
}
