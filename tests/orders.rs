//! Random orders and work, given to a real coordinator and to a small model of what the manual promises.
//!
//! `ORDERS_SEED` and `ORDERS_STEPS` give other sequences, and longer ones.

mod model;

use crate::support::*;
use cubes_common::{Interval, Region};
use cubes_proto::Role;
use cubes_proto::v1::{self, campaigns_client::CampaignsClient, steer_request::Action};
use fastrand::Rng;
use model::{ModelCampaign, ModelStage, Searched};
use std::collections::{BTreeMap, BTreeSet};
use tonic::Code;

/// Each holds the one before. 57 has solutions in all of them, and 39 has one in the last alone.
const WIDTHS: [&str; 4] = [
    "--zmax 3e3 --dmax 300 --pmax 50",
    "--zmax 3e4 --dmax 300",
    "--zmax 1e5 --dmax 2e4",
    "--zmax 3e5 --dmax 3e4",
];
const MOST_CAMPAIGNS: usize = 3;

struct Trial {
    cluster: Cluster,
    session: Session,
    operator: CampaignsClient<cubes_proto::Transport>,
    puppets: [Puppet; 2],
    campaigns: Vec<ModelCampaign>,
    rng: Rng,
    /// What has happened, and how often each kind of thing has.
    story: Vec<String>,
    seen: BTreeMap<String, usize>,
}

fn search_of(width: usize, k: i64) -> v1::Search {
    let words = Vec::from_iter(WIDTHS[width].split(' '));
    let bound = |at: usize| words.get(at).map(|word| word.to_string());
    v1::Search { k, zmax: words[1].into(), dmax: bound(3), pmax: bound(5), ..Default::default() }
}

impl Trial {
    fn new(seed: u64) -> Self {
        let cluster = Cluster::start("--lease 20s");
        Self {
            session: cluster.session("cubes").unwrap(),
            operator: CampaignsClient::new(cluster.connect(Role::Operator)),
            puppets: ["first", "second"].map(|host| Self::puppet(&cluster, host)),
            cluster,
            campaigns: Vec::new(),
            rng: Rng::with_seed(seed),
            story: Vec::new(),
            seen: BTreeMap::new(),
        }
    }

    /// It is so fast that each unit comes to it whole.
    fn puppet(cluster: &Cluster, host: &str) -> Puppet {
        let mut puppet = Puppet::new(cluster, host);
        puppet.request.speed = Some(1000.0);
        puppet
    }

    fn note(&mut self, kind: &str, detail: impl std::fmt::Display) {
        self.story.push(format!("{kind} {detail}"));
        *self.seen.entry(kind.into()).or_default() += 1;
    }

    fn step(&mut self) {
        if self.campaigns.len() < MOST_CAMPAIGNS {
            return self.create();
        }
        let at = self.rng.usize(..self.campaigns.len());
        let has_ended = self.campaigns[at].is_cancelled || self.campaigns[at].state() == "complete";
        match self.rng.u32(..100) {
            ..45 => self.work(),
            45..55 => self.widen(at),
            55..63 => self.steer(at, Action::Pause),
            63..78 => self.steer(at, Action::Resume),
            78..84 => self.steer(at, Action::Cancel),
            84..89 => self.fund(at),
            89..93 => self.reopen(at),
            93..94 => self.bar(),
            _ if has_ended => self.retire(at),
            _ => self.work(),
        }
    }

    fn create(&mut self) {
        let name = format!("c{}", self.story.len());
        let ks = self.rng.choice([&[57][..], &[39], &[57, 39], &[57, 39]]).unwrap().to_vec();
        let (width, stop_at_first) = (self.rng.usize(..WIDTHS.len()), self.rng.u32(..3) == 0);
        let budget = self.rng.bool().then_some(7.0 / 60.0);
        let search = Some(search_of(width, ks[0]));
        let request = v1::LaunchRequest {
            name: name.clone(),
            ks: ks.clone(),
            search,
            stop_at_first,
            budget,
            ..Default::default()
        };
        self.note("create", format_args!("{request:?}"));
        RUNTIME.block_on(self.operator.launch(request)).unwrap();
        self.campaigns.push(ModelCampaign { name, ks, width, stop_at_first, budget, ..Default::default() });
        self.learn_stages(self.campaigns.len() - 1);
    }

    /// The model leaves it to the coordinator how new ground is cut into stages, and checks their solutions.
    fn learn_stages(&mut self, at: usize) {
        let campaign = &mut self.campaigns[at];
        let listed =
            RUNTIME.block_on(self.operator.stages(v1::StatusRequest { name: campaign.name.clone() }));
        for (index, stage) in listed.unwrap().into_inner().campaigns.into_iter().enumerate() {
            match campaign.stages.get_mut(index) {
                Some(known) => known.name = stage.name,
                None => campaign
                    .stages
                    .push(ModelStage::new(stage.name, v1::Search::check(stage.search.as_ref()).unwrap())),
            }
        }
    }

