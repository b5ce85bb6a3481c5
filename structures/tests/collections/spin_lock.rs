use ghostlin_structures::{SpinLock, SpinLockGuard};

use crate::support::{OnDrop, panics};

#[test]
fn the_lock_takes_unsized_data_and_prints() {
    let lock: &SpinLock<[u8]> = &SpinLock::from([1, 2]);
    let mut guard = lock.lock();
    guard[0] = 3;
    assert_eq!(format!("{lock:?} {guard:?}"), "SpinLock { data: <locked> } [3, 2]");
    drop(guard);
    assert_eq!(
        format!("{lock:?} {}", SpinLock::<u8>::default().lock()),
        "SpinLock { data: [3, 2] } 0"
    );
}

#[test]
fn a_panic_unlocks() {
    let lock = SpinLock::new(());
    assert!(panics(|| drop((OnDrop(|| panic!("planted")), lock.lock()))));
    assert!(!lock.is_locked());
}

macro_rules! raw_mutex_test {
    ($name:ident, $lock_api:ident) => {
        #[test]
        fn $name() {
            static COUNT: $lock_api::Mutex<SpinLock<()>, u32> = $lock_api::Mutex::new(0);
            let add = || (0..10_000).for_each(|_| *COUNT.lock() += 1);
            std::thread::scope(|scope| (0..4).for_each(|_| _ = scope.spawn(add)));
            let count = COUNT.try_lock().unwrap();
            assert!(COUNT.is_locked() && COUNT.try_lock().is_none());
            assert_eq!(*count, 40_000);
        }
    };
}

raw_mutex_test!(the_lock_is_a_raw_mutex, lock_api);
raw_mutex_test!(the_lock_is_a_raw_mutex_of_the_older_lock_api, lock_api_0_4);

#[test]
fn it_carries_no_ghost_state() {
    assert_eq!(size_of::<SpinLock<()>>(), 1);
    assert_eq!(size_of::<SpinLock<u32>>(), 8);
    assert_eq!(size_of::<SpinLockGuard<'_, u32>>(), size_of::<usize>());
}
