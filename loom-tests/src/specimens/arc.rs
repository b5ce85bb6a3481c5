//! A value with two owners and no weak pointers.

use ghostlin::harness::{Harness, Specification};
use ghostlin::model::cell::UnsafeCell;
use ghostlin::model::sync::atomic::Ordering::{self, Acquire, Relaxed, Release};
use ghostlin::model::sync::atomic::{AtomicUsize, fence};

use crate::Build;

const OWNERS: usize = 2;

struct Shared {
    count: AtomicUsize,
    value: UnsafeCell<u64>,
    load_count: Ordering,
    /// Which threads still own it. This is the test's own record, which no engine sees.
    owners: [std::sync::atomic::AtomicBool; OWNERS],
}

// SAFETY: an engine stops a faulty build before an access to the value races.
unsafe impl Sync for Shared {}

impl Shared {
    fn is_owner(&self, thread: usize) -> bool {
        self.owners.get(thread).is_some_and(|owns| owns.load(Relaxed))
    }

    fn release(&self, thread: usize) -> bool {
        self.owners[thread].store(false, Relaxed);
        let last = self.count.fetch_sub(1, Release) == 1;
        if last {
            fence(Acquire);
        }
        last
    }

    fn write_if_unique(&self) -> bool {
        let unique = self.count.load(self.load_count) == 1;
        if unique {
            // SAFETY: the other owner has gone.
            self.value.with_mut(|value| unsafe { *value += 1 });
        }
        unique
    }
}

/// `get_mut` sees that the other owner has gone, but not what it did before.
pub fn relaxed_uniqueness_test(build: Build) -> Harness {
    let create = move || Shared {
        count: AtomicUsize::new(OWNERS),
        value: UnsafeCell::new(0),
        load_count: build.pick(Relaxed, Acquire),
        owners: [true; OWNERS].map(Into::into),
    };
    Harness::of(create, Specification::named("arc").parameter("strong", OWNERS as i64))
        .call("read", [], |shared, ()| shared.value.with(|_| ()))
        .only_if(Shared::is_owner)
        .thread_operation("drop", [], |shared, thread, []| shared.release(thread))
        .only_if(Shared::is_owner)
        .call("get_mut", [], |shared, ()| shared.write_if_unique())
        .only_if(Shared::is_owner)
        .build()
}
