use std::thread;

use ghostlin_structures::{Arc, Weak};

use crate::support::{Aligned, Census, Probe, Temper, panics};

/// One program, compiled against std's types and against ours. Both must pass.
macro_rules! drop_in {
    ($module:ident, $($from:ident)::+) => {
        mod $module {
            use std::any::Any;
            use std::borrow::Cow;
            use std::collections::HashSet;
            use std::error::Error;
            use std::ffi::{CStr, CString, OsStr, OsString};
            use std::fmt::Debug;
            use std::io::{Read, Seek};
            use std::panic::{RefUnwindSafe, UnwindSafe};
            use std::path::{Path, PathBuf};
            use std::pin::Pin;

            use $($from)::+::{Arc, Weak};

            use crate::support::{Aligned, Census, Probe, Temper, panics};

            #[test]
            fn counts_follow_the_pointers() {
                let census = Census::default();
                let first = Arc::new(census.probe());
                let (second, weak) = (first.clone(), Arc::downgrade(&first));
                let other_weak = weak.clone();
                assert_eq!((Arc::strong_count(&first), Arc::weak_count(&first)), (2, 2));
                drop((first, other_weak));
                assert_eq!((weak.strong_count(), weak.weak_count(), census.alive()), (1, 1, 1));
                drop(second);
                assert_eq!((weak.strong_count(), weak.weak_count(), census.alive()), (0, 0, 0));
                assert!(weak.upgrade().is_none());
                let none = const { Weak::<u8>::new() };
                assert_eq!((none.clone().strong_count(), none.weak_count()), (0, 0));
            }

            #[test]
            fn make_mut_clones_moves_or_borrows() {
                let mut shared = Arc::new(vec![1]);
                let (address, other) = (Arc::as_ptr(&shared), shared.clone());
                Arc::make_mut(&mut shared).push(2);
                assert_eq!((Arc::as_ptr(&other), other.len()), (address, 1));

                let (weak, elements) = (Arc::downgrade(&shared), shared.as_ptr());
                Arc::make_mut(&mut shared)[0] = 3;
                assert!(weak.upgrade().is_none() && shared.as_ptr() == elements);

                let address = Arc::as_ptr(&shared);
                Arc::make_mut(&mut shared)[1] = 4;
                assert_eq!((Arc::as_ptr(&shared), &shared[..]), (address, &[3, 4][..]));
                assert_eq!((Arc::strong_count(&shared), Arc::weak_count(&shared)), (1, 0));
            }

            #[test]
            fn make_mut_takes_unsized_values() {
                let (text, list) = (Arc::<str>::from("abc"), Arc::<[String]>::from(["a".to_owned()]));
                let (mut loud, mut longer) = (text.clone(), list.clone());
                Arc::make_mut(&mut loud).make_ascii_uppercase();
                Arc::make_mut(&mut longer)[0].push('b');
                let weak = Arc::downgrade(&longer);
                Arc::make_mut(&mut longer)[0].push('c');
                assert_eq!([&*text, &*loud, &list[0], &longer[0]], ["abc", "ABC", "a", "abc"]);
                assert!(weak.upgrade().is_none());
            }

            #[test]
            fn conversions_keep_the_contents() {
                let texts: [Arc<str>; 4] =
                    ["é".into(), String::from("é").into(), Cow::from("é").into(), Box::<str>::from("é").into()];
                assert!(texts.iter().all(|text| &**text == "é"));
                assert_eq!(*Arc::<[u8]>::from(texts[0].clone()), *"é".as_bytes());
                let lists: [Arc<[u16]>; 4] =
                    [vec![1, 2].into(), [1, 2].into(), (&mut [1, 2][..]).into(), (1..3).collect()];
                assert!(lists.iter().all(|list| **list == [1, 2]));
                assert!(Arc::<[u16; 3]>::try_from(lists[0].clone()).is_err());
                assert_eq!(*Arc::<[u16; 2]>::try_from(lists[0].clone()).unwrap(), [1, 2]);
                assert_eq!(&*Arc::<CStr>::from(CString::from(c"c")), c"c");
                assert_eq!(&*Arc::<OsStr>::from(OsString::from("os")), "os");
                assert_eq!(&*Arc::<Path>::from(PathBuf::from("a/b")), Path::new("a/b"));
                assert!(Arc::<str>::default().is_empty() && Arc::<CStr>::default().is_empty());
                assert!(Arc::<[Aligned]>::default().is_empty());
                assert_eq!(*Pin::<Arc<u8>>::default(), 0);
            }

            #[test]
            fn conversions_move_each_element_once() {
                let census = Census::default();
                let listed = Arc::<[Probe]>::from(vec![census.probe(), census.probe()]);
                let cloned = Arc::<[Probe]>::from(&*listed);
                let erased = Arc::<dyn Any + Send + Sync>::from(Box::new(census.probe()) as Box<dyn Any + Send + Sync>);
                let probe = erased.downcast::<u8>().unwrap_err().downcast::<Probe>().unwrap();
                assert_eq!(census.alive(), 5);
                drop((listed, cloned, probe));
                assert_eq!(census.alive(), 0);
            }

            #[test]
            fn zero_sized_and_over_aligned_values_are_placed_well() {
                let erased = Arc::<dyn Debug>::from(Box::new(Aligned(7)) as Box<dyn Debug>);
                let weak = Arc::downgrade(&erased);
                assert_eq!(Arc::as_ptr(&erased).addr() % align_of::<Aligned>(), 0);
                assert_eq!(format!("{erased:?} {weak:?}"), "Aligned(7) (Weak)");
                drop(erased);
                // SAFETY: it came from `into_raw`.
                assert!(unsafe { Weak::from_raw(weak.into_raw()) }.upgrade().is_none());
                assert_eq!(Arc::<[Aligned]>::from(vec![Aligned(1); 3]).as_ptr().addr() % align_of::<Aligned>(), 0);
                assert!(!Arc::ptr_eq(&Arc::new(()), &Arc::new(())));
                assert_eq!(Arc::<[()]>::from(vec![(); usize::MAX]).len(), usize::MAX);
                assert_eq!(format!("{:?}", Arc::<dyn Debug>::from(Box::new(()) as Box<dyn Debug>)), "()");
                assert!(panics(|| Arc::<[u64]>::new_uninit_slice(usize::MAX / 8)));
            }

            #[test]
            fn panics_drop_each_value_once() {
                let census = Census::default();
                let bomb = Arc::new(census.probe_that(Temper::PanicsOnDrop));
                let weak = Arc::downgrade(&bomb);
                assert!(panics(|| drop(bomb)) && weak.upgrade().is_none());
                assert_eq!(census.alive(), 0);

                let probes = [census.probe(), census.probe_that(Temper::PanicsOnClone)];
                assert!(panics(|| Arc::<[Probe]>::from(&probes[..])));
                assert_eq!(census.alive(), 2);

                let mut shared = Arc::<[Probe]>::from(probes);
                let other = shared.clone();
                assert!(panics(|| Arc::make_mut(&mut shared).len()));
                assert!(Arc::ptr_eq(&shared, &other) && Arc::strong_count(&other) == 2);
                drop((shared, other));
                assert_eq!(census.alive(), 0);
            }

            #[test]
            fn a_cycle_that_fails_to_build_leaves_dead_pointers() {
                assert!(panics(|| Arc::<Probe>::new_cyclic(|_| panic!("build"))));
                let mut escaped = Weak::new();
                let build = |me: &Weak<Probe>| {
                    escaped = me.clone();
                    panic!("build")
                };
                assert!(panics(|| Arc::new_cyclic(build)));
                assert!(escaped.upgrade().is_none() && !escaped.ptr_eq(&Weak::new()));
            }

            #[test]
            fn traits_are_the_values() {
                let (one, nan) = (Arc::new(1.0), Arc::new(f64::NAN));
                assert!(one < Arc::new(2.0) && nan != nan.clone() && one.partial_cmp(&nan).is_none());
                assert_eq!(format!("{one:>5.1} {one:p}"), format!("  1.0 {:p}", &*one));
                assert!(HashSet::from([Arc::<str>::from("key")]).contains("key"));
                let error: Box<dyn Error> = Box::new(Arc::new(std::fmt::Error));
                assert!(error.source().is_none());

                let mut file = Arc::new(std::fs::File::open("Cargo.toml").unwrap());
                let mut start = [0; 9];
                file.clone().read_exact(&mut start).unwrap();
                assert_eq!((&start, file.stream_position().unwrap()), (b"[package]", 9));
            }

            #[test]
            fn types_are_small_covariant_and_thread_safe() {
                fn shorten<'a>(both: (Arc<&'static str>, Weak<&'static str>)) -> (Arc<&'a str>, Weak<&'a str>) {
                    both
                }
                fn auto_traits<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() -> usize {
                    size_of::<Option<T>>()
                }
                type Awkward = (std::marker::PhantomPinned, &'static mut u8);
                assert_eq!(*shorten((Arc::new("a"), Weak::new())).0, "a");
                assert_eq!(auto_traits::<Arc<Awkward>>(), size_of::<usize>());
                assert_eq!(auto_traits::<Weak<Awkward>>(), size_of::<usize>());
                assert_eq!(auto_traits::<Arc<str>>(), size_of::<&str>());
            }
        }
    };
}

