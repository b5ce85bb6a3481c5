//! Both engines, through `Explorer`, held to the oracle of the engine's own tests.

#[path = "../../../../engine/tests/oracle/families.rs"]
mod families;
#[path = "../../../../engine/tests/oracle/on_primitives.rs"]
mod on_primitives;
#[allow(dead_code)]
#[path = "../../../../engine/tests/oracle/reference/mod.rs"]
mod reference;

use families::*;
use ghostlin::{Engine, Explorer, FaultKind, Instrumented};
use reference::program::Program;
use reference::{Flaw, Oracle, Seen, seeds, shrink_and_fail};

/// Gives whether the search was complete.
fn check(engine: Engine, program: &Program) -> Result<bool, String> {
    let (failures, timeouts) = program.allowances();
    let explorer = Explorer::new().engine(engine).spurious_failures(failures).timeouts(timeouts);
    let search = |program| explorer.max_executions(1_000).check(program);
    let (exploration, outcomes) = on_primitives::observe::<Instrumented, _>(program, search);
    let flaw = match exploration.failure().map(|failure| failure.kind()) {
        None => None,
        Some(FaultKind::DataRace) => Some(Flaw::Race),
        Some(FaultKind::Deadlock | FaultKind::Livelock) => Some(Flaw::Hang),
        Some(_) => return Err(format!("{engine}: {exploration}")),
    };
    let is_complete = exploration.is_complete();
    let verdict = Oracle::new(program).judge(&Seen { outcomes, flaw, is_complete });
    verdict.map(|()| is_complete).map_err(|error| format!("{engine}: {error}\n{exploration}"))
}

fn hold(engine: Engine) {
    let families = [
        ATOMICS,
        CHOICES,
        RACES,
        COUNTS,
        RETRIES,
        STUCK_ROUNDS,
        WAITS,
        FALLBACKS,
        FLICKERS,
        SLEEPS,
        MUTEXES,
        RWLOCKS,
        CONDITIONS,
        MEETINGS,
        CHANNELS,
        ARCS,
        POLLS,
        MIXED,
    ];
    let (mut all, mut complete) = (0, 0);
    for (ops, seed) in families.into_iter().flat_map(|ops| seeds(8).map(move |seed| (ops, seed))) {
        let program = Program::random(seed, ops, 4 + seed as usize % 3);
        let is_complete = check(engine, &program).unwrap_or_else(|error| {
            shrink_and_fail(seed, program, error, |smaller| check(engine, smaller).map(drop))
        });
        (all, complete) = (all + 1, complete + u32::from(is_complete));
    }
    assert!(4 * complete > all, "only {complete} of {all} searches were complete");
}

#[test]
fn views() {
    hold(Engine::Views);
}

#[test]
fn loom() {
    hold(Engine::Loom);
}
