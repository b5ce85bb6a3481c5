//! Other programs' lines, which a history file may hold between its entries.

/// Whether a trimmed line is blank, a comment or a log message. Anything else between two entries
/// may be a damaged entry, and skipping that could change the verdict.
pub(super) fn is_noise(line: &[u8]) -> bool {
    line.is_empty() || is_comment(line) || is_log_line(line)
}

pub(super) fn is_comment(line: &[u8]) -> bool {
    matches!(line, [b'#'] | [b'#', b' ' | b'\t' | b'#', ..] | [b'/', b'/', ..] | [b';', ..])
}

/// Whether a line starts with a date, a time of day or a log level, perhaps in brackets.
pub(super) fn is_log_line(line: &[u8]) -> bool {
    const LEVELS: [&str; 9] =
        ["trace", "debug", "info", "notice", "warn", "warning", "error", "fatal", "critical"];
    let line = line.strip_prefix(b"[").unwrap_or(line);
    let word = &line[..line.iter().take_while(|byte| byte.is_ascii_alphabetic()).count()];
    let has_shape = |shape: &str| {
        line.len() >= shape.len()
            && shape.bytes().zip(line).all(|(want, &byte)| {
                if want == b'0' { byte.is_ascii_digit() } else { want == byte }
            })
    };
    LEVELS.iter().any(|level| word.eq_ignore_ascii_case(level.as_bytes()))
        || ["0000-00-00", "0000/00/00", "00:00:00"].into_iter().any(has_shape)
}
