//! Faulty specimens, and what the scenario suites share.

pub mod specimens;

use std::collections::BTreeSet;

use ghostlin::harness::{Harness, Run, Scenarios};
use ghostlin::{CheckedObject, Engine, Explorer, Failure, FaultKind, Value};

/// Both engines.
pub const ENGINES: [Engine; 2] = [Engine::Views, Engine::Loom];

/// The share of the default search, in percent, that a corrected twin gets in a quick test.
pub const TWIN_EFFORT: u32 = 3;

/// Whether a specimen has its fault, or is its corrected twin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Build {
    /// With the fault.
    Faulty,
    /// Without it.
    Corrected,
}

impl Build {
    /// Picks by build.
    pub fn pick<T>(self, faulty: T, corrected: T) -> T {
        if self == Self::Faulty { faulty } else { corrected }
    }
}

/// The built-in harness `name`.
pub fn subject(name: &str) -> Harness {
    ghostlin::subjects::harness(name).unwrap()
}

/// Explores a scenario on one engine.
pub fn explore(harness: &Harness, engine: Engine, scenario: &str) -> Run {
    harness.run(&scenario.parse().unwrap(), &Explorer::new().engine(engine)).unwrap()
}

/// Each outcome as its results joined by spaces, with `-` for nothing.
pub fn outcomes(run: &Run) -> BTreeSet<String> {
    let show = |value: &Value| if value.is_null() { "-".to_owned() } else { value.to_string() };
    run.outcomes()
        .iter()
        .map(|results| results.iter().map(show).collect::<Vec<_>>().join(" "))
        .collect()
}

/// Asserts that the engine passes the scenario without a search, with exactly these outcomes.
#[track_caller]
pub fn assert_outcomes_on(
    engine: Engine,
    harness: &Harness,
    scenario: &str,
    expected: &[&str],
) -> Run {
    let run = explore(harness, engine, scenario);
    run.assert_passed();
    assert!(run.is_complete() || engine == Engine::Loom, "{run}");
    assert_eq!((run.placements().searches, run.annotation_fault()), (0, None), "{engine}");
    assert_eq!(outcomes(&run), expected.iter().map(ToString::to_string).collect(), "{engine}");
    run
}

/// [`assert_outcomes_on`] for both engines.
#[track_caller]
pub fn assert_outcomes(harness: &Harness, scenario: &str, expected: &[&str]) {
    for engine in ENGINES {
        let _ = assert_outcomes_on(engine, harness, scenario, expected);
    }
}

/// Whether a suspended thread can keep another from finishing. If not, the search was complete.
#[track_caller]
pub fn blocks(name: &str, scenario: &str) -> bool {
    let run = subject(name).check_progress(&scenario.parse().unwrap(), &Explorer::new()).unwrap();
    let blocked = run.failure().is_some_and(|failure| failure.kind() == FaultKind::Blocked);
    assert!(blocked || run.is_complete(), "{name}: {run}");
    blocked
}

/// What `find` makes of the executions of a scenario, which must pass without a search.
#[track_caller]
pub fn findings<F: Ord + Send + 'static>(
    engine: Engine,
    name: &str,
    scenario: &str,
    find: impl Fn(&[CheckedObject]) -> Option<F> + Send + Sync + 'static,
) -> BTreeSet<F> {
    let (sender, found) = std::sync::mpsc::channel();
    let observe =
        move |objects: &[_]| find(objects).into_iter().for_each(|it| sender.send(it).unwrap());
    let explorer = Explorer::new().engine(engine);
    let run = subject(name).observe(&scenario.parse().unwrap(), &explorer, observe).unwrap();
    run.assert_passed();
    assert!(run.is_complete() && run.placements().searches == 0, "{run}");
    found.try_iter().collect()
}

/// Searches the default generated scenarios: the faulty build must fail, and its twin must pass.
/// Gives the shrunk failure, having checked that its token replays it.
#[track_caller]
pub fn catch(specimen: impl Fn(Build) -> Harness) -> Failure {
    catch_among(&Scenarios::default(), specimen)
}

/// [`catch`], among other generated scenarios.
#[track_caller]
pub fn catch_among(scenarios: &Scenarios, specimen: impl Fn(Build) -> Harness) -> Failure {
    // One worker always reports the same failure.
    let explorer = Explorer::new().workers(std::num::NonZero::<usize>::MIN);
    let faulty = specimen(Build::Faulty);
    let run = faulty.search(scenarios, &explorer);
    let failure = run.failure().unwrap_or_else(|| panic!("the fault was not found: {run}"));

    let scenario = failure.scenario().unwrap();
    let replayed = faulty.replay(scenario, &failure.replay().unwrap().to_string());
    // A replay tries no remedies.
    let without_advice = |report: String| {
        let parts = report
            .split("\n\n")
            .filter(|it| !it.starts_with("tried: ") && !it.starts_with("note: "));
        parts.collect::<Vec<_>>().join("\n\n")
    };
    assert_eq!(without_advice(replayed.to_string()), without_advice(failure.to_string()));

    let corrected = specimen(Build::Corrected);
    corrected.explore(scenario).assert_passed();
    corrected.search(&scenarios.clone().effort(TWIN_EFFORT), &explorer).assert_passed();
    failure.clone()
}

/// A report without its line numbers, so that a snapshot survives edits to the source.
pub fn stable(report: &impl ToString) -> String {
    let report = report.to_string();
    let mut pieces = report.split(".rs:");
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |stable, piece| {
        let rest = piece.trim_start_matches(|c: char| c.is_ascii_digit());
        // The padding after a line number depends on its length.
        let rest = if rest.starts_with("  ") {
            format!("  {}", rest.trim_start())
        } else {
            rest.to_owned()
        };
        format!("{stable}.rs{rest}")
    })
}
