//! Seeded faults on real processes. Afterwards each campaign must equal `cubes search` exactly.
//!
//! `CHAOS_FAULTS` sets their number, and `CHAOS_SEED` their order. Timing still varies from run to run.

use crate::support::relay::{Fate, Relay};
use crate::support::*;
use nix::sys::signal::Signal;
use std::collections::BTreeMap;
use std::time::Duration;

const FLAGS: &str = "--lease 2s --checkpoint-every 100ms --unit-time 500ms --cross-check 20%";
/// k = 2 has thousands of solutions here, so some are always in flight.
const SEARCHES: [&str; 3] = ["2 --zmax 2e9 --dmax 1e8", MEDIUM, "-375 --zmax 1e10 --dmax 5e7"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Fault {
    KillWorker,
    FreezeWorker,
    TerminateWorker,
    KillCoordinator,
    CrashPostgres,
    DropMessage,
    LoseAnswer,
    DelayMessage,
    RepeatMessage,
}

const WEIGHTS: [(Fault, usize); 9] = [
    (Fault::KillWorker, 2),
    (Fault::FreezeWorker, 2),
    (Fault::TerminateWorker, 1),
    (Fault::KillCoordinator, 1),
    (Fault::CrashPostgres, 1),
    (Fault::DropMessage, 2),
    (Fault::LoseAnswer, 2),
    (Fault::DelayMessage, 2),
    (Fault::RepeatMessage, 3),
];

struct World {
    /// Each with the number of faults until it thaws.
    workers: Vec<(Process, u32)>,
    relay: Relay,
    /// Two coordinators on one database, which the last one runs.
    clusters: [Cluster; 2],
    campaigns: usize,
    rng: fastrand::Rng,
}

impl World {
    fn start(seed: u64) -> Self {
        let owner = Cluster::start(FLAGS);
        let guest = Cluster::start(&format!("{FLAGS} --database-url {}", owner.url("cubes", "postgres")));
        let relay = Relay::start(&[&guest, &owner]);
        let mut world = Self {
            workers: Vec::new(),
            relay,
            clusters: [guest, owner],
            campaigns: 0,
            rng: fastrand::Rng::with_seed(seed),
        };
        world.workers = Vec::from_iter((0..3).map(|_| world.new_worker()));
        world
    }

    fn new_worker(&self) -> (Process, u32) {
        (self.clusters[0].worker_by(&self.relay.access, "--patience 10min"), 0)
    }

    /// `None` while Postgres is down.
    fn ask(&self, query: &str) -> Option<String> {
        self.clusters[1].session("cubes").ok()?.query(query).ok()
    }

    /// Makes sure that there is work for the next fault to disturb.
    fn keep_busy(&mut self) {
        let busy = "SELECT EXISTS (SELECT FROM progress.campaigns WHERE share_done < 0.8)";
        if wait_for("Postgres", || self.ask(busy)) == "f" {
            let create = format!(
                "campaign create c{} -k {}",
                self.campaigns,
                SEARCHES[self.campaigns % SEARCHES.len()]
            );
            wait_until("a new campaign", || self.clusters[1].run(&create).code == Some(0));
            self.campaigns += 1;
        }
    }

    fn inflict(&mut self, fault: Fault) {
        let (worker, later) =
            (self.rng.usize(..self.workers.len()), Duration::from_millis(self.rng.u64(..3000)));
        let order = |fate| self.relay.orders.lock().unwrap().next.push(fate);
        match fault {
            Fault::KillWorker => self.workers[worker] = self.new_worker(),
            Fault::TerminateWorker => {
                let new = self.new_worker();
                let (mut old, _) = std::mem::replace(&mut self.workers[worker], new);
                old.signal(Signal::SIGCONT);
                old.end_by(Signal::SIGTERM);
            }
            Fault::FreezeWorker => {
                self.workers[worker].0.signal(Signal::SIGSTOP);
                self.workers[worker].1 = self.rng.u32(2..16);
            }
            Fault::KillCoordinator => self.clusters[self.rng.usize(..2)].restart(),
            Fault::CrashPostgres => assert!(self.clusters[1].crash_postgres()),
            Fault::DropMessage => order(Fate::Drop),
            Fault::LoseAnswer => order(Fate::LoseAnswer),
            Fault::DelayMessage => order(Fate::Delay(later)),
            Fault::RepeatMessage => order(Fate::Repeat(later)),
        }
    }

    fn pass_time(&mut self) {
        std::thread::sleep(Duration::from_millis(self.rng.u64(50..500)));
        for (worker, frozen_for) in &mut self.workers {
            assert_eq!(worker.status(), None, "a worker gave up:\n{}", worker.log());
            *frozen_for = frozen_for.saturating_sub(1);
            if *frozen_for == 0 {
                worker.signal(Signal::SIGCONT);
            }
        }
    }
}

#[test]
fn campaigns_come_through_chaos_unchanged() {
    let setting = |name, default| std::env::var(name).map_or(default, |text| text.parse::<u64>().unwrap());
    let mut world = World::start(setting("CHAOS_SEED", 1));
    let (mut deck, mut inflicted) = (Vec::new(), BTreeMap::<Fault, u32>::new());
    for _ in 0..setting("CHAOS_FAULTS", 48) {
        if deck.is_empty() {
            deck.extend(WEIGHTS.into_iter().flat_map(|(fault, weight)| vec![fault; weight]));
            world.rng.shuffle(&mut deck);
        }
        let fault = deck.pop().unwrap();
        world.keep_busy();
        world.inflict(fault);
        *inflicted.entry(fault).or_default() += 1;
        world.pass_time();
    }
    world.workers.iter_mut().for_each(|(worker, _)| worker.signal(Signal::SIGCONT));
    let all_complete = "SELECT bool_and(state = 'complete') FROM progress.campaigns";
    wait_until("the campaigns", || world.ask(all_complete).as_deref() == Some("t"));

    let cluster = &world.clusters[1];
    for number in 0..world.campaigns {
        cluster.campaign_ends_as(&format!("c{number}"), SEARCHES[number % SEARCHES.len()]);
    }
    assert_eq!(cluster.sql("SELECT sum(mismatches) FROM progress.campaigns"), "0");
    assert_eq!(world.relay.orders.lock().unwrap().next.len(), 0, "every fault was used");
    let totals = cluster
        .sql("SELECT count(*), sum(intervals), sum(cross_checked), sum(solutions) FROM progress.campaigns");
    println!("{inflicted:?}\ncampaigns|intervals|cross-checked|solutions: {totals}");
}
