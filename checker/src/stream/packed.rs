//! Values as words. Nothing in them is allocated, so the thread that makes them and the one that
//! reads them share no more than a word for most values.

use crate::Value;

/// A value's first word has its kind in the low bits, and a number above.
const KIND_BITS: u32 = 3;
const NULL: u64 = 0;
const BOOL: u64 = 1;
const INT: u64 = 2;
/// An integer that needs the whole of the next word.
const WIDE: u64 = 3;
/// So many bytes follow.
const TEXT: u64 = 4;
/// So many values follow.
const LIST: u64 = 5;

/// A sequence of values.
#[derive(Clone, Debug, Default)]
pub struct Packed(pub(super) Vec<u64>);

impl Packed {
    /// Empties it.
    #[inline(always)]
    pub fn clear(&mut self) {
        self.0.clear();
    }

    #[inline(always)]
    fn start(&mut self, kind: u64, number: u64) {
        self.0.push(number << KIND_BITS | kind);
    }

    /// Adds null.
    #[inline(always)]
    pub fn null(&mut self) {
        self.start(NULL, 0);
    }

    /// Adds a truth value.
    #[inline(always)]
    pub fn bool(&mut self, truth: bool) {
        self.start(BOOL, truth.into());
    }

    /// Adds an integer.
    #[inline(always)]
    pub fn int(&mut self, number: i64) {
        if number << KIND_BITS >> KIND_BITS == number {
            self.start(INT, number.cast_unsigned());
        } else {
            self.wide(number);
        }
    }

    #[cold]
    fn wide(&mut self, number: i64) {
        self.0.extend([WIDE, number.cast_unsigned()]);
    }

    /// Adds a string.
    pub fn text(&mut self, text: &str) {
        self.start(TEXT, text.len() as u64);
        self.0.extend(text.as_bytes().chunks(8).map(|bytes| {
            let mut word = [0; 8];
            word[..bytes.len()].copy_from_slice(bytes);
            u64::from_le_bytes(word)
        }));
    }

    /// Starts a list of the next `len` values.
    #[inline]
    pub fn list(&mut self, len: usize) {
        self.start(LIST, len as u64);
    }

    /// Adds any value.
    #[inline(always)]
    pub fn value(&mut self, value: &Value) {
        match value {
            Value::Null => self.null(),
            Value::Bool(truth) => self.bool(*truth),
            Value::Int(number) => self.int(*number),
            Value::Str(text) => self.text(text),
            Value::List(items) => self.items(items),
        }
    }

    fn items(&mut self, items: &[Value]) {
        self.list(items.len());
        items.iter().for_each(|item| self.value(item));
    }

    /// The values as they are packed.
    #[inline(always)]
    pub fn words(&self) -> &[u64] {
        &self.0
    }

    /// The values.
    pub fn unpacked(&self) -> Vec<Value> {
        unpack(&self.0)
    }
}

fn unpack(words: &[u64]) -> Vec<Value> {
    let mut unpacker = Unpacker::default();
    unpacker.unpack(words);
    unpacker.values
}

/// Unpacks an event's values.
pub(super) fn args_and_result(words: &[u64]) -> (Vec<Value>, Value) {
    let mut values = unpack(words);
    let result = values.pop().expect("an event has a result");
    (values, result)
}

/// Unpacks one sequence after another into the same memory.
#[derive(Default)]
pub struct Unpacker {
    values: Vec<Value>,
    /// Whether one of them is a string or a list.
    owns: bool,
    spare_lists: Vec<Vec<Value>>,
}

type Words<'a> = std::slice::Iter<'a, u64>;

impl Unpacker {
    /// The values whose [words](Packed::words) these are.
    #[inline(always)]
    pub fn unpack(&mut self, words: &[u64]) -> &[Value] {
        if self.owns {
            self.take_lists_back();
        }
        // They own nothing now, and this spares a call for each.
        while let Some(value) = self.values.pop() {
            std::mem::forget(value);
        }
        let mut words = words.iter();
        while let Some(&word) = words.next() {
            self.owns |= read(word, &mut words, &mut self.values, &mut self.spare_lists);
        }
        &self.values
    }

    fn take_lists_back(&mut self) {
        self.owns = false;
        while let Some(value) = self.values.pop() {
            if let Value::List(mut items) = value {
                items.clear();
                self.spare_lists.push(items);
            }
        }
    }
}

/// Adds the value that starts with `word` to `values`, and says whether it may own memory.
#[inline(always)]
fn read(word: u64, rest: &mut Words, values: &mut Vec<Value>, spare: &mut Vec<Vec<Value>>) -> bool {
    // `extend` makes a value in its place, where `push` would copy it there.
    let mut add = |make: &dyn Fn() -> Value| values.extend(std::iter::once_with(make));
    match word & ((1 << KIND_BITS) - 1) {
        INT => add(&|| Value::Int(word.cast_signed() >> KIND_BITS)),
        NULL => add(&|| Value::Null),
        BOOL => add(&|| Value::Bool(word != BOOL)),
        kind => {
            read_long(kind, (word >> KIND_BITS) as usize, rest, values, spare);
            return true;
        }
    }
    false
}

#[inline(never)]
fn read_long(
    kind: u64,
    len: usize,
    rest: &mut Words,
    values: &mut Vec<Value>,
    spare: &mut Vec<Vec<Value>>,
) {
    let next = |rest: &mut Words| *rest.next().expect("a value is packed whole");
    values.push(match kind {
        WIDE => Value::Int(next(rest).cast_signed()),
        TEXT => {
            let mut bytes = Vec::with_capacity(len.next_multiple_of(8));
            (0..len.div_ceil(8)).for_each(|_| bytes.extend(next(rest).to_le_bytes()));
            bytes.truncate(len);
            Value::Str(String::from_utf8(bytes).expect("a string was packed"))
        }
        _ => {
            let mut items = spare.pop().unwrap_or_default();
            (0..len).for_each(|_| _ = read(next(rest), rest, &mut items, spare));
            Value::List(items)
        }
    });
}

#[test]
fn values_come_back_as_they_were_packed() {
    let numbers = [0, -1, (1 << 60) - 1, 1 << 60, -(1 << 60), -(1 << 60) - 1, i64::MIN, i64::MAX];
    let texts = ["", "7 bytes", "8 bytes!", "ends in é", "\0"];
    let mut values = vec![Value::Null, true.into(), false.into(), Value::List(Vec::new())];
    values.extend(numbers.map(Value::Int).into_iter().chain(texts.map(Value::from)));
    values.insert(3, Value::List(vec![Value::List(values.clone()), 1.into()]));
    let mut unpacker = Unpacker::default();
    for start in (0..=values.len()).chain([0]) {
        let mut packed = Packed::default();
        values[start..].iter().for_each(|value| packed.value(value));
        assert_eq!(unpacker.unpack(&packed.0), &values[start..]);
    }
}
