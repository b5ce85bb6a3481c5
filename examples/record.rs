//! Records a queue on real threads, checks the history, and writes it to a file if one is named.
//!
//!     cargo run --example record -- history.jsonl

use ghostlin::{CheckedObject, MsQueue, Recorded, RecordingError};

fn record() -> Result<CheckedObject, RecordingError> {
    let queue = Recorded::new(MsQueue::with_backend);
    std::thread::scope(|scope| {
        scope.spawn(|| (0..1_000).for_each(|job| queue.push(format!("job {job}"))));
        scope.spawn(|| (0..1_000).filter_map(|_| queue.pop()).count());
    });
    queue.check()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let checked = record()?;
    println!("{checked}");
    if let Some(path) = std::env::args_os().nth(1) {
        checked.history().write(std::fs::File::create(path)?)?;
    }
    Ok(())
}

#[test]
fn every_operation_is_recorded_and_passes() {
    let checked = record().unwrap();
    assert_eq!(
        (checked.verdict(), checked.history().len()),
        (ghostlin::Verdict::Linearizable, 2_000)
    );
}
