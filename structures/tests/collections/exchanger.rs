use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use ghostlin_structures::Exchanger;

use crate::support::{Aligned, Census, Temper};

fn swap<T: Send>(ours: T, theirs: T) -> (T, T) {
    let exchanger = Exchanger::new();
    thread::scope(|scope| {
        let partner = scope.spawn(|| exchanger.exchange(theirs));
        (exchanger.exchange(ours), partner.join().unwrap())
    })
}

#[test]
fn an_exchange_drops_nothing() {
    let census = Census::default();
    let swapped = swap(census.probe(), census.probe_that(Temper::PanicsOnClone));
    let refused = Exchanger::new().try_exchange(census.probe());
    assert_eq!((swapped.0.1, swapped.1.1), (Temper::PanicsOnClone, Temper::Calm));
    assert_eq!(census.alive(), 3);
    drop((swapped, refused));
    assert_eq!(census.alive(), 0);
}

#[test]
fn a_timeout_gives_the_value_back_and_leaves_the_exchanger_usable() {
    let (exchanger, timeout) = (Exchanger::new(), Duration::from_millis(20));
    let start = Instant::now();
    assert_eq!(exchanger.exchange_timeout(1, timeout), Err(1));
    assert!(start.elapsed() >= timeout);
    assert_eq!(exchanger.exchange_timeout(2, Duration::ZERO), Err(2));
    thread::scope(|scope| {
        scope.spawn(|| assert_eq!(exchanger.exchange_timeout(3, Duration::MAX), Ok(4)));
        thread::sleep(timeout);
        assert_eq!(exchanger.exchange(4), 3);
    });
}

#[test]
fn many_threads_are_paired_mutually() {
    let (exchanger, tickets) = (Exchanger::new(), AtomicUsize::new(0));
    let work = || {
        let mut met = Vec::new();
        while let ticket @ ..20_000 = tickets.fetch_add(1, Relaxed) {
            let timeout = Duration::from_micros(ticket as u64 % 200);
            match exchanger.exchange_timeout(ticket, timeout) {
                Ok(partner) => met.push((ticket, partner)),
                Err(returned) => assert_eq!(returned, ticket),
            }
        }
        met
    };
    let met: std::collections::HashMap<_, _> = thread::scope(|scope| {
        let threads = [(); 5].map(|()| scope.spawn(work));
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    });
    assert!(!met.is_empty());
    for (ticket, partner) in &met {
        assert!(ticket != partner && met.get(partner) == Some(ticket), "{ticket} met {partner}");
    }
}

#[test]
fn zero_sized_and_over_aligned_values_pass_through() {
    assert_eq!(swap((), ()), ((), ()));
    assert_eq!(swap(Aligned(1), Aligned(2)), (Aligned(2), Aligned(1)));
}

#[test]
fn it_carries_no_ghost_state() {
    assert_eq!(size_of::<Exchanger<u8>>(), 2 * size_of::<usize>());
}

/// The first thread is answered while a signal handler holds it up, so the slot stays taken.
#[test]
#[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
fn a_third_thread_sleeps_until_the_slot_is_free() {
    use std::os::unix::thread::RawPthread;
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

    const SIGUSR1: i32 = 10;
    static PLACE: Exchanger<u8> = Exchanger::new();
    static HELD_UP: AtomicBool = AtomicBool::new(false);

    unsafe extern "C" {
        fn signal(number: i32, handler: extern "C" fn(i32)) -> usize;
        fn pthread_kill(thread: RawPthread, number: i32) -> i32;
        safe fn pthread_self() -> RawPthread;
    }

    extern "C" fn hold_up(_: i32) {
        HELD_UP.store(true, SeqCst);
        while HELD_UP.load(SeqCst) {
            thread::sleep(Duration::from_millis(1));
        }
    }

    thread::scope(|scope| {
        let (tell, told) = std::sync::mpsc::channel();
        let first = crate::support::Sleeper::new(scope, move || {
            tell.send(pthread_self()).unwrap();
            PLACE.exchange(1)
        });
        // SAFETY: the handler only sleeps and uses an atomic, and the thread is alive.
        _ = unsafe { (signal(SIGUSR1, hold_up), pthread_kill(told.recv().unwrap(), SIGUSR1)) };
        while !HELD_UP.load(SeqCst) {
            thread::yield_now();
        }
        assert_eq!(PLACE.exchange(2), 1);
        let third = crate::support::Sleeper::new(scope, || PLACE.exchange(3));
        HELD_UP.store(false, SeqCst);
        assert_eq!([first.join(), PLACE.exchange(4), third.join()], [2, 3, 4]);
    });
}
