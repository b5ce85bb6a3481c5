//! Names in place of addresses, numbered in the order in which a report mentions them.

use super::frames::Symbols;
use crate::linked::memory::space::{self, Region};
use crate::linked::memory::{Memory, Purpose};

/// The system's own heap and libraries lie between these.
const SYSTEM_ADDRESSES: std::ops::Range<usize> = 0x5500_0000_0000..1 << 47;

pub struct Names<'a> {
    memory: &'a Memory,
    /// The kind of each thing that has been named, and its address.
    named: Vec<(&'static str, usize)>,
}

impl<'a> Names<'a> {
    pub fn new(memory: &'a Memory) -> Self {
        Self { memory, named: Vec::new() }
    }

    pub fn numbered(&mut self, kind: &'static str, address: usize) -> String {
        if !self.named.contains(&(kind, address)) {
            self.named.push((kind, address));
        }
        let alike = self.named.iter().filter(|named| named.0 == kind);
        format!("{kind}#{}", alike.take_while(|named| named.1 != address).count() + 1)
    }

    /// Such as `block#2+8`, `stack#1` or the name of a static.
    pub fn address(&mut self, address: usize, symbols: &Symbols) -> String {
        if let Some(block) = self.memory.block_at(address) {
            let kind = if block.purpose == Purpose::ThreadLocal { "thread-local" } else { "block" };
            return with_offset(self.numbered(kind, block.start), address - block.start);
        }
        match space::region(address) {
            Region::Stack(_) => self.numbered("stack", address),
            Region::Heap(_) => self.numbered("pointer", address),
            Region::Outside => match symbols.static_name(address) {
                Some(name) => {
                    let is_inside = |offset: &usize| {
                        symbols.static_name(address - offset).as_ref() == Some(&name)
                    };
                    // The symbols do not say where a static starts, so that is searched for.
                    let steps = (0..20).rev().map(|bit| 1 << bit).filter(|step| *step < address);
                    let offset = steps.fold(0, |offset, step| {
                        Some(offset + step)
                            .filter(|it| *it < address)
                            .filter(is_inside)
                            .unwrap_or(offset)
                    });
                    with_offset(name.rsplit("::").next().unwrap_or(&name).to_owned(), offset)
                }
                None => self.numbered("pointer", address),
            },
        }
    }

    /// A value of `size` bytes: a pointer by its name, and a small negative number as one.
    pub fn value(&mut self, value: u64, size: usize, symbols: &Symbols) -> String {
        let address = value as usize;
        let is_pointer = space::region(address) != Region::Outside
            || SYSTEM_ADDRESSES.contains(&address)
            || symbols.static_name(address & (usize::MAX >> 1)).is_some();
        let below_zero = (u64::MAX >> (64 - 8 * size)) - value;
        match size {
            8 if is_pointer => format!("&{}", self.address(address, symbols)),
            4 | 8 if below_zero < 1 << 16 => format!("-{}", below_zero + 1),
            _ => value.to_string(),
        }
    }
}

fn with_offset(name: String, offset: usize) -> String {
    if offset == 0 { name } else { format!("{name}+{offset}") }
}
