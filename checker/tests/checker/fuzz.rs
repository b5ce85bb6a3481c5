//! Mutated files must give an error or a verdict, and never a panic.

use std::panic::catch_unwind;

use fastrand::Rng;
use ghostlin_checker::{History, Options, check};

use crate::formats::SAMPLES;
use crate::rounds;

const PIECES: &[&str] = &[
    "[",
    "]",
    "{",
    "}",
    "(",
    ")",
    "\"",
    "\\",
    "#",
    "#_",
    "#{",
    ":",
    ";",
    ",",
    "\n",
    "\r",
    " ",
    "-",
    "0",
    "1",
    "2",
    "é",
    "\0",
    "nil",
    "null",
    "1e999",
    "4294967295",
    "18446744073709551615",
    ":ok",
    ":info",
    ":cas",
    "pop",
    "return",
    "\\u",
];

fn mutate(file: &mut Vec<u8>, rng: &mut Rng) {
    let at = rng.usize(..=file.len());
    let span = at..file.len().min(at + rng.usize(..6));
    let mut lines: Vec<Vec<u8>> =
        file.split_inclusive(|&byte| byte == b'\n').map(<[u8]>::to_vec).collect();
    match rng.u8(..8) {
        0 => file.truncate(at),
        1 => drop(file.drain(span)),
        2 => file.insert(at, rng.u8(..)),
        3 if !lines.is_empty() => {
            let line = lines.remove(rng.usize(..lines.len()));
            (0..rng.u8(..3)).for_each(|_| lines.insert(rng.usize(..=lines.len()), line.clone()));
            *file = lines.concat();
        }
        4 | 5 => file[at..]
            .iter_mut()
            .find(|byte| byte.is_ascii_digit())
            .into_iter()
            .for_each(|digit| *digit = rng.u8(b'0'..b'4')),
        _ => drop(file.splice(span, PIECES[rng.usize(..PIECES.len())].bytes())),
    }
}

/// Returns whether the file got as far as a verdict.
fn exercise(file: &[u8]) -> bool {
    let Ok(history) = History::read(file) else { return false };
    let Ok(report) = check(&history, &Options::default()) else { return false };
    assert!(report.display(&history).to_string().starts_with(&report.verdict().to_string()));
    report.write_html(&history, std::io::sink()).unwrap();

    let mut written = Vec::new();
    history.write(&mut written).unwrap();
    if !history.is_empty() {
        let reread = History::read(&written[..]).unwrap();
        assert_eq!(check(&reread, &Options::default()).unwrap().verdict(), report.verdict());
    }
    true
}

#[test]
fn mutated_files() {
    let mut verdicts = 0;
    for seed in 0..rounds(30_000) {
        let rng = &mut Rng::with_seed(seed);
        let mut file = SAMPLES[rng.usize(..SAMPLES.len())].0.as_bytes().to_vec();
        (0..rng.u8(1..5)).for_each(|_| mutate(&mut file, rng));
        let outcome = catch_unwind(|| exercise(&file));
        verdicts +=
            u64::from(outcome.unwrap_or_else(|_| panic!("seed {seed}: {}", file.escape_ascii())));
    }
    assert!(verdicts > rounds(3_000), "only {verdicts} files were read");
}
