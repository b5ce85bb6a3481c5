//! Watching a thread sleep, through `/proc`.

use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::thread::{self, Scope, ScopedJoinHandle};
use std::time::Duration;

/// The first word of a line of a `status` file.
fn status_field(file: impl AsRef<Path>, name: &str) -> String {
    let status = std::fs::read_to_string(file).expect("the thread is still there");
    let line = status.lines().find_map(|line| line.strip_prefix(name)).unwrap();
    line.split_whitespace().next().unwrap().to_owned()
}

/// A thread in a blocking call.
pub struct Sleeper<'scope, R> {
    thread: ScopedJoinHandle<'scope, R>,
    status: PathBuf,
}

impl<'scope, R: Send + 'scope> Sleeper<'scope, R> {
    /// Returns once the call has gone to sleep.
    pub fn new(scope: &'scope Scope<'scope, '_>, call: impl FnOnce() -> R + Send + 'scope) -> Self {
        let (sender, receiver) = mpsc::channel();
        let thread = scope.spawn(move || {
            sender.send(std::fs::canonicalize("/proc/thread-self").unwrap()).unwrap();
            call()
        });
        let sleeper = Self { thread, status: receiver.recv().unwrap().join("status") };
        sleeper.sleeps();
        sleeper
    }

    /// Waits until the thread stays asleep, and gives how often it has gone to sleep so far.
    pub fn sleeps(&self) -> usize {
        let look = || {
            thread::sleep(Duration::from_millis(15));
            ["State:", "voluntary_ctxt_switches:"].map(|name| status_field(&self.status, name))
        };
        let rest = (0..1_000).find_map(|_| Some(look()).filter(|it| it[0] == "S" && *it == look()));
        rest.expect("the blocked thread kept running")[1].parse().unwrap()
    }

    pub fn unpark(&self) {
        self.thread.thread().unpark();
    }

    pub fn join(self) -> R {
        self.thread.join().unwrap()
    }
}

/// Checks that a thread which runs `block` goes to sleep and stays there until `release`, even if
/// it is unparked.
pub fn check_sleeps(block: impl FnOnce() + Send, release: impl FnOnce()) {
    thread::scope(|scope| {
        let sleeper = Sleeper::new(scope, block);
        sleeper.unpark();
        sleeper.sleeps();
        release();
    });
}
