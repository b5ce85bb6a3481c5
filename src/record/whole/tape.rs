//! The append-only lists that an archive is made of.

use std::ops::Deref;

/// Neighbouring items of a tape.
#[derive(Clone, Copy, Debug)]
pub(super) struct Span {
    start: u32,
    end: u32,
}

/// A list of fewer than 2³² items that grows fourfold: copying costs a recording much time, and
/// room that is never touched costs nothing.
#[derive(Debug)]
pub(super) struct Tape<T>(Vec<T>);

impl<T> Default for Tape<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Tape<T> {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    #[inline]
    pub fn slice(&self, Span { start, end }: Span) -> &[T] {
        &self.0[start as usize..end as usize]
    }

    #[inline(always)]
    pub fn push(&mut self, item: T) {
        self.make_room(1);
        self.0.push(item);
    }

    #[inline(always)]
    fn make_room(&mut self, items: usize) {
        if self.0.capacity() - self.0.len() < items {
            self.grow(items);
        }
    }

    #[cold]
    fn grow(&mut self, items: usize) {
        /// Beyond this, allocators move pages and copy nothing.
        const LARGE: usize = 32 << 20;
        let (len, left) = (self.0.len(), u32::MAX as usize - self.0.len());
        assert!(items <= left, "a thread has recorded too much");
        let more = if size_of_val(&self.0[..]) < LARGE { 3 * len } else { len };
        self.0.reserve_exact(more.max(16).clamp(items, left));
    }
}

impl<T: Clone> Tape<T> {
    #[inline(always)]
    pub fn push_all(&mut self, items: &[T]) -> Span {
        self.make_room(items.len());
        let start = self.0.len() as u32;
        // So few that a call of `memcpy` would cost more.
        items.iter().for_each(|item| self.0.push(item.clone()));
        Span { start, end: self.0.len() as u32 }
    }
}

impl<T> Deref for Tape<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &self.0
    }
}