    fn widen(&mut self, at: usize) {
        let campaign = &mut self.campaigns[at];
        let (name, width) =
            (campaign.name.clone(), (campaign.width + self.rng.usize(..2)).min(WIDTHS.len() - 1));
        let request = v1::ExtendRequest {
            name: name.clone(),
            search: Some(search_of(width, 57)),
            ..Default::default()
        };
        let (answer, replaced) = (RUNTIME.block_on(self.operator.extend(request)), campaign.widen(width));
        self.note(
            if replaced > Some(0) { "replace" } else { "extend" },
            format_args!("{name} {}", WIDTHS[width]),
        );
        self.expect(answer.map(drop), replaced.is_some());
        self.learn_stages(at);
    }

    fn steer(&mut self, at: usize, action: Action) {
        let campaign = &mut self.campaigns[at];
        let count = campaign.stages.len();
        let whole = if action == Action::Cancel { 4 } else { 2 };
        let stage = (count > 1 && self.rng.u32(..whole) > 0).then(|| self.rng.usize(..count));
        let name = stage.map_or(&campaign.name, |stage| &campaign.stages[stage].name).clone();
        let is_taken = campaign.order(stage, action);
        let request = v1::SteerRequest { name: name.clone(), action: action.into(), priority: None };
        let answer = RUNTIME.block_on(self.operator.steer(request));
        self.note(&format!("{action:?}{}", if stage.is_some() { " a stage" } else { "" }), name);
        self.expect(answer.map(drop), is_taken);
    }

    fn fund(&mut self, at: usize) {
        let (name, added) = (self.campaigns[at].name.clone(), self.rng.u32(1..20));
        if self.campaigns[at].budget.is_some() {
            let is_taken = self.campaigns[at].fund(f64::from(added) / 60.0);
            let output = self.cluster.run(&format!("campaign extend {name} --budget {added}core-minutes"));
            self.note("fund", format_args!("{name} {added}"));
            assert_eq!(output.code == Some(0), is_taken, "{output:?}\n{}", self.story.join("\n"));
        }
    }

    fn reopen(&mut self, at: usize) {
        let stages = &mut self.campaigns[at].stages;
        let stage = self.rng.choice(stages.iter_mut()).unwrap();
        let Some(start) = self.rng.choice(&stage.searched).map(|done| done.interval.start.clone()) else {
            return;
        };
        stage.reopen(|done| done.interval.start == start);
        let interval =
            v1::reopen_request::Interval { campaign: stage.name.clone(), position: start.to_string() };
        self.note("reopen", format_args!("{interval:?}"));
        let request = v1::ReopenRequest { interval: Some(interval), ..Default::default() };
        RUNTIME.block_on(self.operator.reopen(request)).unwrap();
    }

    fn bar(&mut self) {
        let which = self.rng.usize(..2);
        if self.puppets[which].request.serial == 0 {
            return;
        }
        let host = self.puppets[which].identity().host.clone();
        let request = v1::ReopenRequest { host: Some(host.clone()), bar: true, ..Default::default() };
        RUNTIME.block_on(self.operator.reopen(request)).unwrap();
        for stage in self.campaigns.iter_mut().flat_map(|campaign| &mut campaign.stages) {
            stage.reopen(|done| done.host == host);
        }
        self.note("bar", host);
        self.puppets[which] = Self::puppet(&self.cluster, &format!("host{}", self.story.len()));
    }

    fn retire(&mut self, at: usize) {
        let campaign = self.campaigns.remove(at);
        self.check_solutions(&campaign);
        self.note("delete", &campaign.name);
        RUNTIME
            .block_on(self.operator.delete(v1::DeleteRequest { name: campaign.name, forget: true }))
            .unwrap();
    }

    /// One lease, of which a part or all is searched. Now and then that takes ten core-minutes.
    fn work(&mut self) {
        let puppet = &mut self.puppets[self.rng.usize(..2)];
        let Some(unit) = puppet.ask().unwrap() else { return };
        let (whole, host) = (unit.check().unwrap().2, puppet.identity().host.clone());
        let has_it =
            |campaign: &ModelCampaign| campaign.stages.iter().position(|stage| stage.name == unit.campaign);
        let (at, campaign) =
            self.campaigns.iter_mut().find_map(|campaign| Some((has_it(campaign)?, campaign))).unwrap();
        assert_eq!(campaign.state_of(at), "running", "{unit:?}\n{}", self.story.join("\n"));

        let is_check = campaign.stages[at].searched.iter().any(|done| done.interval.contains(&whole.start));
        let mut report = puppet.search(&unit, if is_check || self.rng.bool() { 1.0 } else { 0.5 });
        let checkpoint = report.checkpoint.as_mut().unwrap();
        let (end, core_seconds) =
            (checkpoint.cursor.parse().unwrap(), if self.rng.u32(..5) == 0 { 600.0 } else { 0.0 });
        (checkpoint.core_seconds, report.release) = (Some(core_seconds), true);
        puppet.send(&report).unwrap();

        campaign.core_hours += core_seconds / 3600.0;
        campaign.found.extend(report.solutions.first().map(|_| campaign.stages[at].k));
        let interval = Interval { start: whole.start, end };
        if !is_check && !interval.is_empty() {
            campaign.stages[at].searched.push(Searched { interval: interval.clone(), host });
        }
        self.note("work", format_args!("{} {interval} for {core_seconds} s", unit.campaign));
    }

