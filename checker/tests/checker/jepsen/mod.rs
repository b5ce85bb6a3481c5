//! Jepsen runs: their spellings, their reading, and their verdicts at any length.

mod files;
mod reading;
mod runs;
mod verdicts;

use ghostlin_checker::{Error, Options, Reader, Report, Verdict, check};

fn judge(reader: Reader, file: impl AsRef<[u8]>) -> Result<Report, Error> {
    check(&reader.read(file.as_ref())?, &Options::default())
}

#[track_caller]
fn verdict(file: impl AsRef<[u8]>) -> Verdict {
    judge(Reader::new(), file).unwrap().verdict()
}

#[track_caller]
fn refused(file: impl AsRef<[u8]>, line: usize, cause: &str) {
    let error = judge(Reader::new(), file).unwrap_err();
    assert!(error.line() == Some(line) && error.cause().contains(cause), "{error}");
}

/// An entry's process, type, function and value, the first and last in EDN.
type Entry = (String, &'static str, &'static str, String);

/// The entries as `history.edn`, `history.txt`, `jepsen.log` and JSON.
fn spellings(entries: &[Entry]) -> [String; 4] {
    let json = |edn: &str| {
        let word = |word: &str| match word.strip_prefix(':') {
            Some(keyword) => format!("{keyword:?}"),
            None => word.replace("nil", "null"),
        };
        let spaced = edn.replace("#{", "[").replace('}', "]").replace('[', "[ ").replace(']', " ]");
        spaced
            .split_whitespace()
            .map(word)
            .collect::<Vec<_>>()
            .join(",")
            .replace("[,", "[")
            .replace(",]", "]")
    };
    let mut files = [const { String::new() }; 4];
    for (process, kind, f, value) in entries {
        let event = format!("{process}\t:{kind}\t:{f}\t{value}\n");
        files[0] += &format!("{{:type :{kind}, :process {process}, :f :{f}, :value {value}}}\n");
        files[1] += &event;
        files[2] += &format!(
            "2025-01-02 03:04:05,678{{GMT}}\tINFO\t[jepsen worker 0] jepsen.print: {event}"
        );
        files[3] += &format!(
            "{{\"type\":{kind:?},\"process\":{},\"f\":{f:?},\"value\":{}}}\n",
            json(process),
            json(value)
        );
    }
    files
}
