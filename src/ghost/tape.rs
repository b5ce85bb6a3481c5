//! The append-only lists that a journal is made of.

use std::ops::Deref;

/// Neighbouring items of a tape.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Span {
    start: u32,
    end: u32,
}

impl Span {
    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.start == self.end
    }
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

    /// An empty span, to append to.
    #[inline]
    pub fn end(&self) -> Span {
        Span { start: self.0.len() as u32, end: self.0.len() as u32 }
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
        let start = self.end().start;
        items.iter().for_each(|item| self.push(item.clone()));
        Span { start, ..self.end() }
    }

    /// Adds `item` to `span`, which first moves to the end if other items have come to follow it.
    #[inline(always)]
    pub fn append(&mut self, span: &mut Span, item: T) {
        if span.end != self.end().end {
            self.move_to_end(span);
        }
        self.push(item);
        span.end = self.end().end;
    }

    /// Adds the items of `other` to `span`.
    pub fn append_all(&mut self, span: &mut Span, other: Span) {
        // Neighbours need no copy.
        if other.start == span.end {
            span.end = other.end;
        } else if other.end == span.start {
            span.start = other.start;
        } else if other != *span {
            (other.start..other.end)
                .for_each(|index| self.append(span, self.0[index as usize].clone()));
        }
    }

    fn move_to_end(&mut self, span: &mut Span) {
        let old = span.start as usize..span.end as usize;
        span.start = self.end().start;
        old.for_each(|index| self.push(self.0[index].clone()));
    }
}

impl<T> Deref for Tape<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &self.0
    }
}

#[test]
fn spans_that_grow_in_turn_keep_their_own_items() {
    let mut tape = Tape::default();
    let (mut even, mut odd) = (tape.end(), tape.end());
    (0..40).for_each(|item| tape.append(if item % 2 == 0 { &mut even } else { &mut odd }, item));
    assert!(tape.slice(even).iter().copied().eq((0..40).step_by(2)));
    assert!(tape.slice(odd).iter().copied().eq((1..40).step_by(2)));
}
