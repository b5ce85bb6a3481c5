//! Allocation, retirement and pins.

use std::alloc::Layout;
use std::ptr::NonNull;

use ghostlin_structures::__private::Finalizer;

use super::{Handle, step, with};
use crate::engine::state::{Execution, Reclaimed, Touch, Verb};
use crate::site::Source;
use crate::view::Join;

pub(super) fn finalize(Reclaimed { start, finalizer }: Reclaimed) -> NonNull<u8> {
    if let Some(finalizer) = finalizer {
        // SAFETY: the heap gives each retired block out once, after its grace period.
        unsafe { finalizer(start) };
    }
    start
}

pub(crate) fn allocate(layout: Layout, type_name: &'static str) -> NonNull<u8> {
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
    reused.map_or_else(|| with(|execution| execution.heap.allocate(layout, type_name)), finalize)
}

/// Frees a block, or with `retirement` retires it.
pub(crate) fn give_up(start: NonNull<u8>, retirement: Option<Option<Finalizer>>, source: Source) {
    step(|execution| {
        let (at, view) = (execution.tick(), *execution.view());
        let by = |verb| Touch { at, source, verb };
        let Execution { heap, footprints, .. } = execution;
        let result = match retirement {
            Some(finalizer) => {
                heap.retire(Reclaimed { start, finalizer }, by(Verb::Retire), &view, footprints)
            }
            None => heap.free(start, by(Verb::Free), &view, footprints),
        };
        if let Err(fault) = result {
            execution.fail(fault);
        }
    });
}

/// Gives the thread that is pinned.
pub(crate) fn pin() -> Handle {
    with(|execution| {
        let reused = execution.heap.reused;
        let thread = execution.thread_mut();
        if thread.pins == 0 {
            thread.views.current.join(&reused);
            thread.pinned_at = thread.views.current;
        }
        thread.pins += 1;
        Handle { execution: execution.id, index: execution.current }
    })
}

pub(crate) fn unpin(thread: Handle) {
    if thread.is_current() {
        with(|execution| {
            let view = *execution.view();
            execution.heap.unpinned.join(&view);
            execution.threads[thread.index].pins -= 1;
        });
    }
}
