// Compiled as a module of the scheduler, which calls `Graph::audit` after every step.

use std::sync::{Arc, OnceLock};

use fastrand::Rng;

use super::demand::{Demand, UNLIMITED};
use super::graph::Graph;
use super::node::{Node, Phase};
use super::pump::{CATCH, MAIN};
use super::ready::Work;
use super::rules::Kind;
use crate::Plumbing;
use crate::record::{NodeId, Stop};

/// This many steps without a change in any count are a task that spins.
const MOST_IDLE_STEPS: u64 = 2_000;

/// The first thing that was wrong.
pub type Finding = Arc<OnceLock<String>>;

/// Has the flow checked after every step, and aborted at a finding. With a seed, its ready nodes also
/// run in a random order, and its task yields at random.
pub fn watch(plumbing: &mut Plumbing, seed: Option<u64>) -> Finding {
    let audit = &mut plumbing.task.get_mut().graph.audit;
    audit.shuffle = seed.map(Rng::with_seed);
    Arc::clone(audit.finding.insert(Finding::default()))
}

#[derive(Default)]
pub(super) struct Audit {
    finding: Option<Finding>,
    shuffle: Option<Rng>,
    counts: Vec<u64>,
    steps: u64,
}

impl Audit {
    pub fn shuffles(&self) -> bool {
        self.shuffle.is_some()
    }
}

macro_rules! ensure {
    ($holds:expr, $($message:tt)+) => {
        if !$holds {
            return Err(format!($($message)+));
        }
    };
}

impl Graph {
    /// Says whether the task should yield.
    pub(super) fn audit(&mut self, knows_of_drain: bool) -> bool {
        let Some(finding) = self.audit.finding.clone() else { return false };
        let checked = self.check_progress().and_then(|()| self.check_nodes());
        // From their own threads, an abort empties the caches and a drain changes a source's quota.
        let has_unread_drain = self.shared.signal.has(Stop::Drain) && !knows_of_drain;
        let is_settled = self.shared.abort_error().is_none() && !has_unread_drain;
        if let Some(wrong) = checked.err().filter(|_| is_settled) {
            finding.get_or_init(|| wrong);
            self.shared.abort("the audit has a finding");
        }
        let (Some(rng), ready) = (&mut self.audit.shuffle, &mut self.ready) else { return false };
        ready.in_turn.extend(ready.fed.drain(..).map(Work::Step));
        rng.shuffle(ready.in_turn.make_contiguous());
        rng.u8(..4) == 0
    }

    fn check_progress(&mut self) -> Result<(), String> {
        self.audit.steps += 1;
        if self.audit.steps % MOST_IDLE_STEPS != 0 {
            return Ok(());
        }
        let counts = self.nodes.0.iter().flat_map(|(_, node)| {
            let (counts, level) = (&node.record.counts, node.cache.as_ref().map(|cache| cache.level()));
            let (received, taken) = level.map_or((0, 0), |level| (level.received, level.taken));
            let own = [&counts.pulled, &counts.handed_on, &counts.skipped, &counts.running];
            own.map(|count| count.get()).into_iter().chain([received, taken, node.record.dropped()])
        });
        let before = std::mem::replace(&mut self.audit.counts, counts.collect());
        ensure!(before != self.audit.counts, "the task keeps waking, and nothing moves");
        Ok(())
    }

    fn check_nodes(&self) -> Result<(), String> {
        let running = self.nodes.0.iter().filter(|(_, node)| node.pump.is_some()).count();
        ensure!(running == self.unfinished, "{running} nodes run, not {}", self.unfinished);
        self.nodes.0.iter().try_for_each(|(id, node)| {
            let checked = self.check_phase(id as NodeId, node).and(self.check_demand(node));
            checked.map_err(|wrong| format!("`{}` (node {id}): {wrong}", node.record.meta.name()))
        })
    }

    fn check_phase(&self, id: NodeId, node: &Node) -> Result<(), String> {
        let in_turn = self.ready.in_turn.iter().any(|work| matches!(work, Work::Step(other) if *other == id));
        let is_queued = in_turn || self.ready.fed.contains(&id);
        ensure!(node.phase != Phase::Ready || is_queued, "it is ready, but not in the queue");
        let is_stuck = node.pump.is_some() && node.phase == Phase::Blocked && node.can_move();
        ensure!(!is_stuck, "it is blocked, although there is demand");
        Ok(())
    }

    /// If each node's figures follow from its own cache and its branches' figures, then all are what
    /// they would be from scratch.
    fn check_demand(&self, node: &Node) -> Result<(), String> {
        if node.pump.is_some() {
            let (kept, fresh) = (node.below(), self.total_of_branches(node));
            ensure!(kept == fresh, "its branches can take {}, not {}", shown(fresh), shown(kept));
        }
        let Some(cache) = node.cache.as_ref().filter(|_| node.is_measured && node.open_inputs > 0) else {
            return Ok(());
        };
        let (kept, fresh) = (node.demand, node.current_demand());
        // A full cache that drops or fails goes on saying so when a call of its own wakes it.
        let was_woken = node.rules.is_lossy() && node.phase == Phase::Ready && fresh.room == 0;
        let fresh = if was_woken && kept.room == UNLIMITED { Demand { room: UNLIMITED, ..fresh } } else { fresh };
        ensure!(kept == fresh, "it can take {}, not {}", shown(fresh), shown(kept));

        let (held, measured) = (cache.level().held, node.held as usize);
        let is_read_elsewhere = node.rules.kind == Kind::Outlet || node.rules.lends_its_input;
        let is_right = held == measured || (is_read_elsewhere && held < measured);
        let is_exempt = cache.is_shut() || self.unsettled.is_some();
        ensure!(is_right || is_exempt, "it holds {held}, not {measured}");
        Ok(())
    }

    /// Without the tree, and from what the branches say now. An edge into a merge lags by design.
    fn total_of_branches(&self, node: &Node) -> Demand {
        let weighed = node.branches.list.iter().map(|branch| {
            let below = &self.nodes[branch.edge.to];
            let demand = if below.merge.is_some() { branch.demand } else { below.demand };
            let allowed = node.rules.read_ahead_for_branches().map(|items| demand.allowed(items));
            let fitting = allowed.unwrap_or(UNLIMITED).min(demand.room);
            let room = if branch.is_jammed { fitting } else { fitting.saturating_add(1) };
            match branch.edge.port {
                MAIN => demand,
                CATCH => Demand { room, ..Demand::NO_BRANCH },
                _ => Demand { room, least_room: UNLIMITED, longest: 0, ..demand },
            }
        });
        weighed.fold(node.branches.base, Demand::beside)
    }
}

fn shown(Demand { room, least_room, shortest, longest, traits }: Demand) -> String {
    format!("[room {room}, least room {least_room}, shortest {shortest}, longest {longest}, traits {traits}]")
}
