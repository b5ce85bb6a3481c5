//! Running a model.

use std::cell::RefCell;
use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;
use std::{env, fs, io};

use ghostlin_engine::{
    Checkpoints, Client, Fault, LoopLimits, Options, Replay, Settings, Strategy, explore,
    validate_checkpoint,
};

use crate::report::{self, REPLAY, notice};

/// Explores every execution of `program`, as far as the `LOOM_*` variables allow.
///
/// # Panics
///
/// With a report, if an execution fails.
#[track_caller]
pub fn model<F: Fn() + Send + Sync + 'static>(program: F) {
    Builder::new().check(program);
}

/// How to explore a model. Each field starts from the variable that it names.
#[derive(Debug)]
#[non_exhaustive]
pub struct Builder {
    /// The most threads, the first included: 5 unless it is set, and at most 16.
    pub max_threads: usize,
    /// The most reads and yields in one execution; more panic. `LOOM_MAX_BRANCHES`, or 1,000.
    pub max_branches: usize,
    /// Stops after this many executions. `LOOM_MAX_PERMUTATIONS`.
    pub max_permutations: Option<usize>,
    /// Stops after this long. `LOOM_MAX_DURATION`, in seconds.
    pub max_duration: Option<Duration>,
    /// Covers the executions with at most this many preemptions. `LOOM_MAX_PREEMPTIONS`.
    pub preemption_bound: Option<usize>,
    /// Keeps the search's place in this file, and goes on from there. `LOOM_CHECKPOINT_FILE`.
    pub checkpoint_file: Option<PathBuf>,
    /// How many runs lie between two checkpoints. `LOOM_CHECKPOINT_INTERVAL`, or 20,000.
    pub checkpoint_interval: usize,
    /// Explores nothing before [`explore`](crate::explore) is called.
    pub expect_explicit_explore: bool,
    /// `LOOM_LOCATION`. Source lines cost nothing here, so reports always have them.
    pub location: bool,
    /// Prints what the search covered. `LOOM_LOG`.
    pub log: bool,
    /// Not in loom: how many cores to use. `GHOSTLIN_WORKERS`, or 1, so that executions run one
    /// after another.
    pub workers: usize,
    /// Not in loom: how many weak compare-and-swaps may fail spuriously in one execution.
    /// `GHOSTLIN_SPURIOUS_FAILURES`, or 0.
    pub spurious_failures: u32,
    /// Not in loom: how many waits on a `Condvar` or in `park` may end spuriously in one execution.
    /// `GHOSTLIN_SPURIOUS_WAKEUPS`, or 0.
    pub spurious_wakeups: u32,
    /// Not in loom: how many timed waits may run out in one execution while other threads could go
    /// on. `GHOSTLIN_TIMEOUTS`, or 0, with which none ever runs out.
    pub timeouts: u32,
    /// Not in loom: how many repeated rounds of a loop are explored in full, if its thread's state
    /// does not repeat. `GHOSTLIN_UNROLL`, or 2.
    pub unroll: u32,
    /// Not in loom: for how many rounds it is then run on, to see whether it ends by itself.
    /// `GHOSTLIN_SPIN_LIMIT`, or 1,024.
    pub spin_limit: u32,
    /// Not in loom: how often an execution may retry a compare-and-swap in loops without
    /// `yield_now`. `GHOSTLIN_RETRIES`, or no bound.
    pub retries: Option<u32>,
    /// Not in loom: whether a relaxed access may pass an earlier relaxed load of its thread.
    /// `GHOSTLIN_LOAD_BUFFERING=1`, or off.
    pub load_buffering: bool,
}

fn variable<T: FromStr>(name: &str) -> Option<T> {
    let text = env::var_os(name)?;
    let value = text.to_str().and_then(|text| text.trim().parse().ok());
    Some(
        value.unwrap_or_else(|| {
            panic!("invalid value for `{name}`: {text:?} is not a whole number")
        }),
    )
}

/// Tells the models of a test run apart, so that a replay token is given only to its own.
fn next_tag(program: &'static str) -> String {
    thread_local!(static RUNS: RefCell<HashMap<&'static str, u32>> = RefCell::default());
    let nth =
        RUNS.with_borrow_mut(|runs| *runs.entry(program).and_modify(|nth| *nth += 1).or_default());
    format!("{:06x}", BuildHasherDefault::<DefaultHasher>::new().hash_one((program, nth)) >> 40)
}

struct Model<F> {
    program: F,
    tag: String,
}

impl<F: Fn() + Send + Sync + 'static> Client for Model<F> {
    type Error = Fault;

    fn run(&self) {
        (self.program)();
    }

    fn how_to_replay(&self, token: &Replay) -> String {
        report::how_to_replay(&self.tag, token)
    }
}

