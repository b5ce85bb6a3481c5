//! The command's options.

use std::ffi::OsString;
use std::num::NonZero;
use std::path::PathBuf;

use clap::Parser;

use crate::cli::shard::Shard;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    filter: Filter,
    /// About how many seconds of one core each test may take. It is counted in steps, so a result
    /// repeats
    #[arg(long, value_name = "SECONDS", default_value_t = 10.0, value_parser = positive)]
    pub budget: f64,
    /// Do not report memory that is never freed
    #[arg(long)]
    pub ignore_leaks: bool,
    /// Also let sleeps and timed waits end while other threads could run
    #[arg(long)]
    pub early_timeouts: bool,
    /// Let a weak compare-and-swap fail only when a strong one would
    #[arg(long)]
    pub no_spurious_failures: bool,
    /// Build without `--cfg miri`, under which crates shrink their tests and avoid assembly
    #[arg(long)]
    pub no_cfg_miri: bool,
    /// Make only the execution that a report's token names
    #[arg(long, value_name = "TOKEN")]
    pub replay: Option<String>,
    /// Replay under a debugger, such as `rust-gdb`, which stops at the fault
    #[arg(long, value_name = "COMMAND", requires = "replay")]
    pub debugger: Option<String>,
    /// Do only the I-th of N parts of the tests, counted from 1
    #[arg(long, value_name = "I/N", default_value = "1/1")]
    pub shard: Shard,
    /// Print one JSON object a test
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub cargo: Selection,
    /// The filters and options above that `cargo test` takes after `--`
    #[arg(last = true, value_name = "ARGS")]
    rest: Vec<String>,
}

/// What `cargo test` passes on to the test runner.
#[derive(Clone, Parser)]
#[command(about = None, long_about = None)]
pub struct Filter {
    /// Explore only the tests whose names contain one of these
    #[arg(value_name = "FILTER")]
    names: Vec<String>,
    /// Match whole names
    #[arg(long)]
    exact: bool,
    /// Leave out the tests whose names contain this
    #[arg(long, value_name = "FILTER")]
    skip: Vec<String>,
    /// Explore only the ignored tests
    #[arg(long)]
    pub ignored: bool,
    /// Explore the ignored tests too
    #[arg(long)]
    include_ignored: bool,
    /// List the tests, and explore none
    #[arg(long)]
    pub list: bool,
    /// Show what the first execution of a passing test printed
    #[arg(long, visible_alias = "nocapture", alias = "no-capture")]
    pub show_output: bool,
    /// How many tests to explore at once; by default, one for each core
    #[arg(long, value_name = "N")]
    pub test_threads: Option<NonZero<usize>>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "As for `cargo test`")]
pub struct Selection {
    /// A package to test
    #[arg(short, long, value_name = "SPEC")]
    package: Vec<String>,
    /// Every package of the workspace
    #[arg(long, alias = "all")]
    workspace: bool,
    /// A package to leave out
    #[arg(long, value_name = "SPEC")]
    exclude: Vec<String>,
    /// The library's tests
    #[arg(long)]
    lib: bool,
    /// This binary's tests
    #[arg(long, value_name = "NAME")]
    bin: Vec<String>,
    /// Every binary's tests
    #[arg(long)]
    bins: bool,
    /// This integration test
    #[arg(long, value_name = "NAME")]
    test: Vec<String>,
    /// Every target that has `test = true`
    #[arg(long)]
    tests: bool,
    /// This example's tests
    #[arg(long, value_name = "NAME")]
    example: Vec<String>,
    /// Every example's tests
    #[arg(long)]
    examples: bool,
    /// This benchmark's tests
    #[arg(long, value_name = "NAME")]
    bench: Vec<String>,
    /// Every benchmark's tests
    #[arg(long)]
    benches: bool,
    /// Every target's tests
    #[arg(long)]
    all_targets: bool,
    /// Features to switch on
    #[arg(short = 'F', long)]
    features: Vec<String>,
    /// Switch every feature on
    #[arg(long)]
    all_features: bool,
    /// Leave the default features off
    #[arg(long)]
    no_default_features: bool,
    /// Build with the release profile
    #[arg(short, long)]
    release: bool,
    /// Build with this profile
    #[arg(long, value_name = "NAME")]
    profile: Option<String>,
    /// The package's manifest
    #[arg(long, value_name = "PATH")]
    pub manifest_path: Option<PathBuf>,
    /// The tests are built in `ghostlin` below this folder
    #[arg(long, value_name = "FOLDER")]
    pub target_dir: Option<PathBuf>,
    /// Override a setting of cargo's
    #[arg(long, value_name = "KEY=VALUE")]
    config: Vec<String>,
    /// How many compilers to run at once
    #[arg(short, long, value_name = "N")]
    jobs: Option<String>,
    /// Leave `Cargo.lock` as it is
    #[arg(long)]
    locked: bool,
    /// Do not use the network
    #[arg(long)]
    offline: bool,
    /// Both `--locked` and `--offline`
    #[arg(long)]
    frozen: bool,
    /// Hide cargo's messages
    #[arg(short, long)]
    quiet: bool,
    /// Build the tests, and explore none
    #[arg(long)]
    pub no_run: bool,
    /// It has no effect: every test is always explored
    #[arg(long, hide = true)]
    no_fail_fast: bool,
}

