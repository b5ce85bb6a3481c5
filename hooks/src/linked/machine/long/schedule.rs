//! Which thread of a long run goes next, and what the others wait for.

use std::collections::BTreeSet;

use fastrand::Rng;

use crate::linked::machine::{Location, clock};

/// How long a step takes, in nanoseconds, so that threads which never wait cannot stop the clock.
const STEP: u64 = 250;

/// How many rounds each thread may spin, with nothing changing, before time jumps ahead.
const IDLE_ROUNDS: usize = 100;

#[derive(Clone, Copy, PartialEq)]
pub enum Wait {
    /// Until the location's value changes.
    Location(Location),
    /// Until any does.
    Change,
    Thread(usize),
}

#[derive(Default)]
pub struct Schedule {
    pub current: usize,
    /// The threads that could run, other than the current one.
    ready: Vec<usize>,
    waiting: Vec<(Wait, usize, Option<u64>)>,
    deadlines: BTreeSet<(u64, usize)>,
    /// The threads whose wait has run out, and which have not noticed yet.
    timed_out: Vec<usize>,
    /// How many waits have run out.
    pub timeouts: u64,
    /// Spin hints since something other than a lock last changed.
    pub idle_rounds: usize,
    /// Whether there was ever more than one thread to pick.
    pub had_choice: bool,
}

impl Schedule {
    pub fn add(&mut self, thread: usize) {
        self.ready.push(thread);
    }

    /// Lets the time of a step pass. Gives whether another thread could run.
    #[inline]
    pub fn step(&mut self) -> bool {
        if let Some(&(deadline, _)) = self.deadlines.first() {
            let is_idle = self.idle_rounds > IDLE_ROUNDS * (self.ready.len() + 1);
            clock::advance_to(if is_idle { deadline } else { clock::now() + STEP });
            self.wake_sleepers();
        }
        self.had_choice |= !self.ready.is_empty();
        !self.ready.is_empty()
    }

    /// The current thread stops, and is not picked again until it is woken.
    pub fn wait(&mut self, wait: Wait, deadline: Option<u64>) {
        self.waiting.push((wait, self.current, deadline));
        self.deadlines.extend(deadline.map(|deadline| (deadline, self.current)));
    }

    /// Whether the current thread's last wait ran out.
    pub fn take_timeout(&mut self) -> bool {
        self.timed_out.extract_if(.., |thread| *thread == self.current).count() > 0
    }

    #[inline]
    pub fn wake(&mut self, is_over: impl Fn(Wait, usize) -> bool) {
        for (_, thread, deadline) in self.waiting.extract_if(.., |it| is_over(it.0, it.1)) {
            deadline.inspect(|&deadline| _ = self.deadlines.remove(&(deadline, thread)));
            self.ready.push(thread);
        }
    }

    fn wake_sleepers(&mut self) {
        while let Some(&(_, sleeper)) = self.deadlines.first().filter(|it| it.0 <= clock::now()) {
            self.wake(|_, thread| thread == sleeper);
            self.timed_out.push(sleeper);
            (self.timeouts, self.idle_rounds) = (self.timeouts + 1, 0);
        }
    }

    /// Makes a random thread the current one. With `is_ready`, the old one may be picked later.
    pub fn pick(&mut self, is_ready: bool, random: &mut Rng) -> Option<usize> {
        if let Some(&(deadline, _)) = self.deadlines.first().filter(|_| self.ready.is_empty()) {
            clock::advance_to(deadline);
            self.wake_sleepers();
        }
        self.had_choice |= self.ready.len() > 1;
        let index = (!self.ready.is_empty()).then(|| random.usize(..self.ready.len()))?;
        let old = std::mem::replace(&mut self.current, self.ready.swap_remove(index));
        self.ready.extend(is_ready.then_some(old));
        Some(self.current)
    }

    pub fn has_waiting(&self) -> bool {
        !self.waiting.is_empty()
    }
}