fn checkpoints(path: &Path, interval: usize) -> Checkpoints {
    let name = path.display().to_string();
    let resume = match fs::read_to_string(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => None,
        Err(error) => panic!("cannot read the checkpoint {name}: {error}"),
        Ok(text) if text.trim().is_empty() => None,
        Ok(text) => {
            validate_checkpoint(&text).unwrap_or_else(|error| panic!("{name} {error}"));
            notice(format_args!(
                "going on from {name}; the executions before it are not run again"
            ));
            Some(text)
        }
    };
    let path = path.to_owned();
    let save = move |text: &str| {
        let mut draft = path.clone().into_os_string();
        draft.push(".new");
        if let Err(error) = fs::write(&draft, text).and_then(|()| fs::rename(&draft, &path)) {
            notice(format_args!("cannot write the checkpoint {name}: {error}"));
        }
    };
    Checkpoints { resume, interval: interval.max(1) as u64, save: Arc::new(save) }
}

impl Builder {
    /// The defaults, and what the variables say.
    ///
    /// # Panics
    ///
    /// If a variable that should hold a number does not.
    pub fn new() -> Self {
        let loops = LoopLimits::default();
        Self {
            max_threads: crate::MAX_THREADS,
            max_branches: variable("LOOM_MAX_BRANCHES").unwrap_or(1_000),
            max_permutations: variable("LOOM_MAX_PERMUTATIONS"),
            max_duration: variable("LOOM_MAX_DURATION").map(Duration::from_secs),
            preemption_bound: variable("LOOM_MAX_PREEMPTIONS"),
            checkpoint_file: env::var_os("LOOM_CHECKPOINT_FILE").map(PathBuf::from),
            checkpoint_interval: variable("LOOM_CHECKPOINT_INTERVAL").unwrap_or(20_000),
            expect_explicit_explore: false,
            location: env::var_os("LOOM_LOCATION").is_some(),
            log: env::var_os("LOOM_LOG").is_some(),
            workers: variable("GHOSTLIN_WORKERS").unwrap_or(1),
            spurious_failures: variable("GHOSTLIN_SPURIOUS_FAILURES").unwrap_or(0),
            spurious_wakeups: variable("GHOSTLIN_SPURIOUS_WAKEUPS").unwrap_or(0),
            timeouts: variable("GHOSTLIN_TIMEOUTS").unwrap_or(0),
            unroll: variable("GHOSTLIN_UNROLL").unwrap_or(loops.unroll),
            spin_limit: variable("GHOSTLIN_SPIN_LIMIT").unwrap_or(loops.spin_limit),
            retries: variable("GHOSTLIN_RETRIES"),
            load_buffering: Settings::load_buffering_variable().unwrap_or_else(|it| panic!("{it}")),
        }
    }

    /// Sets [`checkpoint_file`](#structfield.checkpoint_file).
    pub fn checkpoint_file(&mut self, file: &str) -> &mut Self {
        self.checkpoint_file = Some(file.into());
        self
    }

    fn options(&self) -> Options {
        let defaults = Settings::default();
        assert!(
            self.max_threads <= defaults.max_threads,
            "`max_threads` can be at most {}",
            defaults.max_threads
        );
        let settings = Settings {
            spurious_failures: self.spurious_failures,
            spurious_wakeups: self.spurious_wakeups,
            timeouts: Some(self.timeouts).filter(|&most| most > 0),
            explores_from_start: !self.expect_explicit_explore,
            max_threads: self.max_threads,
            // Stores and fences are no branches.
            max_events: self.max_branches.saturating_mul(4).max(defaults.max_events),
            loops: LoopLimits {
                unroll: self.unroll,
                spin_limit: self.spin_limit.max(8),
                retries: self.retries,
            },
            max_branches: self.max_branches,
            load_buffering: self.load_buffering,
            ..defaults
        };
        let bound = self.preemption_bound.map(|bound| u32::try_from(bound).unwrap_or(u32::MAX));
        Options {
            strategy: bound.map_or(Strategy::Exhaustive, Strategy::Schedules),
            settings,
            max_executions: self.max_permutations.map(|most| most as u64),
            timeout: self.max_duration,
            workers: NonZero::new(self.workers.max(1)),
            ..Options::default()
        }
    }

    /// Explores `program`.
    ///
    /// # Panics
    ///
    /// With a report, if an execution fails, or passes `max_branches` or `max_threads`.
    #[track_caller]
    pub fn check<F: Fn() + Send + Sync + 'static>(&self, program: F) {
        let (mut options, tag) = (self.options(), next_tag(std::any::type_name::<F>()));
        let replay = env::var(REPLAY).unwrap_or_default();
        match replay.split_once(':') {
            None if !replay.is_empty() => {
                panic!("{REPLAY} must look like `3fa9c1:r0-v2-4.1`, not `{replay}`")
            }
            Some((of, token)) if of == tag => {
                options
                    .replay(token.parse().unwrap_or_else(|error| panic!("in {REPLAY}: {error}")));
                notice(format_args!("replaying one execution"));
            }
            _ => {
                options.checkpoints = self
                    .checkpoint_file
                    .as_deref()
                    .map(|path| checkpoints(path, self.checkpoint_interval))
            }
        }
        let findings = explore(&options, Arc::new(Model { program, tag: tag.clone() }));
        if let Some(failure) = report::failure(&findings, &options, &tag) {
            panic!("{failure}");
        }
        report::coverage(&findings, &options, self.log);
    }
}

impl Default for Builder {
    fn default() -> Self {
        Self::new()
    }
}
