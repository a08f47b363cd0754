//! The progress views, their documentation and their read-only role.

use crate::support::*;

const MANUAL: &str = include_str!("../docs/monitoring.md");

#[test]
fn the_manuals_queries_run_as_the_reader_and_it_can_do_no_more() {
    let cluster = Cluster::with_campaign("--lease 10s", SMALL);
    cluster.wait_for_sql("EXISTS (SELECT FROM samples)");
    cluster.finish(SMALL);
    cluster.create("k114", ENDLESS);
    Puppet::new(&cluster, "node1").lease();

    let mut reader = cluster.session("cubes_reader").unwrap();
    let queries =
        Vec::from_iter(MANUAL.split("```sql").skip(1).map(|rest| rest.split_once("```").unwrap().0));
    assert!(queries.len() >= 4);
    queries.iter().for_each(|query| assert_ne!(reader.query(query).unwrap(), "", "{query}"));

    reader.query("SET default_transaction_read_only = off").unwrap();
    for forbidden in [
        "SELECT key FROM workers",
        "DELETE FROM units",
        "UPDATE progress.campaigns SET priority = 1",
        "CREATE TABLE progress.t ()",
    ] {
        assert!(reader.query(forbidden).is_err(), "{forbidden}");
    }
}

#[test]
fn every_column_is_in_the_manual() {
    let columns = Cluster::start("").sql("SELECT table_name::text, column_name::text FROM information_schema.columns WHERE table_schema = 'progress'");
    assert!(columns.lines().count() > 80);
    for (view, column) in columns.lines().map(|line| line.split_once('|').unwrap()) {
        let section = MANUAL
            .split("\n#")
            .find(|section| section.lines().next().unwrap().contains(&format!("progress.{view}")));
        assert!(
            column == "campaign" || section.expect(view).contains(&format!("`{column}`")),
            "{view}.{column}"
        );
    }
}

#[test]
fn progress_is_weighted_by_cost_and_not_by_units() {
    let cluster = Cluster::with_campaign("--unit-time 1h", "114 --zmax 1e13 --dmax 1e12 --pmin 2e6");
    let mut puppet = Puppet::new(&cluster, "one large unit");
    puppet.request.speed = Some(1000.0);
    let unit = puppet.lease();
    let claim = puppet.claim(&unit);
    puppet.send(&claim).unwrap();
    puppet.request.speed = Some(1e-4);
    (0..5).for_each(|_| _ = puppet.work());
    let share = cluster.summary("c")["share_done"].as_f64().unwrap();
    assert!((0.45..0.55).contains(&share), "{share}");
}

#[test]
fn history_is_rolled_up_and_keeps_its_sum() {
    let cluster = Cluster::with_campaign("--lease 2s", ENDLESS);
    cluster.sql("INSERT INTO samples SELECT 1, now() - n * interval '1 min', -60 * n, 0, 1 FROM generate_series(1, 5000) n");
    cluster.wait_for_sql("count(*) <= 720 FROM progress.throughput");
    assert_eq!(
        cluster.sql("SELECT round(sum(roots_per_second * seconds)) FROM progress.throughput"),
        "300000"
    );
}

/// The benchmark `ledger` times this. Here it is enough that the large table is never read through.
#[test]
fn leasing_and_the_views_never_scan_the_finished_intervals() {
    let mut cluster = Cluster::with_campaign("", &format!("{ENDLESS} --pmin 1e12"));
    let mut puppet = Puppet::new(&cluster, "busy");
    puppet.work();
    cluster.add_intervals(50_000);
    let mut long_read = cluster.session("cubes").unwrap();
    long_read.query("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT count(*) FROM units").unwrap();
    (0..5).for_each(|_| _ = puppet.work());
    assert_eq!(cluster.summary("c")["intervals"], 50_006);
    assert_eq!(http_get(&cluster.http, "localhost", "/api/snapshot").0, 200);

    // A clean shutdown flushes the statistics.
    cluster.stop();
    cluster.restart();
    let read = "SELECT n_tup_ins, seq_tup_read + coalesce(idx_tup_fetch, 0) < 100 FROM pg_stat_user_tables WHERE relname = 'intervals'";
    assert_eq!(cluster.sql(read), "50006|t");
}
