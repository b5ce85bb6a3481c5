//! What has been done to each word of memory: the accesses that a later one could race with, the
//! atomic locations that live in it, and which of its bytes the undo log has.

use rustc_hash::FxHashMap;

use super::access::{Access, Verb};

pub const WORD: usize = 8;
/// How many words a page describes.
const PAGE: usize = 32;
const NONE: u32 = u32::MAX;

/// One bit for each byte of a word.
pub type Bytes = u8;

/// The bytes of its word that an access covers. It must not pass the word's end.
#[inline(always)]
pub fn bytes(address: usize, size: usize) -> Bytes {
    (((1_u32 << size) - 1) << (address % WORD)) as Bytes
}

#[derive(Clone, Copy)]
pub struct Word {
    /// The first of its records, and of its atomics.
    records: u32,
    atomics: u32,
    /// The first thread to reach it, counted from 1.
    first_user: u16,
    /// Whether another has too.
    pub is_shared: bool,
    pub saved: Bytes,
}

const UNTOUCHED: Word =
    Word { records: NONE, atomics: NONE, first_user: 0, is_shared: false, saved: 0 };

/// An entry of a list. One without bytes is free.
struct Entry<T> {
    value: T,
    bytes: Bytes,
    next: u32,
}

pub struct Shadow {
    /// By page: the index of its first word.
    pages: FxHashMap<usize, usize>,
    recent: (usize, usize),
    words: Vec<Word>,
    records: Vec<Entry<Access>>,
    /// The machine's number for each location.
    atomics: Vec<Entry<u32>>,
}

impl Default for Shadow {
    fn default() -> Self {
        let (pages, words, records, atomics) = Default::default();
        Self { pages, recent: (usize::MAX, 0), words, records, atomics }
    }
}

impl Shadow {
    pub fn clear(&mut self) {
        self.pages.clear();
        self.recent.0 = usize::MAX;
        self.words.clear();
        self.records.clear();
        self.atomics.clear();
    }

    /// The index of the word at `address`. Without `creates`, only if its page has been reached.
    #[inline(always)]
    pub fn find(&mut self, address: usize, creates: bool) -> Option<usize> {
        let page = address / WORD / PAGE;
        if self.recent.0 != page {
            let first = match self.pages.get(&page) {
                Some(&first) => first,
                None if creates => self.add_page(page),
                None => return None,
            };
            self.recent = (page, first);
        }
        Some(self.recent.1 + address / WORD % PAGE)
    }

    #[inline(never)]
    fn add_page(&mut self, page: usize) -> usize {
        let first = self.words.len();
        self.words.extend_from_slice(&[UNTOUCHED; PAGE]);
        self.pages.insert(page, first);
        first
    }

    #[inline(always)]
    pub fn word(&mut self, word: usize) -> &mut Word {
        &mut self.words[word]
    }

    /// Records an access, or gives one that it races with.
    ///
    /// An access replaces the earlier ones that it stands for: whatever would race with those
    /// races with it too.
    #[inline(always)]
    pub fn record(
        &mut self,
        word: usize,
        bytes: Bytes,
        access: Access,
        view: &[u32],
    ) -> Result<(), Access> {
        let word = &mut self.words[word];
        if word.first_user == 0 {
            word.first_user = access.thread + 1;
        }
        word.is_shared |= word.first_user != access.thread + 1;
        let (verb, mut next, mut free) = (access.verb, word.records, NONE);
        while let Some(entry) = self.records.get_mut(next as usize) {
            let earlier = entry.value;
            if entry.bytes & bytes != 0 {
                if earlier.precedes(access.thread, view) {
                    if verb == Verb::Write || verb == earlier.verb {
                        entry.bytes &= !bytes;
                    }
                } else if (verb.writes() || earlier.verb.writes())
                    && !(verb.is_atomic() && earlier.verb.is_atomic() && entry.bytes == bytes)
                {
                    return Err(earlier);
                }
            }
            free = if entry.bytes == 0 { next } else { free };
            next = entry.next;
        }
        insert(&mut self.records, &mut word.records, free, access, bytes);
        Ok(())
    }

    /// The atomic location that has exactly these bytes.
    #[inline(always)]
    pub fn atomic(&self, word: usize, bytes: Bytes) -> Option<u32> {
        let mut next = self.words[word].atomics;
        while let Some(entry) = self.atomics.get(next as usize) {
            if entry.bytes == bytes {
                return Some(entry.value);
            }
            next = entry.next;
        }
        None
    }

    /// Ends the locations that overlap these bytes, and gives a free entry if there is one.
    #[inline(always)]
    pub fn end_atomics(&mut self, word: usize, bytes: Bytes) -> u32 {
        let (mut next, mut free) = (self.words[word].atomics, NONE);
        while let Some(entry) = self.atomics.get_mut(next as usize) {
            if entry.bytes & bytes != 0 || entry.bytes == 0 {
                (entry.bytes, free) = (0, next);
            }
            next = entry.next;
        }
        free
    }

    pub fn add_atomic(&mut self, word: usize, bytes: Bytes, location: u32) {
        let free = self.end_atomics(word, bytes);
        insert(&mut self.atomics, &mut self.words[word].atomics, free, location, bytes);
    }
}

#[inline(always)]
fn insert<T>(entries: &mut Vec<Entry<T>>, first: &mut u32, free: u32, value: T, bytes: Bytes) {
    match entries.get_mut(free as usize) {
        Some(entry) => (entry.value, entry.bytes) = (value, bytes),
        None => {
            let next = std::mem::replace(first, entries.len() as u32);
            entries.push(Entry { value, bytes, next });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Verb::*;
    use super::*;

    /// Whether the last of these accesses races. Only the first happens before it.
    fn races(accesses: &[(u16, Verb, Bytes)]) -> bool {
        let mut shadow = Shadow::default();
        let word = shadow.find(0x1000, true).unwrap();
        let mut results = (1..).zip(accesses).map(|(time, &(thread, verb, bytes))| {
            let access = Access { time, stack: Default::default(), thread, verb };
            shadow.record(word, bytes, access, &[1, 0, 0]).is_err()
        });
        assert!(!results.by_ref().take(accesses.len() - 1).any(|races| races));
        results.next().unwrap()
    }

    #[test]
    fn a_race_needs_a_write_shared_bytes_and_no_order() {
        assert!(races(&[(1, Write, 0b0111), (2, Read, 0b0100)]));
        assert!(!races(&[(1, Write, 0b0111), (2, Write, 0b1000)]));
        assert!(!races(&[(1, Read, 1), (2, Read, 1)]));
        assert!(!races(&[(0, Write, 1), (2, Write, 1)]));
        assert!(races(&[(0, Write, 1), (0, Read, 1), (2, Free, 1)]));
    }

    #[test]
    fn atomics_race_with_plain_accesses_and_with_other_sizes() {
        assert!(!races(&[(1, AtomicWrite, 0b11), (2, AtomicWrite, 0b11)]));
        assert!(races(&[(1, AtomicWrite, 0b11), (2, AtomicRead, 0b01)]));
        assert!(!races(&[(1, AtomicRead, 0b11), (2, AtomicRead, 0b01)]));
        assert!(races(&[(1, AtomicWrite, 1), (2, Read, 1)]));
        assert!(!races(&[(1, AtomicRead, 1), (2, Read, 1)]));
    }
}
