//! Throughput ratios. Contenders take turns, so that a noisy moment hits them all, and each ratio
//! is the median over the rounds.

use crate::case::Case;

const ROUNDS: usize = 9;
/// A case gets no further round once it has run for this many seconds.
const PATIENCE: f64 = 10.0;

fn median(samples: impl Iterator<Item = f64>) -> f64 {
    let mut samples: Vec<_> = samples.collect();
    samples.sort_by(f64::total_cmp);
    samples[samples.len() / 2]
}

/// Our time an operation in nanoseconds, and our throughput as a multiple of each peer's.
fn measure(case: &Case) -> (f64, Vec<f64>) {
    let mut runs: Vec<_> = case.contenders.iter().map(|(_, prepare)| prepare()).collect();
    let count = runs.len();
    let mut round = |first: usize| {
        let mut seconds = vec![0.0; count];
        (0..count)
            .map(|turn| (first + turn) % count)
            .for_each(|who| seconds[who] = runs[who]().as_secs_f64());
        seconds
    };
    let mut rounds = vec![round(0)];
    while rounds.len() <= ROUNDS && rounds.iter().flatten().sum::<f64>() < PATIENCE {
        rounds.push(round(rounds.len()));
    }
    // The first round only warms up, if there are others.
    let rounds = &rounds[usize::from(rounds.len() > 1)..];
    let ratios =
        (1..count).map(|peer| median(rounds.iter().map(|seconds| seconds[peer] / seconds[0])));
    (
        median(rounds.iter().map(|seconds| seconds[0])) * 1e9 / case.operations as f64,
        ratios.collect(),
    )
}

pub fn print(cases: &[Case], filter: Option<&String>) {
    let cases: Vec<_> = cases.iter().filter(|case| case.matches(filter)).collect();
    println!(
        "| structure | workload | threads | ours, ns an operation | peer | ratios | geometric mean |"
    );
    println!("|---|---|---|---|---|---|---|");
    for group in cases.chunk_by(|a, b| (a.structure, &a.workload) == (b.structure, &b.workload)) {
        let (times, ratios): (Vec<_>, Vec<_>) = group.iter().map(|case| measure(case)).unzip();
        let list = |items: Vec<String>| items.join(" / ");
        let threads = list(group.iter().map(|case| case.threads.to_string()).collect());
        let times = list(times.iter().map(|time| format!("{time:.1}")).collect());
        let Case { structure, workload, contenders, .. } = group[0];
        let mut ours = format!("| {structure} | {workload} | {threads} | {times} |");
        for (peer, (name, _)) in contenders[1..].iter().enumerate() {
            let mean =
                (ratios.iter().map(|all| all[peer].ln()).sum::<f64>() / group.len() as f64).exp();
            let each = list(ratios.iter().map(|all| format!("{:.2}", all[peer])).collect());
            println!("{ours} {name} | {each} | {mean:.2} |");
            ours = "| | | | |".to_owned();
        }
    }
}
