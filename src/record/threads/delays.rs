//! Seeded delays before atomic accesses, which keep operations open while others run.

pub(super) struct Delays(fastrand::Rng);

impl Delays {
    /// One access in this many yields the processor, which makes overlap where cores are few.
    const YIELD_ONE_IN: u32 = 256;
    /// One in this many spins, which widens a race between threads that have a core each.
    const SPIN_ONE_IN: u32 = 8;
    const LONGEST_SPIN: u32 = 64;

    pub fn new(seed: u64, thread: usize) -> Self {
        Self(fastrand::Rng::with_seed(seed.rotate_left(32) ^ thread as u64))
    }

    #[inline(never)]
    pub fn pause(&mut self) {
        match self.0.u32(..Self::YIELD_ONE_IN) {
            0 => std::thread::yield_now(),
            draw if draw % Self::SPIN_ONE_IN == 0 => {
                (0..self.0.u32(..Self::LONGEST_SPIN)).for_each(|_| std::hint::spin_loop());
            }
            _ => {}
        }
    }
}
