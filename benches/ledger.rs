//! Leasing and the views as the ledger grows: to ten million finished units, and to the limit of 20,000 stages.
//!
//! `cargo bench --bench ledger` needs about 4 GB of disk and a quarter of an hour. `LEDGER_UNITS` and
//! `LEDGER_STAGES` set the two sizes, and 0 leaves one out.

#[allow(dead_code, unused_imports, reason = "the tests use the rest")]
#[path = "../tests/support/mod.rs"]
mod support;

use cubes_common::limits;
use cubes_proto::Role;
use cubes_proto::v1::{self, campaigns_client::CampaignsClient};
use std::time::{Duration, Instant};
use support::{Cluster, ENDLESS, Process, Puppet, RUNTIME, median_time, setting};

const USUAL_TIMES: &str = "--lease 120s --checkpoint-every 20s --unit-time 10min";
/// The most k that a campaign can have, less one so that a small campaign fits beside twenty stages of each.
const KS: (&str, u64) = ("1..1284", 999);

/// A campaign as it would be after so many units: 1% cross-checked, and a worker for each four-hour job.
fn aged(units: u64) -> (Cluster, Puppet) {
    let cluster = Cluster::with_campaign(USUAL_TIMES, &format!("{ENDLESS} --pmin 1e12"));
    let mut puppet = Puppet::new(&cluster, "timed");
    puppet.lease();
    (0..10).for_each(|_| cluster.add_intervals(units / 10));
    cluster.sql(&format!(
        "INSERT INTO workers (key, host, threads, simd, kernel_version, speed, serial, gone, seen_at)
         SELECT n, 'node' || n % 1000, 64, 'avx2', 1, 70, 1, true, now() - n * interval '15 s' FROM generate_series(1, {units} / 24) n;
         INSERT INTO checks (campaign_id, interval_id, worker_id, start_at, end_at, state)
         SELECT campaign_id, id, worker_id, start_at, end_at, 'agreed' FROM intervals WHERE id % 100 = 0;
         INSERT INTO samples SELECT 1, now() - n * interval '1 h', -n, -n, 1 FROM generate_series(1, 700) n"
    ));
    cluster.sql("VACUUM ANALYZE");
    cluster.sql("CHECKPOINT");
    (cluster, puppet)
}

/// Leases a unit and finishes it, and returns the time that the lease took.
fn lease_time(puppet: &mut Puppet) -> Duration {
    let started = Instant::now();
    let (unit, taken) = (puppet.lease(), started.elapsed());
    let claim = puppet.claim(&unit);
    puppet.send(&claim).unwrap();
    taken
}

/// The two take turns, so that noise falls on both alike.
fn compare(phase: &str, mut puppets: [&mut Puppet; 2]) {
    let rounds = Vec::from_iter((0..1000).map(|_| puppets.each_mut().map(|puppet| lease_time(puppet))));
    let [small, large] = [0, 1].map(|which| {
        let mut times = Vec::from_iter(rounds.iter().map(|round| round[which]));
        *times.select_nth_unstable(rounds.len() / 2).1
    });
    println!(
        "{phase}: median lease {small:.2?} with a thousand units, {large:.2?} with many ({:.2}×)",
        large.div_duration_f64(small)
    );
}

fn many_units(units: u64) {
    println!("{units} finished units");
    let (large, mut of_large) = aged(units);
    let (_small, mut of_small) = aged(1000);
    compare("plain", [&mut of_small, &mut of_large]);
    large.print_view_times();

    let mut long_read = large.session("cubes").unwrap();
    long_read.query("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT count(*) FROM units").unwrap();
    compare("with a read transaction held open on the large one", [&mut of_small, &mut of_large]);
    drop(long_read);

    let _order = Process::start(&mut large.command("campaign reopen --worker 1"));
    large.wait_for_sql("EXISTS (SELECT FROM reopenings)");
    // Its units come from another campaign, since the made-up intervals lie outside the first one's region.
    large.create("other", &format!("{ENDLESS} --pmin 1e12"));
    let (mut other, started, mut times) = (Puppet::new(&large, "other"), Instant::now(), Vec::new());
    other.request.campaign = Some("other".into());
    while started.elapsed() < Duration::from_secs(20) {
        let asked = Instant::now();
        other.lease();
        times.push(asked.elapsed());
    }
    times.sort();
    println!(
        "while all are reopened: median lease {:.1?}, slowest {:.1?}; after 20 s, intervals reopened|units: {}",
        times[times.len() / 2],
        times[times.len() - 1],
        large.sql("SELECT intervals, (SELECT count(*) FROM units) FROM reopenings")
    );
}

/// One campaign is widened again and again, beside a small one.
fn many_stages(stages: u64) {
    let cluster = Cluster::start(USUAL_TIMES);
    cluster.run("campaign create small -k 57 39 --zmax 1e9").ok();
    let time = |arguments: &str| median_time(|| _ = cluster.run(&format!("campaign {arguments}")).ok());
    let of_small = || format!("list {:.0?}, status {:.0?}", time("list small"), time("status small"));
    println!("the small campaign alone: {}", of_small());
    let widths = (stages / KS.1).max(1);
    for width in 1..=widths {
        let (order, started) = (
            if width == 1 { format!("create large -k {}", KS.0) } else { "extend large".into() },
            Instant::now(),
        );
        cluster.run(&format!("campaign {order} --zmax {width}e4")).ok();
        if ![1, widths / 4, widths].contains(&width) {
            continue;
        }
        let (taken, stages) = (started.elapsed(), width * KS.1);
        println!("{stages} stages: the last {} added in {taken:.1?}", KS.1);
        println!(
            "  list {:.2?}, status {:.2?}; the small campaign: {}",
            time("list large"),
            time("status large"),
            of_small()
        );
        let mut puppet = Puppet::new(&cluster, &format!("timed {width}"));
        puppet.request.campaign = Some("large".into());
        println!("  a lease {:.1?}", median_time(|| _ = puppet.lease()));
        puppet.leave();
        let mut operator = CampaignsClient::new(cluster.connect(Role::Operator));
        let audit = v1::AuditRequest { name: "large/57/1".into(), partial: true, ..Default::default() };
        let audit = median_time(|| _ = RUNTIME.block_on(operator.audit(audit.clone())).unwrap());
        println!("  the audit of one stage, with nothing searched: {audit:.1?}");
    }
    cluster.print_view_times();
    cluster.run("campaign cancel large").ok();
    let started = Instant::now();
    cluster.run("campaign delete large").ok();
    println!("deleted in {:.1?}", started.elapsed());
}

fn main() {
    if let units @ 1.. = setting("LEDGER_UNITS", 10_000_000) {
        many_units(units);
    }
    if let stages @ 1.. = setting("LEDGER_STAGES", limits::STAGES as u64) {
        many_stages(stages);
    }
}
