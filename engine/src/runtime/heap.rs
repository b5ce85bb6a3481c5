//! Allocation, retirement and pins.

use std::alloc::Layout;
use std::ptr::NonNull;

use super::handle::Handle;
use crate::execution::current::{step, with};
use crate::execution::{Allocator, Effect, Execution, Finalizer, MemoryAccess, Reclaimed, Verb};
use crate::model::Join;
use crate::site::Source;

pub(super) fn finalize(Reclaimed { start, finalizer }: Reclaimed) -> NonNull<u8> {
    if let Some(finalizer) = finalizer {
        // SAFETY: the heap gives each retired block out once, after its grace period.
        unsafe { finalizer(start) };
    }
    start
}

/// Allocates a block whose life is followed.
pub fn allocate(from: Allocator, layout: Layout, type_name: &'static str) -> NonNull<u8> {
    let reused = with(|execution| {
        if !execution.settings.reuse_nodes {
            return None;
        }
        let pinned = execution.threads.iter().filter(|thread| thread.pins > 0);
        let pins: Vec<_> = pinned.map(|thread| thread.pinned_at).collect();
        let block = execution.heap.reuse(layout, &pins)?;
        for grace in [execution.heap.unpinned, execution.heap.reused] {
            execution.thread_mut().views.current.join(&grace);
        }
        Some(block)
    });
    let reused = reused.map(finalize);
    with(|execution| {
        let start = reused.unwrap_or_else(|| execution.heap.allocate(from, layout, type_name));
        execution.effects.push((execution.current, Effect::Allocate(start.addr().get())));
        start
    })
}

/// Frees a block, or with `retirement` retires it.
///
/// # Safety
///
/// The finalizer may be called on the block once no pin holds it back.
pub unsafe fn give_up(start: NonNull<u8>, retirement: Option<Option<Finalizer>>, source: Source) {
    step(|execution| {
        let (at, view) = (execution.tick(), *execution.view());
        let by = |verb| MemoryAccess { at, source, verb };
        execution.thread_mut().last_memory_access = at.time;
        let effect = retirement.map_or(Effect::Free(start.addr().get()), |_| Effect::Other);
        execution.effects.push((execution.current, effect));
        let Execution { heap, shadows, memory, .. } = execution;
        let result = match retirement {
            Some(finalizer) => {
                heap.retire(Reclaimed { start, finalizer }, by(Verb::Retire), &view, shadows)
            }
            None => heap.free(start, by(Verb::Free), &view, shadows, memory),
        };
        if let Err(fault) = result {
            execution.fail(fault);
        }
    });
}

/// Gives the thread that is pinned.
pub fn pin() -> Handle {
    with(|execution| {
        let reused = execution.heap.reused;
        let thread = execution.thread_mut();
        if thread.pins == 0 {
            thread.views.current.join(&reused);
            thread.pinned_at = thread.views.current;
        }
        thread.pins += 1;
        Handle::new(execution, execution.current)
    })
}

/// Undoes one `pin`.
pub fn unpin(thread: Handle) {
    if let Some(thread) = thread.current_index() {
        with(|execution| {
            let view = *execution.view();
            execution.heap.unpinned.join(&view);
            execution.threads[thread].pins -= 1;
        });
    }
}
