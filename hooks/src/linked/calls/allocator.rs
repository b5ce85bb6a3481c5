//! The guest's `malloc`, and the host's way round a `#[global_allocator]` of the guest's.

use std::alloc::{GlobalAlloc, Layout, System};

use super::plain;
use crate::linked::gate::Reply;
use crate::linked::memory::{Purpose, space};
use crate::linked::run;

const ALIGN: usize = 16;

pub extern "C" fn malloc(size: usize) -> Reply {
    memalign(ALIGN, size)
}

pub extern "C" fn calloc(count: usize, size: usize) -> Reply {
    malloc(count.saturating_mul(size))
}

pub extern "C" fn memalign(align: usize, size: usize) -> Reply {
    Reply::of(run::allocate(size, align, Purpose::Allocation))
}

pub extern "C" fn posix_memalign(result: usize, align: usize, size: usize) -> Reply {
    let Reply(address, _) = memalign(align, size);
    run::put(result, address);
    Reply::of(if address == 0 { libc::ENOMEM as usize } else { 0 })
}

pub extern "C" fn free(address: usize) -> Reply {
    run::free(address);
    Reply::default()
}

/// The block always moves, so that a pointer to the old one is noticed.
pub extern "C" fn realloc(old: usize, size: usize) -> Reply {
    let new = run::allocate(size, ALIGN, Purpose::Allocation);
    if old != 0 && new != 0 {
        let old_size = run::with(|run| match run.memory.block_at(old) {
            Some(block) => block.size,
            // SAFETY: the guest says that it is a block, and it is none of ours.
            None if space::may_be_hosts_block(old) => unsafe {
                libc::malloc_usable_size(old as *mut _)
            },
            None => 0,
        });
        plain::copy(new, old, old_size.min(size));
        run::free(old);
    }
    Reply::of(new)
}

/// Defines a function that the patched `alloc` calls for the host.
macro_rules! for_host {
    ($name:ident => $method:ident($($old:ident)?; $($new_size:ident)?) -> $result:ty) => {
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name(
            $($old: *mut u8,)? size: usize, align: usize, $($new_size: usize)?
        ) -> $result {
            // SAFETY: the arguments are those of the same call of the global allocator.
            unsafe {
                System.$method($($old,)? Layout::from_size_align_unchecked(size, align), $($new_size)?)
            }
        }
    };
}

for_host!(__ghostlin_host_alloc => alloc(;) -> *mut u8);
for_host!(__ghostlin_host_alloc_zeroed => alloc_zeroed(;) -> *mut u8);
for_host!(__ghostlin_host_realloc => realloc(old; new_size) -> *mut u8);
for_host!(__ghostlin_host_dealloc => dealloc(old;) -> ());
