//! All that a thread depends on, named alike in every execution. It decides what the thread's own
//! variables hold.

use crate::execution::Execution;
use crate::model::Moment;
use crate::search::run::Run;

/// What one step took from outside its thread.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Input {
    /// The write of this step, or the initial value.
    Read {
        from: Option<(u16, u32)>,
        has_failed: bool,
    },
    Choice(u32),
    /// Nothing: it is the step that the thread is at.
    Here,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(in crate::search) struct Past(Vec<((u16, u32), Input)>);

impl Past {
    /// The running thread's.
    pub fn of(run: &Run, execution: &Execution) -> Self {
        let (memory, porf) = (&execution.memory, &execution.thread().porf);
        let name = |at: Moment| (at.thread as u16, u32::from(at.time));
        let events = memory.events.iter().filter(|event| porf.covers(event.at) && !event.commutes);
        let reads = events.filter_map(|event| {
            let from = memory.message(event.read?).writer.map(|id| name(memory.events[id].at));
            Some((name(event.at), Input::Read { from, has_failed: event.failed.is_some() }))
        });
        let chosen = run.chosen.iter().filter(|(at, _)| porf.covers(*at));
        let choices = chosen.map(|&(at, option)| (name(at), Input::Choice(option as u32)));
        let here = Moment { thread: execution.current, time: porf[execution.current] };
        let mut inputs: Vec<_> = reads.chain(choices).chain([(name(here), Input::Here)]).collect();
        inputs.sort_unstable();
        Self(inputs)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }
}
