//! Every structure beside its peers.
//!
//! - `cargo bench` prints throughput ratios, from interleaved runs. A word after `--` keeps only
//!   the cases whose names contain it.
//! - `cargo bench --bench ratios -- --criterion [WORD]` gives the same cases to criterion.

mod case;
mod memory;
mod ratios;
mod workloads;

use criterion::{BenchmarkId, Criterion, Throughput};

fn criterion(filter: Option<&String>) {
    let mut criterion = Criterion::default().sample_size(10).without_plots();
    for case in workloads::suite().cases.iter().filter(|case| case.matches(filter)) {
        let mut group = criterion.benchmark_group(format!("{}/{}", case.structure, case.workload));
        group.throughput(Throughput::Elements(case.operations));
        for (name, prepare) in &case.contenders {
            let mut run = prepare();
            group.bench_function(BenchmarkId::new(*name, case.threads), |bencher| {
                bencher.iter_custom(|iterations| (0..iterations).map(|_| run()).sum());
            });
        }
    }
}

fn main() {
    let args: Vec<_> = std::env::args().skip(1).collect();
    let filter = args.iter().find(|arg| !arg.starts_with('-'));
    if args.iter().any(|arg| arg == "--criterion") {
        criterion(filter);
    } else if args.iter().any(|arg| arg == "--bench") {
        let suite = workloads::suite();
        ratios::print(&suite.cases, filter);
        memory::print(&suite.footprints, filter);
    }
}
