//! Jepsen runs: their spellings, their reading, and their verdicts at any length.

mod files;
mod messages;
mod reading;
mod runs;
mod values;
mod verdicts;

use ghostlin_checker::{Error, Options, Reader, Report, Verdict, check};
use runs::{Entry, spellings};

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