    #[track_caller]
    fn expect(&self, answer: Result<(), tonic::Status>, is_taken: bool) {
        let expected = if is_taken { Ok(()) } else { Err(Code::FailedPrecondition) };
        assert_eq!(
            answer.clone().map_err(|status| status.code()),
            expected,
            "{answer:?}\n{}",
            self.story.join("\n")
        );
    }

    /// States must agree at once. Only the end of a budget waits for the sweep to see it.
    fn compare(&mut self) {
        const STATES: &str = "
            SELECT series, p.state, EXISTS (SELECT FROM units WHERE campaign_id = c.id AND run > 1), c.id
            FROM progress.campaigns p JOIN campaigns c ON name = campaign
            UNION ALL SELECT campaign, state, false, NULL FROM progress.series ORDER BY 4";
        wait_until("the end of a budget", || {
            let rows = self.session.query(STATES).unwrap();
            let rows = Vec::from_iter(rows.lines().map(|row| Vec::from_iter(row.split('|'))));
            self.campaigns.iter_mut().all(|campaign| {
                let own = Vec::from_iter(rows.iter().filter(|row| row[0] == campaign.name));
                campaign
                    .stages
                    .iter_mut()
                    .zip(&own)
                    .for_each(|(stage, row)| stage.has_checks = row[2] == "t");
                let states = Vec::from_iter(own.iter().map(|row| row[1]));
                let expected =
                    (0..campaign.stages.len()).map(|at| campaign.state_of(at)).chain([campaign.state()]);
                let expected = Vec::from_iter(expected);
                if !(campaign.is_spent() && states.last() == Some(&"running")) {
                    assert_eq!(states, expected, "{}\n{}", campaign.name, self.story.join("\n"));
                }
                states == expected
            })
        });
        for campaign in &self.campaigns {
            let why = if campaign.is_spent() { " by its budget" } else { " at a solution" };
            let state = campaign.state();
            *self
                .seen
                .entry(format!("is {state}{}", if state == "stopped" { why } else { "" }))
                .or_default() += 1;
        }
    }

    /// A complete campaign claims its widest region. Any other claims the front of each stage.
    fn check_solutions(&mut self, campaign: &ModelCampaign) {
        let search =
            |k, region: &dyn std::fmt::Display| Outcome::expected(&format!("{k} {region}")).solutions;
        let listed = self.cluster.run(&format!("campaign solutions {} --json", campaign.name)).json();
        let stored = BTreeSet::from_iter(listed.iter().map(ToString::to_string));
        let all = BTreeSet::from_iter(campaign.ks.iter().flat_map(|&k| search(k, &WIDTHS[campaign.width])));
        let story = format!("{}\n{}", campaign.name, self.story.join("\n"));
        assert_eq!(self.cluster.summary(&campaign.name)["solutions"], stored.len(), "{story}");
        if campaign.state() == "complete" {
            assert_eq!(stored, all, "{story}");
            self.cluster.run(&format!("campaign audit {} --time 10ms", campaign.name)).ok();
            let is_patched = campaign.stages.iter().any(|stage| stage.is_replaced);
            return self.note(if is_patched { "claim after replacing" } else { "claim" }, &campaign.name);
        }
        assert!(stored.is_subset(&all), "{story}");
        for stage in &campaign.stages {
            let front: Option<Region> = stage.front();
            assert!(front.is_none_or(|front| search(stage.k, &front).is_subset(&stored)), "{story}");
        }
    }
}

#[test]
fn any_orders_leave_the_states_of_the_model_and_the_solutions_of_a_search() {
    let mut trial = Trial::new(setting("ORDERS_SEED", 1));
    for _ in 0..setting("ORDERS_STEPS", 800) {
        trial.step();
        trial.compare();
    }
    std::mem::take(&mut trial.campaigns).iter().for_each(|campaign| trial.check_solutions(campaign));
    println!("{:?}", trial.seen);
    for kind in [
        "extend",
        "replace",
        "fund",
        "reopen",
        "bar",
        "Pause",
        "Pause a stage",
        "Resume",
        "Resume a stage",
        "Cancel",
        "Cancel a stage",
        "is paused",
        "is stopped by its budget",
        "is stopped at a solution",
        "claim",
        "claim after replacing",
    ] {
        assert!(trial.seen.contains_key(kind), "{kind} never came up: {:?}", trial.seen);
    }
}
