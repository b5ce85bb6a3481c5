//! What [`Recorded`] knows of the collections: whose backend it infers, and how to split a queue.

use crate::channel::{Receiver, Sender};
use crate::record::recorded::{Recordable, Recorded, Sealed};
use crate::{Instrumented, SpscConsumer, SpscProducer, SpscQueue};

macro_rules! recordable {
    ($($structure:ident<$($parameter:ident),*>),* $(,)?) => {$(
        impl<$($parameter),*> Sealed for crate::$structure<$($parameter,)* Instrumented> {}
        impl<$($parameter),*> Recordable for crate::$structure<$($parameter,)* Instrumented> {}
    )*};
}

recordable! {
    TreiberStack<T>, EliminationStack<T>, Exchanger<T>,
    MsQueue<T>, SegQueue<T>, MpmcQueue<T>, SpscQueue<T>, TurnSequencer<>,
    HarrisList<K>, MichaelList<K>, SkipMap<K, V>, SkipSet<K>,
    Snapshot<T>, VersionedSnapshot<T>, Arc<T>, SpinLock<T>,
}

impl<T> Sealed for (Sender<T, Instrumented>, Receiver<T, Instrumented>) {}
impl<T> Recordable for (Sender<T, Instrumented>, Receiver<T, Instrumented>) {}

impl<T, Kind> Recorded<SpscQueue<T, Instrumented>, Kind> {
    /// Borrows the queue's two ends.
    ///
    /// ```
    /// let mut queue = ghostlin::Recorded::new(ghostlin::SpscQueue::with_backend);
    /// let (mut producer, mut consumer) = queue.split();
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| producer.push_blocking('a'));
    ///     scope.spawn(|| consumer.pop_blocking());
    /// });
    /// assert_eq!(queue.check().unwrap().history().len(), 2);
    /// ```
    pub fn split(
        &mut self,
    ) -> (SpscProducer<'_, T, Instrumented>, SpscConsumer<'_, T, Instrumented>) {
        self.structure.split()
    }
}
