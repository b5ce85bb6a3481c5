//! Recording from a user's own threads.

use std::fmt::Write;
use std::sync::{Arc, Mutex};

use ghostlin::{MsQueue, Recorded, RecordingError, SpinLock, TreiberStack, Verdict};
use tracing::field::Field;
use tracing::span;

#[test]
fn elements_need_no_traits_and_may_repeat() {
    struct Opaque;
    let queue = Recorded::new(MsQueue::with_backend);
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| (0..500).for_each(|_| (queue.push(Opaque), _ = queue.pop().unwrap()).1));
        }
    });
    let checked = queue.check().unwrap();
    let placed = checked.report().placements();
    assert_eq!((checked.verdict(), checked.history().len()), (Verdict::Linearizable, 4_000));
    assert_eq!((placed.appended + placed.inserted, placed.searches), (4_000, 0));
}

#[test]
fn two_recordings_can_nest_on_one_thread() {
    let lock = Recorded::new(|| SpinLock::with_backend(()));
    let stack = Recorded::new(TreiberStack::with_backend);
    std::thread::scope(|scope| {
        for value in 0..3 {
            let (lock, stack) = (&lock, &stack);
            scope.spawn(move || drop((lock.lock(), stack.push(value))));
        }
    });
    for (checked, operations) in [(lock.check().unwrap(), 6), (stack.check().unwrap(), 3)] {
        assert_eq!(
            (checked.verdict(), checked.history().len()),
            (Verdict::Linearizable, operations)
        );
    }
}

#[test]
fn a_native_structure_is_no_pass() {
    let native = Recorded::with(TreiberStack::<u8>::new);
    assert!(matches!(native.check(), Err(RecordingError::NothingRecorded)));
}

struct Collect(Arc<Mutex<Vec<String>>>);

impl tracing::Subscriber for Collect {
    fn enabled(&self, metadata: &tracing::Metadata<'_>) -> bool {
        metadata.target() == "ghostlin::event"
    }

    fn event(&self, event: &tracing::Event<'_>) {
        let mut line = String::new();
        event.record(&mut |field: &Field, value: &dyn std::fmt::Debug| {
            write!(line, "{field}={value:?} ").unwrap()
        });
        self.0.lock().unwrap().push(line);
    }

    fn new_span(&self, _: &span::Attributes<'_>) -> span::Id {
        span::Id::from_u64(1)
    }

    fn record(&self, _: &span::Id, _: &span::Record<'_>) {}
    fn record_follows_from(&self, _: &span::Id, _: &span::Id) {}
    fn enter(&self, _: &span::Id) {}
    fn exit(&self, _: &span::Id) {}
}

#[test]
fn events_go_to_tracing() {
    let lines = Arc::new(Mutex::new(Vec::new()));
    // With one dispatcher, tracing lets any thread that reaches a call site first switch it off.
    let _second = tracing::Dispatch::new(Collect(Arc::default()));
    tracing::subscriber::with_default(Collect(Arc::clone(&lines)), || {
        let stack = Recorded::new(TreiberStack::with_backend);
        stack.push("a");
        stack.pop();
    });
    let lines = lines.lock().unwrap();
    assert_eq!(lines.len(), 2);
    for part in ["op=\"pop\"", "result=1", "event_view=[3]", "sync_view=[4]", "commit_with=[Access"]
    {
        assert!(lines[1].contains(part), "{part} is not in {}", lines[1]);
    }
}
