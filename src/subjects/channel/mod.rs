//! The channels. A thread has an end of its own, of the side whose operations it calls.

mod executor;

use std::task::Poll;

use self::executor::{Executor, poll_once};
use super::{Subject, TIMEOUT, Variant};
use crate::channel::{self, Receiver, Sender};
use crate::harness::{Arg, Call, Handles, Harness, Leg, Scenario, Specification, Workload};
use crate::{Instrumented, Value};

/// A thread's end, until it drops it.
struct Holder<E> {
    end: Option<E>,
    executor: Executor,
}

impl<E> Holder<E> {
    fn new(end: Option<E>) -> Self {
        Self { end, executor: Executor::new() }
    }

    fn has_end(&self) -> bool {
        self.end.is_some()
    }

    fn end(&self) -> &E {
        self.end.as_ref().expect("a thread without its end makes no call")
    }
}

impl<E: Clone> Clone for Holder<E> {
    fn clone(&self) -> Self {
        Self::new(self.end.clone())
    }
}

type Sending = Holder<Sender<i64, Instrumented>>;
type Receiving = Holder<Receiver<i64, Instrumented>>;

/// A call's result, which prints as the model names it.
struct Answer(Value);

impl Answer {
    /// `missed` is the result of a call that failed, but not for disconnection.
    fn of<E>(result: Result<Value, E>, is_disconnected: fn(&E) -> bool, missed: Value) -> Self {
        let failed = |error| if is_disconnected(&error) { "disconnected".into() } else { missed };
        Self(result.unwrap_or_else(failed))
    }

    fn sent<E>(result: Result<(), E>, is_disconnected: fn(&E) -> bool) -> Self {
        Self::of(result.map(|()| true.into()), is_disconnected, false.into())
    }

    fn received<E>(result: Result<i64, E>, is_disconnected: fn(&E) -> bool) -> Self {
        Self::of(result.map(Value::from), is_disconnected, Value::Null)
    }
}

impl std::fmt::Debug for Answer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if self.0.is_null() { f.pad("None") } else { write!(f, "{}", self.0) }
    }
}

/// The error of a poll says whether it was ready.
fn polled<R, E>(poll: Poll<Result<R, E>>) -> Result<R, bool> {
    match poll {
        Poll::Ready(result) => result.map_err(|_| true),
        Poll::Pending => Err(false),
    }
}

