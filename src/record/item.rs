//! Arguments and results, as a structure or a harness gives them.

use ghostlin_checker::Value;
use ghostlin_checker::stream::Packed;
use ghostlin_structures::__private::Datum;

/// It is lent and not moved, because to copy what was just made stalls the processor.
pub(crate) trait Item {
    fn pack(&self, packed: &mut Packed);
    /// Drops what it owns, so that it can be forgotten. The destructor is recursive, so even an
    /// integer would cost a call.
    fn release(&mut self);
}

impl Item for Value {
    #[inline(always)]
    fn pack(&self, packed: &mut Packed) {
        packed.value(self);
    }

    #[inline(always)]
    fn release(&mut self) {
        if !matches!(self, Self::Null | Self::Bool(_) | Self::Int(_)) {
            *self = Self::Null;
        }
    }
}

impl Item for Datum {
    #[inline(always)]
    fn pack(&self, packed: &mut Packed) {
        #[inline(never)]
        fn list(items: &[Datum], packed: &mut Packed) {
            packed.list(items.len());
            items.iter().for_each(|item| item.pack(packed));
        }
        match self {
            Self::Unit => packed.null(),
            Self::Bool(truth) => packed.bool(*truth),
            Self::Int(number) => packed.int(*number),
            Self::Text(text) => packed.text(text),
            Self::List(items) => list(items, packed),
        }
    }

    #[inline(always)]
    fn release(&mut self) {
        if matches!(self, Self::Text(_) | Self::List(_)) {
            *self = Self::Unit;
        }
    }
}

impl Item for i64 {
    #[inline(always)]
    fn pack(&self, packed: &mut Packed) {
        packed.int(*self);
    }

    fn release(&mut self) {}
}
