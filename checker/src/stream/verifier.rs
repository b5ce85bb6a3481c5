//! The [verifier](crate::verify), an operation at a time. A stream's "linearizable" rests on this
//! file, the model with its `Step`, and the store.
//!
//! It trusts neither the sweep nor the frontier: an operation that arrives after a later one was
//! verified is refused when its turn comes.

use super::store::{Row, Store};
use crate::Change;
use crate::replicas::Replicas;

#[derive(Default)]
pub(super) struct Verifier {
    /// By thread, the tick of its last verified operation.
    ticks: Vec<u64>,
    pub latest_call: u64,
    pub verified: u64,
}

impl Verifier {
    /// Takes the next operation of the order, which leaves its `change` if it is a write.
    #[inline(always)]
    pub fn verify(
        &mut self,
        store: &Store,
        model: &mut dyn Replicas,
        row: Row<'_>,
        choice: u32,
        change: &mut Option<Change>,
    ) -> Result<(), &'static str> {
        if self.ticks.len() <= row.thread {
            self.ticks.resize(row.thread + 1, 0);
        }
        // Ticks that rise also show that nothing comes twice.
        if row.event.tick <= self.ticks[row.thread] || row.event.ret < self.latest_call {
            return Err("its place contradicts happens-before");
        }
        self.ticks[row.thread] = row.event.tick;
        self.latest_call = self.latest_call.max(row.event.call);
        self.verified += 1;
        let fits = store.step(row, choice, |step| model.follow(row.event.ordinal, step, change));
        if fits { Ok(()) } else { Err("the model refuses it") }
    }

    /// Whether the order is a whole one, of `received` operations.
    pub fn is_complete(&self, model: &dyn Replicas, received: u64) -> bool {
        self.verified == received && model.follower_may_end()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::Value;
    use crate::models::Queue;
    use crate::replicas::replicate;
    use crate::stream::{Chunk, Event, Packed};

    /// Whether it accepts `order` of: a push, a pop of its value with `sync`, and two `len`s.
    fn accepts(order: &[usize], sync: &[u64]) -> bool {
        let (mut store, mut model) = (Store::default(), replicate(Arc::new(Queue)));
        let events: [(_, _, &[Value], _, _); 4] = [
            (0, "push", &[7.into(), ().into()], (0, 3), 1),
            (1, "pop", &[7.into()], (1, 4), 1),
            (1, "len", &[0.into()], (4, 5), 2),
            (2, "len", &[0.into()], (6, 7), 1),
        ];
        let mut ordinals = 0..;
        let ids = events.map(|(thread, name, values, (call, ret), tick)| {
            let (mut chunk, mut packed) = (Chunk::default(), Packed::default());
            values.iter().for_each(|value| packed.value(value));
            let event = Event { object: 0, name, call, ret, tick, commit: None, external: false };
            chunk.push(event, &packed, &[], sync);
            let (id, (result, args)) =
                (store.add(thread, chunk).start, values.split_last().unwrap());
            let read_only = model.receive(name, args, result).unwrap();
            store.event_mut(id).set_received(ordinals.next().unwrap(), read_only);
            id
        });
        let mut verifier = Verifier::default();
        let mut verify = |id| verifier.verify(&store, &mut *model, store.row(id), 0, &mut None);
        order.iter().all(|&op| verify(ids[op]).is_ok()) && verifier.is_complete(&*model, 4)
    }

    #[test]
    fn it_refuses_each_kind_of_wrong_order() {
        assert!(accepts(&[0, 1, 2, 3], &[1, 2]));
        assert!(!accepts(&[0, 1, 2, 3], &[0, 2]), "a duty");
        assert!(!accepts(&[1, 0, 2, 3], &[1, 2]), "the model");
        assert!(!accepts(&[0, 1, 3, 2], &[1, 2]), "real time");
        assert!(!accepts(&[0, 1, 2, 2], &[1, 2]), "twice");
        assert!(!accepts(&[0, 1, 2], &[1, 2]), "missing");
    }
}