drop_in!(of_std, std::sync);
drop_in!(of_ours, ghostlin_structures);

#[test]
fn exactly_one_racing_owner_gets_the_value() {
    for _ in 0..200 {
        let shared = Arc::new(Aligned(7));
        let threads = [shared.clone(), shared.clone(), shared]
            .map(|owner| thread::spawn(move || Arc::into_inner(owner)));
        let got: Vec<_> = threads.into_iter().filter_map(|it| it.join().unwrap()).collect();
        assert_eq!(got, [Aligned(7)]);
    }
}

#[test]
fn get_mut_is_not_fooled_by_a_pointer_that_keeps_changing_kind() {
    let mut ours = Arc::new(0);
    let mut theirs = ours.clone();
    let changer = thread::spawn(move || {
        for _ in 0..200_000 {
            let weak = Arc::downgrade(&theirs);
            drop(theirs);
            theirs = weak.upgrade().unwrap();
        }
        theirs
    });
    while !changer.is_finished() {
        assert!(Arc::get_mut(&mut ours).is_none());
    }
    drop(changer.join());
    assert!(Arc::get_mut(&mut ours).is_some());
}

#[test]
fn a_value_may_drop_the_last_weak_to_itself() {
    struct Cycle(#[expect(dead_code)] Weak<Cycle>, #[expect(dead_code)] Probe);
    let census = Census::default();
    let cycle = Arc::new_cyclic(|me| Cycle(me.clone(), census.probe_that(Temper::PanicsOnDrop)));
    assert!(panics(|| drop(cycle)));
    assert_eq!(census.alive(), 0);
}

#[test]
fn zeroed_room_is_zero_even_in_a_reused_block() {
    for len in [0, 1, 24, 240, 241, 5_000] {
        drop(Arc::<[u8]>::from(vec![0xff; len]));
        drop(Arc::new([0xff_u8; 24]));
        // SAFETY: zero is a `u8`.
        let (slice, array) = unsafe {
            (
                Arc::<[u8]>::new_zeroed_slice(len).assume_init(),
                Arc::<[u8; 24]>::new_zeroed().assume_init(),
            )
        };
        assert_eq!((&*slice, *array), (&*vec![0; len], [0; 24]));
    }
}

/// Page faults are counted by thread, so other tests add none.
#[test]
#[cfg(all(target_os = "linux", not(ghostlin_no_pool)))]
fn zeroed_pages_are_left_untouched() {
    const SIZE: usize = 1 << 30;
    let faults = || -> usize {
        let stat = std::fs::read_to_string("/proc/thread-self/stat").unwrap();
        stat.rsplit_once(") ").unwrap().1.split(' ').nth(7).unwrap().parse().unwrap()
    };
    let before = faults();
    std::hint::black_box((Arc::<[u8]>::new_zeroed_slice(SIZE), Arc::<[u8; SIZE]>::new_zeroed()));
    assert!(faults() - before < 100, "{} pages were touched", faults() - before);
}
