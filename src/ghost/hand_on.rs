//! Turns a journal's newest event into one of a stream.

use ghostlin_checker::stream::{Chunk, Event};
use ghostlin_checker::{Link, Value};

use super::journal::{self, Journal, Lower};

impl Journal {
    /// Adds the newest event to `chunk`. Unless it is to `keep` them, the journal loses its values.
    #[inline]
    pub fn hand_on(&mut self, chunk: &mut Chunk, tick: u64, sync: &[u64], keep: bool) {
        let Some(event) = self.events.last() else { return };
        for value in self.values.slice_mut(event.values) {
            chunk.value(if keep { value.clone() } else { std::mem::take(value) });
        }
        if !event.has_result {
            chunk.value(Value::Null);
        }
        self.add_links(event, chunk);
        let journal::Event { object, name, call, end, external, .. } = *event;
        let commit = event.commit();
        chunk.push(
            Event { object, name, call: call.time, ret: end.time, tick, commit, external },
            sync,
        );
    }

    /// A link to a lower event stands for that event's own links. They claim the order that it will
    /// be given, so the upper object need not wait for it.
    fn add_links(&self, event: &journal::Event, chunk: &mut Chunk) {
        for &lower in self.links.slice(event.links) {
            let (object, generation, write) = match lower {
                Lower::Event(index) => {
                    self.add_links(&self.events[index as usize], chunk);
                    continue;
                }
                Lower::Access { location, generation, write } => (2 * location, generation, write),
                Lower::Lane { lane, generation, write } => {
                    (2 * (u64::from(event.object) << 32 | u64::from(lane)) + 1, generation, write)
                }
            };
            chunk.link(if write {
                Link::write(object, generation)
            } else {
                Link::read(object, generation)
            });
        }
    }
}
