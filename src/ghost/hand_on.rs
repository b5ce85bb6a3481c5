//! The side of a journal that makes the events of a stream.

use ghostlin_checker::Link;
use ghostlin_checker::stream::{self, Event, Packed};

use super::journal::{Journal, Lower, Open};
use super::tape::{Span, Tape};

/// What an open operation will hand on.
#[derive(Debug, Default)]
pub(super) struct Draft {
    pub tick: u64,
    pub values: Packed,
    /// In `Journal::claims`.
    pub claims: Span,
}

impl Open {
    /// Adds a link. One to a lower event stands for that event's own links. They claim the order that
    /// it will be given, so the upper object need not wait for it.
    #[inline(always)]
    pub(super) fn claim(&mut self, claims: &mut Tape<Link>, lower: Lower) {
        let own = &mut self.draft.claims;
        let (object, generation, write) = match lower {
            Lower::Event { claims: theirs, .. } if own.is_empty() => return *own = theirs,
            Lower::Event { claims: theirs, .. } => return claims.append_all(own, theirs),
            Lower::Access { location, generation, write } => (2 * location, generation, write),
            Lower::Lane { lane, generation, write } => {
                (2 * (u64::from(self.object) << 32 | u64::from(lane)) + 1, generation, write)
            }
        };
        let link = match write {
            true => Link::write(object, generation),
            false => Link::read(object, generation),
        };
        if claims.slice(*own).last() != Some(&link) {
            claims.append(own, link);
        }
    }

    #[inline(always)]
    fn event(&self, ret: u64) -> Event {
        let Self { object, name, .. } = *self;
        let (call, tick) = (self.call.time, self.draft.tick);
        let commit = self.commit.as_ref().map(|commit| commit.stamp);
        let external = self.commit.as_ref().is_some_and(|commit| commit.external);
        Event { object, name, call, ret, tick, commit, external }
    }
}

impl Journal {
    /// Starts the draft of the operation that has just been called, at this tick of its thread.
    #[inline(always)]
    pub fn start_draft(&mut self, depth: usize, tick: u64) {
        let draft = &mut self.open[depth].draft;
        draft.values.clear();
        (draft.tick, draft.claims) = (tick, self.claims.end());
    }

    /// The event, values and links of the operation at `depth`, which has its result.
    #[inline(always)]
    pub fn end_draft(&mut self, depth: usize, ret: u64) -> (Event, &Packed, &[Link]) {
        let open = &mut self.open[depth];
        if let Some(lower) = open.commit.as_ref().and_then(|commit| commit.lower) {
            open.claim(&mut self.claims, lower);
        }
        (open.event(ret), &open.draft.values, self.claims.slice(open.draft.claims))
    }

    /// The open operations of `thread`, whose journal this is, from the outside in.
    pub fn open_calls(&self, thread: usize) -> Vec<stream::Open> {
        let pending = |open: &Open| stream::Open {
            thread,
            event: Event { commit: None, external: false, ..open.event(open.call.time) },
            args: open.draft.values.unpacked(),
        };
        self.open[..self.depth()].iter().map(pending).collect()
    }
}
