//! A search's place, as text.
//!
//! The first word has the format's version, which reductions are off, and whether marked rounds
//! wait. It ends in `-e` if threads end with a write. Each further word is a choice: the option in
//! use, `w` if it is a backtrack point, and each of its plans after a slash.

use std::fmt;

use super::path::{Bookmark, Path};
use crate::reductions::Reductions;
use crate::settings::{Options, Settings};

/// Changes whenever the choices of some program come to be numbered differently.
const VERSION: &str = "v2";

/// Why a search cannot go on from a text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CheckpointError {
    /// It is no checkpoint of ours.
    Foreign,
    /// Another release wrote it, whose choices were others.
    OtherRelease,
}

impl fmt::Display for CheckpointError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Foreign => "is not a checkpoint of ghostlin-loom; loom's own cannot be resumed",
            Self::OtherRelease => {
                "is from another release of ghostlin-loom; delete it to start afresh"
            }
        })
    }
}

struct Checkpoint {
    reductions: Reductions,
    rounds_wait: bool,
    watches_ends: bool,
    place: Vec<Bookmark>,
}

pub(super) fn write(settings: &Settings, path: &Path) -> String {
    let ends = if settings.watches_ends { "-e" } else { "" };
    let head =
        format!("ghostlin-{VERSION}-{}-{}{ends}", settings.reductions.off, settings.rounds_wait);
    let choices = path.bookmarks().map(|Bookmark { taken, is_backtrack_point, plans }| {
        let plans: String = plans.iter().map(|plan| format!("/{plan}")).collect();
        format!(" {taken}{}{plans}", if is_backtrack_point { "w" } else { "" })
    });
    std::iter::once(head).chain(choices).collect()
}

fn read(text: &str) -> Result<Checkpoint, CheckpointError> {
    let mut words = text.split_whitespace();
    let head = words.next().and_then(|it| it.strip_prefix("ghostlin-")?.split_once('-'));
    let (version, settings) = head.ok_or(CheckpointError::Foreign)?;
    if version != VERSION {
        return Err(CheckpointError::OtherRelease);
    }
    let bookmark = |word: &str| {
        let mut parts = word.split('/');
        let word = parts.next()?;
        let plans = parts.map(str::parse).collect::<Result<_, _>>().ok()?;
        let number = word.strip_suffix('w');
        let taken = number.unwrap_or(word).parse().ok()?;
        Some(Bookmark { taken, is_backtrack_point: number.is_some(), plans })
    };
    let (settings, watches_ends) =
        settings.strip_suffix("-e").map_or((settings, false), |it| (it, true));
    let checkpoint = settings.split_once('-').and_then(|(off, rounds_wait)| {
        Some(Checkpoint {
            reductions: Reductions { off: off.parse().ok()? },
            rounds_wait: rounds_wait.parse().ok()?,
            watches_ends,
            place: words.map(bookmark).collect::<Option<_>>()?,
        })
    });
    checkpoint.ok_or(CheckpointError::Foreign)
}

/// Checks that a search can go on from `text`.
pub fn validate_checkpoint(text: &str) -> Result<(), CheckpointError> {
    read(text).map(drop)
}

fn resumed(options: &Options) -> Option<Checkpoint> {
    read(options.checkpoints.as_ref()?.resume.as_deref()?).ok()
}

/// The path of a search's first run.
pub(super) fn start(options: &Options) -> Path {
    resumed(options).map_or_else(Path::default, |checkpoint| Path::resume(checkpoint.place))
}

/// Takes over what the search that is resumed had learnt.
pub(crate) fn resume_settings(options: &mut Options) {
    if let Some(Checkpoint { reductions, rounds_wait, watches_ends, .. }) = resumed(options) {
        (options.settings.reductions, options.settings.rounds_wait) = (reductions, rounds_wait);
        options.settings.watches_ends = watches_ends;
    }
}
