//! Looking for one ordering whose strengthening makes a failure go away.

use std::num::NonZero;
use std::sync::Arc;

use ghostlin_engine::{Strategy, Weakening};

use super::exploration::Exploration;
use super::explorer::{Engine, Explorer};
use super::failure::Failure;
use super::fault_kind::FaultKind;
use super::limit::Limit;
use super::remedy::Remedy;
use super::scaffolding::is_scaffolding;

/// The most executions of one attempt, and how many attempts may have more.
const EXECUTIONS: u64 = 20_000;
const TOO_LARGE: usize = 2;
/// For code that is not ported: how much of its budget one attempt may take, and all of them.
const GUEST_ATTEMPT: u64 = 1_000_000_000;
const GUEST_TOTAL: u64 = 4 * GUEST_ATTEMPT;

impl Explorer {
    /// Explores a program that is written with [`crate::model`], for panics, races, misuse of
    /// memory and deadlock. The program must be deterministic.
    ///
    /// After a failure that weak memory may have caused, it is explored again with each ordering
    /// strengthened in turn, to find [`Failure::remedies`].
    pub fn check(&self, program: impl Fn() + Send + Sync + 'static) -> Exploration {
        let program = Arc::new(program);
        let explore = |explorer: &Self| {
            let program = Arc::clone(&program);
            explorer.run(move || program())
        };
        let mut exploration = explore(self);
        exploration.failure.iter_mut().for_each(|failure| self.find_remedies(failure, explore));
        exploration
    }

    /// Adds to `failure` what mends it. `explore` runs the failed program again.
    pub(crate) fn find_remedies(
        &self,
        failure: &mut Failure,
        explore: impl Fn(&Self) -> Exploration,
    ) {
        let settings = &self.options.settings;
        let needs_synchronisation =
            matches!(failure.kind(), FaultKind::DataRace | FaultKind::NotLinearizable);
        let is_weak = needs_synchronisation || failure.interleaving.has_stale_access();
        // A replay makes its one execution and no other, so that prints and a debugger show only it.
        let is_fixed =
            settings.weakening.is_some() || matches!(self.options.strategy, Strategy::Replay(_));
        if !is_weak || is_fixed || failure.kind() == FaultKind::Blocked {
            return;
        }
        let mut plain = self
            .clone()
            .engine(Engine::Views)
            .workers(NonZero::<usize>::MIN)
            .max_executions(EXECUTIONS);
        plain.options.strategy = Strategy::Exhaustive;
        (plain.options.progress, plain.options.estimates) = (None, None);

        let mut again = failure.replay.clone().into_iter().fold(plain.clone(), Self::replay);
        again.options.settings.collect_sites = true;
        let again = explore(&again);
        if again.failure().is_none() {
            return;
        }
        let affordable = GUEST_ATTEMPT.checked_div(again.guest_cost).unwrap_or(EXECUTIONS);
        let plain = plain.max_executions(affordable.min(EXECUTIONS));
        let mut sites: Vec<_> = again.sites.into_iter().filter(|it| !is_scaffolding(it)).collect();
        sites.sort_by_key(|site| (site.source, site.role, site.ordering as u8));

        let (mut too_large, mut cost) = (0, 0);
        let mut mends = |change: &Weakening| {
            if too_large == TOO_LARGE || cost > GUEST_TOTAL {
                return false;
            }
            let mut stronger = plain.clone();
            stronger.options.settings.weakening = Some(*change);
            let run = explore(&stronger);
            too_large += usize::from(run.limits().any(Limit::cut_short));
            cost += run.guest_cost;
            run.failure().is_none() && run.limits().all(|limit| matches!(limit, Limit::Modelled(_)))
        };
        for site in sites {
            let mut changes: Vec<_> = site.strengthenings().collect();
            if let Some(strongest) = changes.pop().filter(&mut mends) {
                let weakest = changes.into_iter().find(&mut mends).unwrap_or(strongest);
                failure.remedies.push(Remedy { site, to: weakest.to });
            }
        }
    }
}
