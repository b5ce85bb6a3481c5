//! Bytes an element, as asked of the allocator.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

/// So many that what the node pool holds does not show.
const ELEMENTS: u64 = 1_000_000;

thread_local!(static HELD: Cell<isize> = const { Cell::new(0) });

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: it is the system allocator, with a count beside it.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        HELD.set(HELD.get().wrapping_add_unsigned(layout.size()));
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        HELD.set(HELD.get().wrapping_add_unsigned(layout.size()));
        // SAFETY: the caller's promise.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        HELD.set(HELD.get().wrapping_sub_unsigned(layout.size()));
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(block, layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        HELD.set(HELD.get().wrapping_sub_unsigned(layout.size()).wrapping_add_unsigned(size));
        // SAFETY: the caller's promise.
        unsafe { System.realloc(block, layout, size) }
    }
}

/// One collection's memory use.
pub struct Footprint {
    name: &'static str,
    measure: Box<dyn Fn() -> f64>,
}

impl Footprint {
    /// `fill(n)` makes a collection of `n` elements, each a `u64` or a pair of them.
    pub fn new<C>(name: &'static str, fill: impl Fn(u64) -> C + 'static) -> Self {
        let measure = move || {
            let before = HELD.get();
            let _collection = fill(ELEMENTS);
            (HELD.get() - before) as f64 / ELEMENTS as f64
        };
        Self { name, measure: Box::new(measure) }
    }
}

pub fn print(footprints: &[Footprint], filter: Option<&String>) {
    if filter.is_none_or(|word| word == "memory") {
        println!("\n| collection | bytes an element |\n|---|---|");
        for Footprint { name, measure } in footprints {
            println!("| {name} | {:.1} |", measure());
        }
    }
}
