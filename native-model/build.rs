//! Copies the real source, with `crate::host` for `std`, its constants shrunk and faults planted.
//!
//! Each edit must match exactly once, so the build fails rather than explore something else.

use std::path::{Path, PathBuf};
use std::{env, fs};

use regex_lite::Regex;

enum Edit {
    /// Gives the named constant another value.
    Shrink(&'static str, usize),
    Replace(&'static str, &'static str),
    /// In a run with the named fault, the first expression gives way to the second.
    Plant(&'static str, &'static str, &'static str),
    /// Leaves out all from the first text up to the second.
    Cut(&'static str, &'static str),
}

use Edit::{Cut, Plant, Replace, Shrink};

const FILES: &[(&str, &[Edit])] = &[
    (
        "backend/native/reclaim.rs",
        &[
            Shrink("BATCH", 2),
            Shrink("SIGHTINGS", 1),
            Shrink("IDLE_ROUNDS", 3),
            Shrink("GENERATIONS", 2),
            Plant(
                "no grace period",
                "hand_over(batch, &self.guard)",
                "unsafe { finalize::expire(batch) }",
            ),
            Plant(
                "an exit forgets its batch",
                "defer(self.batch.take(), &self.handle.pin())",
                "()",
            ),
        ],
    ),
    (
        "backend/native/finalize.rs",
        &[Plant(
            "finalizers do not acquire",
            "WAITING.swap(ptr::null_mut(), Acquire)",
            "WAITING.swap(ptr::null_mut(), Relaxed)",
        )],
    ),
    (
        "backend/native/pool.rs",
        &[
            Shrink("CLASSES", 8),
            Shrink("CHAIN_LENGTH", 2),
            Shrink("DEPOT_CHAINS", 1),
            Shrink("LONGEST_RUN", 2),
            Replace("self.fresh.get() / 16", "self.fresh.get()"),
            Replace("[const { Depot {", "[(); CLASSES].map(|()| { Depot {"),
            Replace("Mutex::new(Vec::new()) } }; CLASSES]", "Mutex::new(Vec::new()) } })"),
            Plant(
                "the depot keeps what it gives",
                "chains.pop()",
                "chains.last().map(|chain| FullChain(chain.0))",
            ),
            Plant("a busy depot loses a chain", "Some(chain),", "None,"),
        ],
    ),
    ("sync/park.rs", &[]),
    (
        "sync/room.rs",
        &[Plant(
            "any return from park is a wake-up",
            "!park(&mut round, deadline)",
            "if park(&mut round, deadline) { return true } else { true }",
        )],
    ),
    (
        "sync/futex.rs",
        &[
            Shrink("ROOM_COUNT", 1),
            Replace(", const_unless_loom}", "}"),
            Cut("impl Futex<DefaultBackend>", "impl<B: Backend> Futex<B>"),
            Plant(
                "the last look is outside the lock",
                "sleep_in(self.shared_room(), request, deadline, must_sleep)",
                "!must_sleep() || sleep_in(self.shared_room(), request, deadline, || true)",
            ),
        ],
    ),
    ("queue/patience.rs", &[Shrink("SPINS", 1), Shrink("MOST_CREDIT", 64)]),
    ("queue/turn_sequencer.rs", &[]),
    ("queue/spsc.rs", &[]),
    ("queue/mpmc/mod.rs", &[]),
    ("queue/mpmc/blocking.rs", &[]),
    ("queue/mpmc/ring.rs", &[]),
    ("queue/mpmc/ticket.rs", &[]),
    (
        "queue/mpmc/sleepers.rs",
        &[Plant(
            "the look for sleepers is relaxed",
            "self.asleep[side as usize].load(SeqCst)",
            "self.asleep[side as usize].load(Relaxed)",
        )],
    ),
    ("drain.rs", &[]),
    (
        "search/mod.rs",
        &[Replace("pub mod list;", ""), Replace("pub use list::{HarrisList, MichaelList};", "")],
    ),
    (
        "search/link.rs",
        &[
            Replace(", const_unless_loom}", "}"),
            Cut("impl<N> MarkedLink<N, DefaultBackend>", "impl<N: Target, B: Backend> MarkedLink"),
        ],
    ),
    (
        "search/index/block.rs",
        &[
            Replace("if B::exploring() { EXPLORED_LIMITS } else { LIMITS }", "EXPLORED_LIMITS"),
            Plant("a branch is replaced unfrozen", "slot.freeze()", "slot.load()"),
        ],
    ),
    (
        "search/skiplist/indexed.rs",
        &[
            Replace("self.index.is_empty() && self.len() < FEWEST_INDEXED", "false"),
            Plant("the index is trusted", "(!at.edge.is_marked()).then_some(at)", "Some(at)"),
        ],
    ),
    (
        "search/skiplist/length.rs",
        &[Cut("/// Threads take the stripes", "\0"), Replace("own_stripe()", "0")],
    ),
    (
        "search/skiplist/upkeep.rs",
        &[Plant(
            "an inserter leaves its removed node",
            "comes_second(claim.node()).then(|| self.lower(claim, path))",
            "comes_second(claim.node()).then_some(false)",
        )],
    ),
];

/// A folder that is copied whole. Only its files with edits are listed above.
const WHOLE: &str = "search";
const SOURCE: &str = "../structures/src";

impl Edit {
    fn apply(&self, source: &str) -> String {
        let replace = |old: &str, new: &str| {
            assert!(source.matches(old).count() == 1, "`{old}` must occur exactly once");
            source.replace(old, new)
        };
        match *self {
            Shrink(name, value) => {
                let constant = Regex::new(&format!(r"(const {name}: \w+ = ).*;")).unwrap();
                let found = constant.captures(source).unwrap_or_else(|| panic!("no `{name}`"));
                replace(&found[0], &format!("{}{value};", &found[1]))
            }
            Replace(old, new) => replace(old, new),
            Plant(fault, right, wrong) => {
                let [yes, no] = [wrong, right].map(|it| it.trim_end_matches(','));
                let choice =
                    format!("if crate::host::has_fault({fault:?}) {{ {yes} }} else {{ {no} }}");
                replace(right, &format!("({choice}){}", &right[no.len()..]))
            }
            Cut(from, to) => {
                let rest = &source[source.find(from).unwrap_or_else(|| panic!("no `{from}`"))..];
                replace(&rest[..rest.find(to).unwrap_or(rest.len())], "")
            }
        }
    }
}

/// Makes the file's statics last for one execution and its `std` the host, and leaves out its tests.
fn on_the_host(source: &str) -> String {
    let source =
        &Regex::new(r"#\[(test|cfg\(test\))]").unwrap().replace_all(source, "#[cfg(false)]");
    let statics = Regex::new(r"(?ms)^static (\w+):.*?;$").unwrap();
    // The first is made last, and so dropped first: it may use those below it.
    let create = statics
        .captures_iter(source)
        .fold(String::new(), |later, found| format!("{}.create(); {later}", &found[1]));
    let source = statics.replace_all(source, "per_execution! { $0 }");
    format!("{source}\nuse crate::host as std;\npub fn create_statics() {{ {create} }}\n")
}

/// Copies a file, or all that a folder holds.
fn copy(path: &Path, edits: &[Edit], out: &Path) {
    let (real, target) = (Path::new(SOURCE).join(path), out.join(path));
    println!("cargo::rerun-if-changed={}", real.display());
    if let Ok(folder) = real.read_dir() {
        return folder.for_each(|entry| copy(&path.join(entry.unwrap().file_name()), edits, out));
    }
    let source = fs::read_to_string(&real).unwrap_or_else(|error| panic!("{real:?}: {error}"));
    let source = edits.iter().fold(source, |source, edit| edit.apply(&source));
    fs::create_dir_all(target.parent().unwrap()).unwrap();
    fs::write(target, on_the_host(&source)).unwrap();
}

fn main() {
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets it"));
    copy(Path::new(WHOLE), &[], &out);
    for (file, edits) in FILES {
        copy(Path::new(file), edits, &out);
        let copy = out.join(file);

        // `#[path]` takes only a literal, so the declaration is generated too.
        let path = Path::new(file.trim_end_matches("/mod.rs"));
        let name = path.file_stem().unwrap().display();
        let lints = "#[allow(unused, clippy::all, clippy::undocumented_unsafe_blocks)]";
        let declaration = format!("{lints} #[path = {copy:?}] pub mod {name};");
        fs::write(out.join(format!("{name}.mod")), declaration).unwrap();
    }
}
