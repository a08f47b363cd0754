//! Seeded faults on real processes. Afterwards each campaign must equal `cubes search` exactly.
//!
//! `CHAOS_FAULTS` sets their number, `CHAOS_SEED` their order, and `CHAOS_PAUSE` the most milliseconds between two.
//! Timing still varies from run to run.

use crate::support::relay::{Fate, Relay};
use crate::support::*;
use nix::sys::signal::Signal;
use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

const FLAGS: &str = "--lease 2s --checkpoint-every 100ms --unit-time 500ms --cross-check 20%";
/// k = 2 has thousands of solutions here, so some are always in flight.
const SEARCHES: [&str; 3] = ["2 --zmax 2e9 --dmax 1e8", MEDIUM, "-375 --zmax 1e10 --dmax 5e7"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Fault {
    KillWorker,
    FreezeWorker,
    TerminateWorker,
    HangingWorker,
    PanickingWorker,
    MiscountingWorker,
    KillCoordinator,
    CrashPostgres,
    DropMessage,
    LoseAnswer,
    DelayMessage,
    RepeatMessage,
}

const WEIGHTS: [(Fault, usize); 12] = [
    (Fault::KillWorker, 2),
    (Fault::FreezeWorker, 4),
    (Fault::TerminateWorker, 1),
    (Fault::HangingWorker, 1),
    (Fault::PanickingWorker, 1),
    (Fault::MiscountingWorker, 1),
    (Fault::KillCoordinator, 1),
    (Fault::CrashPostgres, 1),
    (Fault::DropMessage, 8),
    (Fault::LoseAnswer, 9),
    (Fault::DelayMessage, 9),
    (Fault::RepeatMessage, 10),
];
/// Faulty workers that run at once. The oldest is killed to make room.
const FAULTY_WORKERS: usize = 3;

struct World {
    /// Each with the number of faults until it thaws.
    workers: Vec<(Process, u32)>,
    /// Each is on a host of its own, and should be stopped or barred sooner or later.
    faulty: VecDeque<Process>,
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
            faulty: VecDeque::new(),
            relay,
            clusters: [guest, owner],
            campaigns: 0,
            rng: fastrand::Rng::with_seed(seed),
        };
        world.workers = Vec::from_iter((0..3).map(|node| world.new_worker(node)));
        world
    }

    fn new_worker(&self, node: usize) -> (Process, u32) {
        (self.start_worker(("CUBES_HOST", &format!("sound{node}"))), 0)
    }

    fn add_faulty_worker(&mut self, fault: &str) {
        self.faulty.truncate(FAULTY_WORKERS - 1);
        self.faulty.push_front(self.start_worker(("CUBES_FAULT", fault)));
    }

    fn start_worker(&self, variable: (&str, &str)) -> Process {
        self.clusters[0]
            .worker_with(&format!("--access {} --patience 10min", self.relay.access.display()), &[variable])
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
            Fault::KillWorker => self.workers[worker] = self.new_worker(worker),
            Fault::TerminateWorker => {
                let new = self.new_worker(worker);
                let (mut old, _) = std::mem::replace(&mut self.workers[worker], new);
                old.signal(Signal::SIGCONT);
                old.end_by(Signal::SIGTERM);
            }
            Fault::FreezeWorker => {
                self.workers[worker].0.signal(Signal::SIGSTOP);
                self.workers[worker].1 = self.rng.u32(2..16);
            }
            Fault::HangingWorker => self.add_faulty_worker("hang"),
            Fault::PanickingWorker => self.add_faulty_worker("panic"),
            Fault::MiscountingWorker => self.add_faulty_worker("miscount"),
            Fault::KillCoordinator => self.clusters[self.rng.usize(..2)].restart(),
            Fault::CrashPostgres => assert!(self.clusters[1].crash_postgres()),
            Fault::DropMessage => order(Fate::Drop),
            Fault::LoseAnswer => order(Fate::LoseAnswer),
            Fault::DelayMessage => order(Fate::Delay(later)),
            Fault::RepeatMessage => order(Fate::Repeat(later)),
        }
    }

    fn thaw(&mut self) {
        self.workers.iter_mut().for_each(|(worker, _)| worker.signal(Signal::SIGCONT));
    }

    fn pass_time(&mut self, most: u64) {
        std::thread::sleep(Duration::from_millis(self.rng.u64(most / 10..most)));
        // Faults in messages must not pile up faster than messages come.
        if self.relay.orders.lock().unwrap().next.len() > 30 {
            self.thaw();
            wait_until("messages to mistreat", || self.relay.orders.lock().unwrap().next.len() < 30);
        }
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
    let mut world = World::start(setting("CHAOS_SEED", 1));
    let (mut deck, mut inflicted) = (Vec::new(), BTreeMap::<Fault, u32>::new());
    for _ in 0..setting("CHAOS_FAULTS", 96) {
        if deck.is_empty() {
            deck.extend(WEIGHTS.into_iter().flat_map(|(fault, weight)| vec![fault; weight]));
            world.rng.shuffle(&mut deck);
        }
        let fault = deck.pop().unwrap();
        world.keep_busy();
        world.inflict(fault);
        *inflicted.entry(fault).or_default() += 1;
        world.pass_time(setting("CHAOS_PAUSE", 400));
    }
    world.thaw();
    world.faulty.clear();
    // A unit that happened to meet four faults in a row may rest for longer than a test should wait.
    let retry = "UPDATE units SET retry_at = now() WHERE set_aside";
    let all_complete = "SELECT bool_and(state = 'complete') FROM progress.campaigns";
    let finish = || {
        wait_until("the campaigns", || world.ask(&format!("{retry}; {all_complete}")).as_deref() == Some("t"))
    };
    finish();

    // A campaign that ends while no other host is there says that a check was skipped, and the operator decides.
    let cluster = &world.clusters[1];
    let unchecked = cluster.sql(
        "SELECT name FROM hosts JOIN checks x ON x.id = first_check WHERE x.state = 'skipped' AND name NOT LIKE 'sound%'",
    );
    unchecked.lines().for_each(|host| _ = cluster.run(&format!("campaign reopen --host {host}")).ok());
    finish();
    for number in 0..world.campaigns {
        cluster.campaign_ends_as(&format!("c{number}"), SEARCHES[number % SEARCHES.len()]);
    }
    assert_eq!(
        cluster.sql("SELECT host FROM progress.hosts WHERE state = 'barred' AND host LIKE 'sound%'"),
        ""
    );
    assert_eq!(world.relay.orders.lock().unwrap().next.len(), 0, "every fault was used");
    let totals = cluster
        .sql("SELECT count(*), sum(intervals), sum(cross_checked), sum(solutions) FROM progress.campaigns");
    let barred = cluster.sql("SELECT count(*) FROM progress.hosts WHERE state = 'barred'");
    println!(
        "{inflicted:?}\ncampaigns|intervals|cross-checked|solutions: {totals}\nbarred hosts: {barred}, never checked: {}",
        unchecked.lines().count()
    );
}
