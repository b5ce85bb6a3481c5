//! Atomic accesses by address. Memory always holds a location's newest value.

use ghostlin_engine::{Access, LocationId, Source};

use super::spinning;
use crate::linked::machine::{Engine, Word};
use crate::linked::memory::Verb;
use crate::linked::run::{self, Action, Atomic};

/// The location of a word that load buffering is about to reach early, if the guest could reach it now.
pub fn locate(address: usize) -> Option<LocationId> {
    let word = Some(Engine::word_at(address)).filter(|it| matches!(it.size, 1 | 2 | 4 | 8))?;
    // SAFETY: `locate` has checked the alignment and the bounds.
    let location = run::with(|run| run.locate(word.address, word.size, || unsafe { word.peek() }));
    location.ok().map(Engine::id_of)
}

impl Word {
    /// # Safety
    ///
    /// It is aligned, and the guest has asked for an access to it.
    #[inline(always)]
    pub unsafe fn peek(self) -> u64 {
        // SAFETY: the caller's promise. A crash is reported as the guest's.
        unsafe {
            match self.size {
                1 => (self.address as *const u8).read().into(),
                2 => (self.address as *const u16).read().into(),
                4 => (self.address as *const u32).read().into(),
                _ => (self.address as *const u64).read(),
            }
        }
    }

    /// # Safety
    ///
    /// As for `peek`.
    #[inline(always)]
    unsafe fn poke(self, value: u64) {
        // SAFETY: as in `peek`.
        unsafe {
            match self.size {
                1 => (self.address as *mut u8).write(value as u8),
                2 => (self.address as *mut u16).write(value as u16),
                4 => (self.address as *mut u32).write(value as u32),
                _ => (self.address as *mut u64).write(value),
            }
        }
    }

    /// Performs an access that a report shows as `describe` says, given whether it wrote. Gives the
    /// value that it found, and that.
    #[inline(always)]
    pub fn perform(
        self,
        access: Access,
        source: Source,
        describe: Option<&dyn Fn(bool) -> Action>,
    ) -> (u64, bool) {
        let Self { address, size } = self;
        // SAFETY: `locate` has checked the alignment.
        let location = run::checked(|run| run.locate(address, size, || unsafe { self.peek() }));
        let (found, wrote) = run::step(|machine| machine.access(location, access, source));
        run::checked(|run| {
            let before = run.values[location as usize];
            run.log(|| match describe {
                Some(describe) => describe(wrote),
                None => self.describe(&access, found, wrote, before),
            });
            run.check_atomic(
                address,
                size,
                if wrote { Verb::AtomicWrite } else { Verb::AtomicRead },
            )?;
            if wrote {
                let newest = run.rules().machine.newest(location);
                run.values[location as usize] = newest;
                // SAFETY: as above.
                unsafe { self.poke(newest) };
                if describe.is_none() && access.effect(found, false).0 != Some(found) {
                    run.thread().atomic_changes += 1;
                    spinning::note_progress(run);
                }
            }
            Ok(())
        });
        (found, wrote)
    }

    fn describe(self, access: &Access, found: u64, wrote: bool, newest: u64) -> Action {
        let (new, order) = access.effect(found, !wrote);
        Action::Atomic(Atomic {
            address: self.address,
            size: self.size,
            order,
            read: access.reads().then_some(found),
            wrote: new,
            expected: if let Access::Exchange(cas) = access { Some(cas.expected) } else { None },
            is_stale: access.reads() && found != newest,
            is_early: false,
        })
    }
}
