//! Copies the gallery's sources, and plants in them the wrong lines of [`edits`].
//!
//! Each becomes `if planted { wrong } else { right }` on the line where it stood. So one copy of a
//! structure serves all its faults, and a report's line numbers are those of the real source.

mod edits;

use std::cmp::Reverse;
use std::path::{Path, PathBuf};
use std::{env, fs};

use edits::{EDITS, Edit};

const GALLERY: &str = "../src/gallery";
const MARKED_LIST: &str = "src/specimens/gallery/marked_list.rs";

fn plant(module: &str, source: &str) -> String {
    let mut insertions = Vec::new();
    for Edit { when, at, wrong, .. } in EDITS.iter().filter(|it| it.modules.contains(&module)) {
        let (before, rest) = at.split_once('«').expect("an edit marks what it replaces");
        let (right, after) = rest.split_once('»').expect("an edit marks what it replaces");
        let text = [before, right, after].concat();
        let [(found, _)] = source.match_indices(&text).collect::<Vec<_>>()[..] else {
            panic!("`{text}` must occur once in {module}.rs; see loom-tests/build/edits.rs");
        };
        let start = found + before.len();
        let switch = format!("(if super::is_planted(super::Change::{when}) {{ {wrong} }} else {{ ");
        insertions.push((start, Reverse(right.len()), switch));
        insertions.push((start + right.len(), Reverse(usize::MAX), " })".to_owned()));
    }
    // An edit that holds another opens first.
    insertions.sort();
    let mut planted = source.to_owned();
    insertions.iter().rev().for_each(|(at, _, text)| planted.insert_str(*at, text));
    planted
}

fn main() {
    println!("cargo::rerun-if-changed={GALLERY}\ncargo::rerun-if-changed={MARKED_LIST}");
    let out = PathBuf::from(env::var_os("OUT_DIR").unwrap());
    let gallery = fs::read_dir(GALLERY).unwrap().map(|entry| entry.unwrap().path());
    let mut sources: Vec<_> = gallery.filter(|path| !path.ends_with("mod.rs")).collect();
    sources.push(Path::new(MARKED_LIST).to_owned());
    sources.sort();

    let mut modules = String::new();
    for source in sources {
        let module = source.file_stem().unwrap().to_str().unwrap();
        let copy = out.join(source.file_name().unwrap());
        fs::write(&copy, plant(module, &fs::read_to_string(&source).unwrap())).unwrap();
        // Lints are for the originals.
        modules += &format!("#[allow(warnings, clippy::all)] #[path = {copy:?}] mod {module};\n");
    }
    fs::write(out.join("modules.rs"), modules).unwrap();
}
