//! A search's place, as text.
//!
//! The first word says which reductions are off, and whether marked rounds wait. Each further word
//! is a choice: the option in use, and then `w` if its deferral is wanted.

use super::path::{Bookmark, Path};
use crate::reductions::Reductions;
use crate::settings::{Options, Settings};

pub(super) fn write(settings: &Settings, path: &Path) -> String {
    let head = format!("ghostlin-{}-{}", settings.reductions.off, settings.rounds_wait);
    let choices = path.bookmarks().map(|Bookmark { taken, wants_deferral }| {
        format!(" {taken}{}", if wants_deferral { "w" } else { "" })
    });
    std::iter::once(head).chain(choices).collect()
}

/// Gives `None` if the text is not a place.
pub(super) fn read(text: &str) -> Option<(Reductions, bool, Vec<Bookmark>)> {
    let mut words = text.split_whitespace();
    let (off, rounds_wait) = words.next()?.strip_prefix("ghostlin-")?.split_once('-')?;
    let bookmark = |word: &str| {
        let number = word.strip_suffix('w');
        Some(Bookmark {
            taken: number.unwrap_or(word).parse().ok()?,
            wants_deferral: number.is_some(),
        })
    };
    Some((
        Reductions { off: off.parse().ok()? },
        rounds_wait.parse().ok()?,
        words.map(bookmark).collect::<Option<_>>()?,
    ))
}

/// Whether a search can go on from `text`.
pub fn is_checkpoint(text: &str) -> bool {
    read(text).is_some()
}

pub(super) fn resumed(options: &Options) -> Option<(Reductions, bool, Vec<Bookmark>)> {
    read(options.checkpoints.as_ref()?.resume.as_deref()?)
}

/// Takes over what the search that is resumed had learnt.
pub(crate) fn resume_settings(options: &mut Options) {
    if let Some((reductions, rounds_wait, _)) = resumed(options) {
        (options.settings.reductions, options.settings.rounds_wait) = (reductions, rounds_wait);
    }
}
