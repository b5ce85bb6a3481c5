//! Random runs, for programs that are too large to search.

use fastrand::Rng;

use super::Guide;
use crate::access::Access;
use crate::execution::Execution;
use crate::model::MAX_THREADS;
use crate::search::run::Run;

/// Makes the choices of one run.
pub(in crate::search) struct Sampler {
    random: Rng,
    manner: Manner,
    /// Both as they were at first, for a run that is thrown away and made again.
    start: (Rng, Manner),
}

#[derive(Clone)]
enum Manner {
    /// The chance in 16 that a choice is not the first option.
    Restless(u8),
    Pct(Box<Pct>),
}

/// Probabilistic concurrency testing for weak memory (Gao, Chakraborty and Kulahcioglu Ozkan,
/// ASPLOS 2023).
///
/// Threads run by random priority, and a load takes the oldest message that its thread's view
/// allows. A few reads, picked beforehand, are delayed behind all other threads, in a random
/// order, and then take any message.
#[derive(Clone)]
struct Pct {
    priorities: [u64; MAX_THREADS],
    /// The numbers of the reads to delay. A read's place in this list is its priority.
    delays: Vec<u32>,
    reads: u32,
    is_delayed: [bool; MAX_THREADS],
}

impl Sampler {
    fn random(seed: u64, sample: u64) -> Rng {
        Rng::with_seed(Rng::with_seed(seed).u64(..) ^ sample)
    }

    fn new(manner: Manner, random: Rng) -> Self {
        Self { start: (random.clone(), manner.clone()), random, manner }
    }

    pub fn restless(seed: u64, sample: u64) -> Self {
        let mut random = Self::random(seed, sample);
        Self::new(Manner::Restless(random.u8(1..=8)), random)
    }

    /// A run that delays up to `depth` of a program's first `reads` reads.
    pub fn pct(seed: u64, sample: u64, depth: u32, reads: u32) -> Self {
        let mut random = Self::random(seed, sample);
        let count = random.u32(..=depth.min(reads));
        let mut delays = random.choose_multiple(0..reads, count as usize);
        random.shuffle(&mut delays);
        let priorities = std::array::from_fn(|_| random.u64(u64::from(u32::MAX)..));
        let pct = Pct { priorities, delays, reads: 0, is_delayed: [false; MAX_THREADS] };
        Self::new(Manner::Pct(Box::new(pct)), random)
    }

    /// How many reads the run has had.
    pub fn reads(&self) -> u32 {
        match &self.manner {
            Manner::Restless(_) => 0,
            Manner::Pct(pct) => pct.reads,
        }
    }
}

impl Guide for Sampler {
    fn restart(&mut self, run: &mut Run) {
        (self.random, self.manner) = self.start.clone();
        run.path.clear();
    }

    fn poise(&mut self, thread: usize, access: &Access) {
        if let Manner::Pct(pct) = &mut self.manner
            && access.reads()
        {
            let delay = pct.delays.iter().position(|&read| read == pct.reads);
            pct.priorities[thread] = delay.map_or(pct.priorities[thread], |place| place as u64);
            pct.is_delayed[thread] = delay.is_some();
            pct.reads += 1;
        }
    }

    fn choose(&mut self, count: usize) -> usize {
        match self.manner {
            Manner::Restless(chance) if count > 1 && self.random.u8(..16) < chance => {
                self.random.usize(1..count)
            }
            Manner::Restless(_) => 0,
            Manner::Pct(_) => self.random.usize(..count),
        }
    }

    fn schedule(&mut self, poised: &[usize]) -> usize {
        match &self.manner {
            Manner::Restless(_) => self.choose(poised.len()),
            Manner::Pct(pct) => {
                (0..poised.len()).max_by_key(|&it| pct.priorities[poised[it]]).unwrap_or(0)
            }
        }
    }

    fn pick(&mut self, execution: &Execution, access: &Access, count: usize) -> usize {
        let Manner::Pct(pct) = &mut self.manner else { return self.choose(count) };
        // A loop without a hint may be waiting for fresh values.
        let is_long = execution.memory.events.len() > execution.settings.max_events / 4;
        match access {
            _ if std::mem::take(&mut pct.is_delayed[execution.current]) => {
                self.random.usize(..count)
            }
            Access::Load(_) if !is_long => count - 1,
            _ => 0,
        }
    }
}
