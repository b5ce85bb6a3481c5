//! Keeping messages and labels short.

/// Cuts the middle out of a text of more than `most` characters.
pub(crate) fn clip(text: String, most: usize) -> String {
    let length = text.chars().count();
    if length <= most {
        return text;
    }
    let (head, tail) = (most / 2, (most - 1) / 2);
    text.chars().take(head).chain(['…']).chain(text.chars().skip(length - tail)).collect()
}