fn positive(text: &str) -> Result<f64, &'static str> {
    let number = text.parse().ok().filter(|number: &f64| *number > 0.0 && number.is_finite());
    number.ok_or("expected a number of seconds above zero")
}

impl Args {
    /// The filter's options from both sides of `--`. Exits on one that is unknown.
    pub fn filter(&self) -> Filter {
        let command = ["ghostlin test --".to_owned()];
        let (first, second) = (&self.filter, Filter::parse_from(command.iter().chain(&self.rest)));
        Filter {
            names: [&first.names[..], &second.names].concat(),
            exact: first.exact || second.exact,
            skip: [&first.skip[..], &second.skip].concat(),
            ignored: first.ignored || second.ignored,
            include_ignored: first.include_ignored || second.include_ignored,
            list: first.list || second.list,
            show_output: first.show_output || second.show_output,
            test_threads: first.test_threads.or(second.test_threads),
        }
    }

    /// The options that a replay must repeat, other than those that select the test.
    pub fn replay_arguments(&self) -> Vec<OsString> {
        let mut arguments = self.cargo.build_arguments();
        arguments.extend(switches([
            ("--ignore-leaks", self.ignore_leaks),
            ("--early-timeouts", self.early_timeouts),
            ("--no-spurious-failures", self.no_spurious_failures),
            ("--no-cfg-miri", self.no_cfg_miri),
        ]));
        arguments
    }
}

impl Filter {
    pub fn takes_ignored(&self) -> bool {
        self.ignored || self.include_ignored
    }

    /// Whether a binary that has no list of tests is selected, by its own name.
    pub fn admits_opaque(&self, name: &str) -> bool {
        let matches =
            |filter: &String| if self.exact { name == filter } else { name.contains(filter) };
        let is_named = self.names.is_empty() || self.names.iter().any(matches);
        is_named && !self.ignored && !self.skip.iter().any(matches)
    }

    /// The test runner's arguments that select by name.
    pub fn name_arguments(&self) -> Vec<String> {
        let skips = self.skip.iter().map(|name| format!("--skip={name}"));
        let exact = self.exact.then(|| "--exact".to_owned());
        self.names.iter().cloned().chain(skips).chain(exact).collect()
    }
}

impl Selection {
    /// What decides how a test is built.
    fn build_arguments(&self) -> Vec<OsString> {
        let mut arguments: Vec<_> = switches([
            ("--all-features", self.all_features),
            ("--no-default-features", self.no_default_features),
            ("--release", self.release),
        ])
        .collect();
        arguments.extend(options("--features", &self.features));
        arguments.extend(options("--profile", &self.profile));
        arguments.extend(options("--config", &self.config));
        arguments.extend(options("--manifest-path", &self.manifest_path));
        arguments
    }

    /// All that `cargo test` is given.
    pub fn arguments(&self) -> Vec<OsString> {
        let mut arguments = self.build_arguments();
        arguments.extend(switches([
            ("--workspace", self.workspace),
            ("--lib", self.lib),
            ("--bins", self.bins),
            ("--tests", self.tests),
            ("--examples", self.examples),
            ("--benches", self.benches),
            ("--all-targets", self.all_targets),
            ("--locked", self.locked),
            ("--offline", self.offline),
            ("--frozen", self.frozen),
            ("--quiet", self.quiet),
        ]));
        arguments.extend(options("--package", &self.package));
        arguments.extend(options("--exclude", &self.exclude));
        arguments.extend(options("--bin", &self.bin));
        arguments.extend(options("--test", &self.test));
        arguments.extend(options("--example", &self.example));
        arguments.extend(options("--bench", &self.bench));
        arguments.extend(options("--jobs", &self.jobs));
        arguments
    }
}

fn switches<const N: usize>(all: [(&str, bool); N]) -> impl Iterator<Item = OsString> {
    all.into_iter().filter(|(_, is_on)| *is_on).map(|(name, _)| name.into())
}

fn options(
    name: &str,
    values: impl IntoIterator<Item = impl Into<OsString>>,
) -> impl Iterator<Item = OsString> {
    values.into_iter().flat_map(move |value| [name.into(), value.into()])
}
