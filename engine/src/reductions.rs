//! The ways in which a search leaves out executions that can show nothing new.

/// One way to leave out executions. Each is on unless it is switched off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reduction {
    /// One interleaving for each execution, by sleep sets (Godefroid 1996) and source sets
    /// (Abdulla et al., POPL 2014). The others build on this one, and go off with it.
    Interleavings,
    /// A marked round that fails without effect ends its run (Kokologiannakis, Ren and Vafeiadis,
    /// FMCAD 2021).
    RetryRounds,
    /// A compare-and-swap that decides its round is not offered a value that fails it, like the
    /// confirming CAS of Kokologiannakis, Marmanis and Vafeiadis (CAV 2023).
    FailingReads,
    /// A waiting round that takes back its writes is repeated only if another thread saw them,
    /// like the zero-net-effect loops of Kokologiannakis, Ren and Vafeiadis.
    WaitingWrites,
    /// Threads that are alike run in one order (Kokologiannakis, Marmanis and Vafeiadis, PLDI 2024).
    Symmetry,
    /// Counts that nobody reads in between are not ordered (Aronis et al., TACAS 2018).
    CommutingWrites,
    /// The reads that open a marked round are one step, so that the other threads are not explored
    /// beside each round that is stuck. It builds on `RetryRounds`.
    Gates,
    /// A marked round that gets stuck is taken back, and the same run tries the next option. It
    /// builds on `Gates`, and leaves out runs but no execution.
    Rollback,
}

/// Which reductions are on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Reductions {
    pub(crate) off: u8,
}

impl Reductions {
    /// Whether `reduction` is on.
    #[inline]
    pub fn has(self, reduction: Reduction) -> bool {
        self.off & (1 << reduction as u8 | 1 << Reduction::Interleavings as u8) == 0
    }

    /// Switches `reduction` off.
    #[must_use]
    pub fn without(self, reduction: Reduction) -> Self {
        Self { off: self.off | 1 << reduction as u8 }
    }
}
