//! The channels, between threads that block and between tasks.

mod executor;

use std::hint::black_box;
use std::sync::{Mutex, mpsc};
use std::time::Duration;

use ghostlin_structures::channel;

use self::executor::Task;
use crate::case::{Case, Suite, time_threads};

/// How many senders and receivers there are, and how many messages pass between them.
#[derive(Clone, Copy)]
struct Load {
    capacity: Option<usize>,
    senders: usize,
    receivers: usize,
    messages: u64,
    /// Whether all the tasks share one thread. If not, each has its own.
    shares_a_thread: bool,
}

impl Load {
    fn parties(self) -> usize {
        self.senders + self.receivers
    }

    /// How many messages a party sends, or else how many it receives.
    fn quota(self, party: usize) -> Result<u64, u64> {
        match party < self.senders {
            true => Ok(self.messages / self.senders as u64),
            false => Err(self.messages / self.receivers as u64),
        }
    }

    /// `receive` takes so many messages.
    fn blocking(self, send: impl Fn(u64) + Sync, receive: impl Fn(u64) + Sync) -> Duration {
        time_threads(self.parties(), |party| match self.quota(party) {
            Ok(count) => (0..count).for_each(&send),
            Err(count) => receive(count),
        })
    }

    fn in_tasks<S: Future, R: Future>(
        self,
        send: impl Fn(u64) -> S + Sync,
        receive: impl Fn() -> R + Sync,
    ) -> Duration {
        let (send, receive) = (&send, &receive);
        let task = |party| -> Task {
            Box::pin(async move {
                match self.quota(party) {
                    Ok(count) => {
                        for message in 0..count {
                            black_box(send(message).await);
                        }
                    }
                    Err(count) => {
                        for _ in 0..count {
                            black_box(receive().await);
                        }
                    }
                }
            })
        };
        let threads = if self.shares_a_thread { 1 } else { self.parties() };
        time_threads(threads, |first| {
            executor::run((first..self.parties()).step_by(threads).map(task));
        })
    }
}

type Entrant = (&'static str, fn(Load) -> Duration);

macro_rules! blocking {
    ($name:literal, $channel:ident) => {
        ($name, |load| {
            let (sender, receiver) =
                load.capacity.map_or_else($channel::unbounded, $channel::bounded);
            load.blocking(
                |message| sender.send(message).unwrap(),
                |count| (0..count).for_each(|_| _ = black_box(receiver.recv().unwrap())),
            )
        })
    };
}

macro_rules! in_tasks {
    ($name:literal, $unbounded:path, $bounded:path, $send:ident, $recv:ident) => {
        ($name, |load| {
            let (sender, receiver) = load.capacity.map_or_else($unbounded, $bounded);
            load.in_tasks(|message| sender.$send(message), || receiver.$recv())
        })
    };
}

const BLOCKING: [Entrant; 5] = [
    blocking!("channel", channel),
    blocking!("crossbeam-channel", crossbeam_channel),
    blocking!("flume", flume),
    blocking!("kanal", kanal),
    ("std::sync::mpsc", std_mpsc),
];

const IN_TASKS: [Entrant; 3] = [
    in_tasks!("channel", channel::unbounded, channel::bounded, send_async, recv_async),
    in_tasks!("flume", flume::unbounded, flume::bounded, send_async, recv_async),
    in_tasks!("kanal", kanal::unbounded_async, kanal::bounded_async, send, recv),
];

/// It has one receiver, which is not `Sync`.
fn std_mpsc(load: Load) -> Duration {
    fn time(load: Load, send: impl Fn(u64) + Sync, receiver: mpsc::Receiver<u64>) -> Duration {
        let receiver = Mutex::new(receiver);
        load.blocking(send, |count| {
            receiver.lock().unwrap().iter().take(count as usize).for_each(|it| _ = black_box(it));
        })
    }
    if let Some((sender, receiver)) = load.capacity.map(mpsc::sync_channel) {
        return time(load, |message| sender.send(message).unwrap(), receiver);
    }
    let (sender, receiver) = mpsc::channel();
    time(load, |message| sender.send(message).unwrap(), receiver)
}

pub fn add(suite: &mut Suite) {
    let sizes = [
        (Some(0), 4_000),
        (Some(1), 4_000),
        (Some(16), 40_000),
        (Some(1024), 400_000),
        (None, 400_000),
    ];
    let ways = [
        ("channel, blocking", &BLOCKING[..], false),
        ("channel, a task a thread", &IN_TASKS[..], false),
        ("channel, tasks on one thread", &IN_TASKS[..], true),
    ];
    for (structure, entrants, shares_a_thread) in ways {
        for (capacity, messages) in sizes {
            let messages = if shares_a_thread { 200_000 } else { messages };
            let size = capacity.map_or("unbounded".to_owned(), |it| format!("capacity {it}"));
            for (senders, receivers) in [(1, 1), (4, 1), (4, 4)] {
                let load = Load { capacity, senders, receivers, messages, shares_a_thread };
                let whom = if receivers == 1 { "one receiver" } else { "four receivers" };
                let case =
                    Case::new(structure, format!("{size}, {whom}"), load.parties(), messages);
                let fits = |it: &&Entrant| receivers == 1 || it.0 != "std::sync::mpsc";
                let add = |case: Case, &(name, run): &Entrant| {
                    case.contender(name, move || move || run(load))
                };
                suite.cases.push(entrants.iter().filter(fits).fold(case, add));
            }
        }
    }
}