/// A name, whether the call may wait for ever, and the call.
type Operation<F> = (&'static str, bool, F);
type SendCall = fn(&Sending, i64) -> Answer;
type ReceiveCall = fn(&Receiving) -> Answer;

const SENDS: [Operation<SendCall>; 5] = [
    ("try_send", false, |it, value| {
        Answer::sent(it.end().try_send(value), channel::TrySendError::is_disconnected)
    }),
    ("send_timeout", false, |it, value| {
        Answer::sent(it.end().send_timeout(value, TIMEOUT), |error| error.is_disconnected())
    }),
    ("poll_send", false, |it, value| {
        Answer::sent(polled(poll_once(it.end().send_async(value))), |&was_ready| was_ready)
    }),
    ("send", true, |it, value| Answer::sent(it.end().send(value), |_| true)),
    ("send_async", true, |it, value| {
        Answer::sent(it.executor.block_on(it.end().send_async(value)), |_| true)
    }),
];

const RECEIVES: [Operation<ReceiveCall>; 5] = [
    ("try_recv", false, |it| {
        Answer::received(it.end().try_recv(), channel::TryRecvError::is_disconnected)
    }),
    ("recv_timeout", false, |it| {
        Answer::received(it.end().recv_timeout(TIMEOUT), |error| error.is_disconnected())
    }),
    ("poll_recv", false, |it| {
        Answer::received(polled(poll_once(it.end().recv_async())), |&was_ready| was_ready)
    }),
    ("recv", true, |it| Answer::received(it.end().recv(), |_| true)),
    ("recv_async", true, |it| {
        Answer::received(it.executor.block_on(it.end().recv_async()), |_| true)
    }),
];

fn channel_harness(capacity: Option<usize>) -> Harness {
    let open = move || {
        let (sender, receiver) = channel::with_backend(capacity);
        Handles::from((Sending::new(Some(sender)), Receiving::new(Some(receiver))))
    };
    let specification = capacity
        .into_iter()
        .fold(Specification::named("channel"), |it, bound| it.parameter("capacity", bound as i64));

    let mut senders = Harness::of(open, specification).clones_of_first("sender");
    // At capacity 0 the message of a dropped future may have been taken, and its caller cannot tell.
    let sends = SENDS.into_iter().filter(|it| capacity != Some(0) || it.0 != "poll_send");
    for (name, waits, send) in sends {
        senders = senders
            .call_with(name, [Arg::Fresh], move |_, it, value| send(it, value))
            .only_if_state(Holder::has_end);
        if waits {
            senders = senders.blocking().must_return_when_named();
        }
    }
    let mut receivers = senders
        .call_with("len", [], |_, it, ()| it.end().len())
        .only_if_state(Holder::has_end)
        .call_with("drop_sender", [], |_, it, ()| it.end.take().map(Sender::__release))
        .only_if_state(Holder::has_end)
        .clones_of_second("receiver");
    for (name, waits, receive) in RECEIVES {
        receivers = receivers
            .call_with(name, [], move |_, it, ()| receive(it))
            .only_if_state(Holder::has_end);
        if waits {
            receivers = receivers.blocking().must_return_when_named();
        }
    }
    receivers
        .call_with("drop_receiver", [], |_, it, ()| it.end.take().map(Receiver::__release))
        .only_if_state(Holder::has_end)
        .opaque_values(&RECEIVES.map(|(name, ..)| name))
        .accept(
            move |scenario| if capacity == Some(0) { leaves_no_stray(scenario) } else { Ok(()) },
        )
        .workload_in_legs(senders_and_receivers)
        .build()
}

/// That is the one documented way in which a message outlasts its send at capacity 0.
fn leaves_no_stray(scenario: &Scenario) -> Result<(), String> {
    let has = |name: &str| scenario.calls().any(|call| call.name() == name);
    match has("try_send") && has("poll_recv") {
        true => {
            Err("`try_send` may leave its message with the future that `poll_recv` drops".into())
        }
        false => Ok(()),
    }
}

/// Even threads send and odd ones receive, each blocking and as a future in turn. It takes two.
fn senders_and_receivers(workload: &Workload, leg: Leg) -> Scenario {
    let threads = workload.threads.max(2);
    let mut calls = vec![Vec::new(); threads];
    let [senders, receivers] = [0, 1].map(|first| (first..threads).step_by(2).cycle());
    let values = (1 + leg.before as i64 / 2..).take(workload.operations / 2);
    for (value, (sender, receiver)) in values.zip(senders.zip(receivers)) {
        let pick = |names: [&'static str; 2], period| names[(value / period % 2) as usize];
        calls[sender].push(Call::new(pick(["send", "send_async"], 5), &[value]));
        calls[receiver].push(Call::new(pick(["recv", "recv_async"], 7), &[]));
    }
    calls[0].extend((workload.operations % 2 == 1).then(|| Call::new("len", &[])));
    Scenario::new(calls)
}

pub(super) fn subject() -> Subject {
    let one: [&[&str]; 4] = [
        &["try_send 1 | try_recv", "try_send 1; drop_sender | try_recv; try_recv"],
        &["send 1 | recv", "drop_sender | recv_async", "send 1; send 2 | drop_receiver"],
        &[
            "send 1 { send 2 | recv } recv",
            "send 1; drop_sender | recv_async; try_recv",
            "send 1 { try_send 2; len | drop_receiver }",
            "send 1 { send_async 2; len | try_recv; drop_receiver }",
            "send 1 { send_timeout 2 | recv_timeout } try_recv",
            "send 1; drop_sender | drop_sender | try_recv; try_recv",
            "try_send 1 | try_recv; drop_receiver | drop_receiver",
            "try_send 1 { try_send 2 | try_send 3 | try_recv }",
            "try_send 1 { try_send 2 | len | try_recv }",
        ],
        &[
            "send 1; send 2 | recv; recv",
            "send 1; send_async 2; drop_sender | recv_async; recv; recv",
        ],
    ];
    let two: [&[&str]; 4] = [
        &[],
        &["try_send 1; try_send 2; len | try_recv; drop_receiver"],
        &[
            "try_send 1 | try_send 2 | drop_receiver",
            "send 1; send 2 { send 3 | recv; drop_receiver }",
        ],
        &[],
    ];
    // A segment has two slots, so the first and third operations at an end cross.
    let unbounded: [&[&str]; 4] = [
        &["send 1 | drop_receiver", "send 1; drop_sender | try_recv; try_recv"],
        &["send 1 | recv", "send 1; recv { send 2 | recv }", "drop_sender | drop_receiver"],
        &[
            "send 1; len | send 2 | drop_receiver",
            "send 1; send 2 { send 3; len | try_recv; drop_receiver }",
            "send 1; drop_sender | recv_async; try_recv",
            "send 1 | recv_timeout; try_recv",
        ],
        &["send 1; send 2; drop_sender | recv; recv_async; recv"],
    ];
    let zero: [&[&str]; 4] = [
        &["try_send 1 | try_recv"],
        &["send 1 | recv", "send 1 | drop_receiver", "drop_sender | recv"],
        &[
            "send 1; send_async 2 | recv_async; recv",
            "try_send 1; drop_sender | recv_async",
            "send_timeout 1 | recv_timeout",
            "send_async 1 | poll_recv; drop_receiver",
            "send_timeout 1 | try_recv; drop_receiver",
        ],
        &["send 1; drop_sender | poll_recv | recv", "send 1 | send_async 2 | recv; recv"],
    ];
    let variants = [
        Variant::sized("capacity-1", channel_harness(Some(1)), one),
        Variant::sized("capacity-2", channel_harness(Some(2)), two),
        Variant::sized("unbounded", channel_harness(None), unbounded),
        Variant::sized("capacity-0", channel_harness(Some(0)), zero),
    ];
    Subject::new("channel", variants)
}
