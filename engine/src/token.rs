//! A short text that names one execution.

use std::fmt;
use std::str::FromStr;

use crate::reductions::{Reduction, Reductions};
use crate::search::Plan;
use crate::settings::LoopLimits;

/// Changes whenever the choices of some program come to be numbered differently.
const VERSION: &str = "v2";

/// The choices that lead to one execution on the views engine, such as `r1-v2-4.1-9.2`.
///
/// It fits only the program that it came from. A token of an older release is tried, and if it does
/// not make a failure again, the verdict is `unknown`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Replay {
    /// It lacks today's version.
    pub(crate) is_old: bool,
    pub(crate) loops: LoopLimits,
    pub(crate) reductions: Reductions,
    pub(crate) reuse_nodes: bool,
    pub(crate) schedule_bound: Option<u32>,
    pub(crate) spurious_failures: u32,
    /// How many waits could end spuriously, and how many could run out, unless as by default.
    pub(crate) early_waits: Option<(usize, u32)>,
    /// The thread that was suspended, and before which of its accesses.
    pub(crate) suspension: Option<(usize, u32)>,
    pub(crate) watches_ends: bool,
    /// Each thread that was woken at a gate, and after how many switches.
    pub(crate) wakes: Vec<(usize, u32)>,
    /// The plans of load buffering, each with the position of its choice.
    pub(crate) plans: Vec<(usize, Plan)>,
    /// The position and option of each choice that is not the first option.
    pub(crate) deviations: Vec<(usize, u32)>,
}

impl Replay {
    pub(crate) fn option_at(&self, position: usize) -> u32 {
        self.deviations.iter().find(|(at, _)| *at == position).map_or(0, |&(_, option)| option)
    }

    pub(crate) fn plan_at(&self, position: usize) -> Option<&Plan> {
        self.plans.iter().find(|(at, _)| *at == position).map(|(_, plan)| plan)
    }

    /// How many choices a run must make to use all of it.
    pub(crate) fn length(&self) -> usize {
        let positions =
            self.deviations.iter().map(|it| it.0).chain(self.plans.iter().map(|it| it.0));
        positions.max().map_or(0, |last| last.saturating_add(1))
    }
}

impl fmt::Display for Replay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let reduced = self.reductions.has(Reduction::Interleavings);
        let search = if reduced { "r" } else { "f" };
        let reuse = if self.reuse_nodes { "u" } else { "" };
        write!(f, "{search}{reuse}{}", self.spurious_failures)?;
        if !self.is_old {
            write!(f, "-{VERSION}")?;
        }
        if reduced && self.reductions.off != 0 {
            write!(f, "-x{}", self.reductions.off)?;
        }
        if let Some(bound) = self.schedule_bound {
            write!(f, "-t{bound}")?;
        }
        if let Some((wakeups, timeouts)) = self.early_waits {
            write!(f, "-w{wakeups}.{timeouts}")?;
        }
        if let Some((thread, access)) = self.suspension {
            write!(f, "-s{thread}.{access}")?;
        }
        if self.watches_ends {
            write!(f, "-e")?;
        }
        if self.loops != LoopLimits::default() {
            write!(f, "-l{}.{}", self.loops.unroll, self.loops.spin_limit)?;
            self.loops.retries.iter().try_for_each(|retries| write!(f, "-c{retries}"))?;
        }
        self.wakes.iter().try_for_each(|(thread, switches)| write!(f, "-g{thread}.{switches}"))?;
        self.plans.iter().try_for_each(|(position, plan)| write!(f, "-p{position}.{plan}"))?;
        self.deviations.iter().try_for_each(|(position, option)| write!(f, "-{position}.{option}"))
    }
}

/// A text that is not a [`Replay`] token.
#[derive(Clone, Debug)]
pub struct ReplayError {
    part: String,
}

impl fmt::Display for ReplayError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "`{}` does not belong in a replay token, which looks like `r1-v2-4.1-9.2`",
            self.part
        )
    }
}

impl std::error::Error for ReplayError {}

impl FromStr for Replay {
    type Err = ReplayError;

    fn from_str(text: &str) -> Result<Self, ReplayError> {
        let error = |part: &str| ReplayError { part: part.to_owned() };
        let pair = |part: &str| {
            let numbers =
                part.split_once('.').and_then(|(a, b)| a.parse().ok().zip(b.parse().ok()));
            numbers.ok_or_else(|| error(part))
        };
        let mut parts = text.split('-').peekable();
        let head = parts.next().unwrap_or_default();
        let rest = head.strip_prefix(['r', 'f']).ok_or_else(|| error(head))?;
        let spurious = rest.strip_prefix('u').unwrap_or(rest);
        let is_old = parts.next_if_eq(&VERSION).is_none();
        let reductions = match parts.next_if(|part| part.starts_with('x')) {
            _ if head.starts_with('f') => Reductions::default().without(Reduction::Interleavings),
            Some(part) => Reductions { off: part[1..].parse().map_err(|_| error(part))? },
            None => Reductions::default(),
        };
        let mut field = |letter| parts.next_if(|part| part.starts_with(letter)).map(|it| &it[1..]);
        let number = |part: &str| part.parse().map_err(|_| error(part));
        let schedule_bound = field('t').map(number).transpose()?;
        let early_waits = field('w').map(pair).transpose()?;
        let suspension = field('s').map(pair).transpose()?;
        let watches_ends = match field('e') {
            Some(rest) if !rest.is_empty() => return Err(error(&format!("e{rest}"))),
            mark => mark.is_some(),
        };
        let mut loops = LoopLimits::default();
        if let Some((unroll, spin_limit)) = field('l').map(pair).transpose()? {
            (loops.unroll, loops.spin_limit) = (unroll as u32, spin_limit);
        }
        loops.retries = field('c').map(number).transpose()?;
        let wakes = std::iter::from_fn(|| field('g')).map(pair).collect::<Result<_, _>>()?;
        let plan = |part: &str| {
            let parsed = part.split_once('.').and_then(|(a, b)| a.parse().ok().zip(b.parse().ok()));
            parsed.ok_or_else(|| error(part))
        };
        let plans = std::iter::from_fn(|| field('p')).map(plan).collect::<Result<_, _>>()?;
        Ok(Self {
            wakes,
            plans,
            is_old,
            loops,
            reductions,
            reuse_nodes: rest.starts_with('u'),
            spurious_failures: spurious.parse().map_err(|_| error(head))?,
            schedule_bound,
            early_waits,
            suspension,
            watches_ends,
            deviations: parts.map(pair).collect::<Result<_, _>>()?,
        })
    }
}
