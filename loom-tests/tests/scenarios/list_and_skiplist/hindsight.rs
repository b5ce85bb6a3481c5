//! Figure 7, scenario 2, of Patel, Shasha and Wies: a search for 7 meets the node marked, 7 is
//! inserted again behind the search, and it returns false while 7 is present.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::rc::Rc;
use std::sync::Arc;
use std::{fmt, thread};

use ghostlin::checker::Rule;
use ghostlin::{Engine, Instrumented, MichaelList, Recorded, Verdict};
use loom_tests::findings;

use super::FLAT_MAPS;

type Hook = Rc<dyn Fn(u8)>;

thread_local!(static ON_VISIT: RefCell<Option<Hook>> = const { RefCell::new(None) });

/// A key that tells its thread's hook when a search reaches it.
#[derive(PartialEq, Eq)]
struct Key(u8);

impl Ord for Key {
    fn cmp(&self, sought: &Self) -> Ordering {
        ON_VISIT.with_borrow(Clone::clone).inspect(|hook| hook(self.0));
        self.0.cmp(&sought.0)
    }
}

impl PartialOrd for Key {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

#[test]
fn the_report_shows_the_generation_that_explains_the_search() {
    let list = Arc::new(Recorded::with(MichaelList::<Key, Instrumented>::with_backend));
    assert!([4, 7, 9].into_iter().all(|key| list.insert(Key(key))));
    let shared = Arc::clone(&list);
    ON_VISIT.set(Some(Rc::new(move |visited| {
        let interfere = || match visited {
            7 => assert!(shared.remove(&Key(7))),
            9 => assert!(shared.insert(Key(7))),
            _ => {}
        };
        thread::scope(|scope| scope.spawn(interfere).join().unwrap());
    })));
    assert!(!list.contains(&Key(7)));
    ON_VISIT.set(None);

    let checked = Arc::into_inner(list).unwrap().check().unwrap();
    assert_eq!(checked.verdict(), Verdict::Linearizable);
    insta::assert_snapshot!(checked.report().omo().unwrap().display(checked.history()));
}

#[test]
fn under_exploration_a_search_that_fails_falls_between_the_two_writes() {
    let scenario = "insert 4; insert 7; insert 9 { contains 7 | remove 7 | insert 7 }";
    for name in ["harris-list", "michael-list"].iter().chain(&FLAT_MAPS) {
        let seats = findings(Engine::Views, name, scenario, |objects| {
            let (history, omo) = (objects[0].history(), objects[0].report().omo()?);
            let of_thread = |thread| (0..history.len()).find(|&op| history.thread_of(op) == thread);
            let (search, insert) = (of_thread(0)?, of_thread(2)?);
            let succeeded = |op| history.result_of(op) == Some(&true.into());
            (!succeeded(search) && succeeded(insert)).then(|| {
                assert_eq!(omo.rule_of(search), Some(Rule::InHindsight));
                (omo.generation_of(search), omo.generation_of(insert))
            })
        });
        assert_eq!(seats, [(Some(4), Some(5))].into(), "{name}");
    }
}
