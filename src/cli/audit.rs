//! `ghostlin audit`.

use ghostlin::harness::{AuditError, Finding, audit};
use ghostlin::subjects::{self, Size, Subject};
use ghostlin::{Engine, Explorer, Role};
use serde_json::json;

use super::options::EngineName;
use super::site_name::SiteName;
use super::{Outcome, Status, output, progress};

#[derive(clap::Args)]
pub struct Args {
    /// Structures, or STRUCTURE:VARIANT [default: all]
    structures: Vec<String>,
    /// On loom, only the small scenarios are used
    #[arg(long, value_enum, default_value = "views")]
    engine: EngineName,
    /// Print each counterexample's whole report
    #[arg(long, group = "format")]
    reports: bool,
    /// Print the page docs/orderings.md. Outside a checkout it names lines, and not functions
    #[arg(long, group = "format")]
    markdown: bool,
    /// Print one JSON object a weakening
    #[arg(long, group = "format")]
    json: bool,
}

const NOT_SHOWN: &str = "not shown to be needed";
/// `.ci/run audit` looks for this.
const UNEXPLAINED: &str = ", and no `Kept:` comment says why it stays";

fn weakened_to(Finding { weakening, .. }: &Finding) -> String {
    match (weakening.site.role, weakening.to) {
        (Role::Fence, std::sync::atomic::Ordering::Relaxed) => "none".to_owned(),
        (_, order) => format!("{order:?}"),
    }
}

impl Args {
    fn describe(&self, finding: &Finding) -> String {
        let (site, to, failure) =
            (finding.weakening.site, weakened_to(finding), finding.counterexample.as_ref());
        let (role, ordering) = (site.role, format!("{:?}", site.ordering));
        let scenario = failure.and_then(|failure| failure.scenario());
        if self.json {
            return json!({
                "site": site.to_string(),
                "role": role.to_string(),
                "ordering": ordering,
                "weakened_to": to,
                "needed": failure.is_some(),
                "cut_short": finding.cut_short,
                "scenario": scenario,
                "reason": failure.map(|failure| failure.reason()),
            })
            .to_string();
        }
        let result = match failure {
            Some(failure) if self.reports => format!("needed\n\n{failure}\n"),
            Some(failure) => {
                format!("needed: {} in `{}`", failure.kind(), scenario.unwrap_or_default())
            }
            None if finding.cut_short => format!("{NOT_SHOWN} (a budget ran out)"),
            None => NOT_SHOWN.to_owned(),
        };
        if self.markdown {
            let named = SiteName::of(site.source);
            let unexplained = failure.is_none() && named.as_ref().is_some_and(|it| !it.is_kept);
            let result = result.replace('|', "\\|") + if unexplained { UNEXPLAINED } else { "" };
            let name = named.map_or(format!("line {}", site.source.line()), |it| it.to_string());
            return format!("| {name} | {role} | {ordering} | {to} | {result} |");
        }
        format!("{site}  {role} {ordering} -> {to}: {result}")
    }
}

pub fn run(args: &Args) -> Outcome {
    let engine = Engine::from(args.engine);
    let largest = if engine == Engine::Loom { Size::Small } else { Size::Large };
    let variants = super::verify::chosen(&args.structures)?
        .into_iter()
        .flat_map(|Subject { variants, .. }| variants);
    let cases = variants.flat_map(|subjects::Variant { harness, scenarios, .. }| {
        let scenarios = scenarios.into_iter().filter(|(size, _)| *size <= largest);
        scenarios.map(move |(_, scenario)| (harness.clone(), scenario))
    });

    if args.markdown {
        output::line(include_str!("orderings-preface.md").trim_end());
    }
    let bar = progress::bar(0, "audit");
    let mut file = "";
    let report = |finding: &Finding, total: usize| {
        bar.set_length(total as u64);
        bar.inc(1);
        bar.suspend(|| {
            let site = finding.weakening.site;
            if args.markdown && std::mem::replace(&mut file, site.source.file()) != file {
                output::line(format_args!("\n## [{file}](../{file})\n\n| site | access | ordering | weakened to | result |\n|---|---|---|---|---|"));
            }
            output::line(args.describe(finding));
        });
    };
    let cases: Vec<_> = cases.collect();
    // SAFETY: under exploration our structures test every pointer that a stale load can leave null.
    let findings =
        unsafe { audit(&cases, &Explorer::new().engine(engine).load_buffering(true), report) };
    bar.finish_and_clear();
    let findings = match findings {
        Err(AuditError::Baseline(run)) => {
            eprintln!("a scenario does not pass before anything is weakened:\n{run}");
            return Ok(run.verdict().into());
        }
        findings => findings?,
    };

    if !args.json {
        let needed = findings.iter().filter(|finding| finding.counterexample.is_some()).count();
        let others = findings.len() - needed;
        output::line(format_args!(
            "\n{needed} weakenings break something. {others} were not seen to, which is no proof that they cannot."
        ));
    }
    Ok(if findings.iter().any(|finding| finding.cut_short) {
        Status::Unknown
    } else {
        Status::Passed
    })
}
