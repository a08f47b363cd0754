//! `cubes campaign audit`, on a sound ledger and on damaged ones.

use crate::support::*;
use cubes_proto::Role;
use cubes_proto::v1::{self, campaigns_client::CampaignsClient};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

/// A true solution for 57.
const STORE_ONE_PAST_ZMAX: &str =
    "INSERT INTO solutions (campaign_id, x, y, z) VALUES (1, 10593169192, -10555396160, -2331319511)";

/// Changes intervals so that the campaign's totals follow.
fn rewrite(change: &str, which: String) -> String {
    format!(
        "CREATE TEMP TABLE t AS SELECT * FROM intervals {which}; UPDATE t SET {change};
         DELETE FROM intervals {which}; INSERT INTO intervals OVERRIDING SYSTEM VALUE TABLE t"
    )
}

/// The faults of an audit that does no work again.
fn faults_without_a_sample(cluster: &Cluster) -> Vec<String> {
    let request = v1::AuditRequest { name: "c".into(), search_seconds: Some(0.0), ..Default::default() };
    let mut client = CampaignsClient::new(cluster.connect(Role::Operator));
    RUNTIME.block_on(client.audit(request)).unwrap().into_inner().faults
}

#[test]
fn a_certificate_states_the_claim_and_fixes_the_ledger() {
    let cluster = Cluster::with_campaign("", SMALL);
    let unfinished = cluster.run("campaign audit c --json").fails(1, "not complete").stdout;
    assert_eq!(serde_json::from_str::<Value>(&unfinished).unwrap()["claim"], Value::Null);

    cluster.finish(SMALL);
    cluster.run("campaign audit c --certificate proof.json").ok();
    let proof: Value =
        serde_json::from_slice(&std::fs::read(cluster.state().join("proof.json")).unwrap()).unwrap();
    let facts = ["passed", "k", "zmax", "dmax", "primes", "kernel_versions"].map(|field| &proof[field]);
    // π(10^7), from the published tables.
    assert_eq!(json!(facts), json!([true, 57, "100000000", "10000000", "664579", [cubes_kernel::VERSION]]));
    assert_eq!(proof["recounted"], proof["intervals"]);
    assert_eq!(proof["solutions"].as_array().unwrap().len(), Outcome::expected(SMALL).solutions.len());

    let ledger = cluster.sql("SELECT place_label(start_at), place_label(end_at), primes, roots, digest, kernel_version FROM intervals ORDER BY start_at");
    let lines = ledger.lines().map(|row| {
        let mut fields = Vec::from_iter(row.split('|').map(str::to_owned));
        fields[4] = format!("{:016x}", fields[4].parse::<u64>().unwrap());
        fields.join(" ") + "\n"
    });
    assert_eq!(proof["ledger_sha256"], hex::encode(Sha256::digest(String::from_iter(lines))));
    assert_eq!(cluster.sql("SELECT passed FROM progress.audits ORDER BY at"), "f\nt\nt");
}

#[test]
fn each_kind_of_damage_fails_the_audit() {
    let cluster = Cluster::with_campaign("--unit-time 40ms", SMALL);
    cluster.finish(SMALL);
    cluster.sql("CREATE TABLE sound AS TABLE intervals; CREATE TABLE true_solutions AS TABLE solutions");
    let nth = |n: u32| format!("WHERE id = (SELECT id FROM sound ORDER BY start_at DESC OFFSET {n} LIMIT 1)");
    let first = |which: &str| format!("WHERE id = (SELECT min(id) FROM sound WHERE {which})");
    for (damage, fault) in [
        (format!("DELETE FROM intervals {}", nth(1)), "nothing covers"),
        (format!("DELETE FROM intervals {}", nth(0)), "nothing covers"),
        (rewrite("end_at = to_place(place_label(end_at) || '@1')", nth(1)), "overlap"),
        (rewrite("primes = primes - 1", nth(0)), "primes, and holds"),
        (rewrite("primes = primes * 2", nth(1)), "prime number theorem"),
        (format!("UPDATE intervals SET roots = roots + 1 {}", nth(0)), "do not add up"),
        (rewrite("roots = roots + 1", first("true")), "a second search gives"),
        (rewrite("roots = round(roots * 0.9)", "WHERE true".into()), "roots, and should be"),
        (rewrite("kept[1] = '1009:-5000'", first("witnesses > 0")), "not one of its witnesses"),
        (rewrite("kept = '{}'", first("witnesses > 0")), "and names only 0"),
        (rewrite("found = found - 1", first("found > 0")), "are stored there"),
        (STORE_ONE_PAST_ZMAX.into(), "is outside the region"),
        ("UPDATE solutions SET z = z + 1".into(), "is false"),
        ("DELETE FROM solutions WHERE id = (SELECT min(id) FROM solutions)".into(), "are stored"),
    ] {
        cluster.sql(&damage);
        let time = if fault.contains("second search") { "" } else { "--time 100ms --recount 90ms" };
        cluster.run(&format!("campaign audit c {time}")).fails(1, fault);
        cluster.sql(
            "DELETE FROM intervals; UPDATE totals SET roots = 0; DELETE FROM solutions;
             INSERT INTO intervals OVERRIDING SYSTEM VALUE TABLE sound;
             INSERT INTO solutions OVERRIDING SYSTEM VALUE TABLE true_solutions",
        );
    }
    cluster.run("campaign audit c").ok();
}

#[test]
fn a_proved_fault_stays_until_its_interval_is_searched_again() {
    let cluster = Cluster::with_campaign("--unit-time 20ms", SMALL);
    cluster.finish(SMALL);
    let last = "WHERE start_at = (SELECT max(start_at) FROM intervals)";
    let start = cluster.sql(&format!("SELECT place_label(start_at) FROM intervals {last}"));
    cluster.sql(&rewrite("primes = primes - 1", format!("WHERE start_at = to_place('{start}')")));
    assert_eq!(faults_without_a_sample(&cluster), [""; 0]);

    cluster.run("campaign audit c").fails(1, "primes, and holds");
    let remembered = faults_without_a_sample(&cluster);
    assert!(
        matches!(&remembered[..], [fault] if fault.starts_with(&format!("[{start}, "))),
        "{remembered:?}"
    );

    cluster.run(&format!("campaign reopen --campaign c --interval {start}")).ok();
    cluster.finish(SMALL);
}

#[test]
fn solutions_in_ground_that_is_not_covered_are_no_fault() {
    let cluster = Cluster::with_campaign("--unit-time 20ms", SMALL);
    cluster.run("campaign audit c --partial").fails(1, "nothing to claim yet");
    cluster.finish(SMALL);
    // The first interval holds the small solutions, whose d lie anywhere.
    let reopened =
        cluster.sql("SELECT place_label(start_at) FROM intervals WHERE found > 0 ORDER BY start_at LIMIT 2");
    for start in reopened.lines() {
        cluster.run(&format!("campaign reopen --campaign c --interval {start}")).ok();
    }
    let certificate =
        cluster.run("campaign audit c --partial --json --certificate c.json --ledger c.txt").json().remove(0);
    let [claimed, others] =
        ["solutions", "other_solutions"].map(|field| certificate[field].as_array().unwrap().len());
    assert_eq!(
        (claimed + others, &certificate["complete"]),
        (Outcome::expected(SMALL).solutions.len(), &json!(false))
    );
    assert!(others > 0, "{certificate:#}");
    cluster.run("verify c.json --ledger c.txt").ok();
    cluster.run("verify c.json").ok();
}

#[test]
fn a_partial_audit_fails_while_an_interval_is_in_dispute() {
    let cluster = Cluster::with_campaign("--cross-check 1", &format!("{SMALL} --pmin 1e4"));
    let [mut cheat, mut checker] = ["cheat", "checker"].map(|name| Puppet::new(&cluster, name));
    let unit = cheat.lease();
    let mut report = cheat.search(&unit, 1.0);
    report.checkpoint.as_mut().unwrap().tally.as_mut().unwrap().roots = "1".into();
    cheat.send(&report).unwrap();
    while cluster.sql("SELECT disputed FROM progress.campaigns") == "0" {
        checker.work();
    }
    cluster.run("campaign audit c --partial").fails(1, "is in dispute");
}

/// Workers that agree in dropping some witnesses leave a ledger that is sound in every other way.
#[test]
fn a_loss_of_witnesses_shows_against_the_prediction() {
    let search = "114 --zmax 2e20 --dmax 1e18 --pmin 1e12 --pmax 1000000005000";
    let cluster = Cluster::with_campaign("--unit-time 1min --checkpoint-every 10s", search);
    cluster.worker("--exit-when-idle").finish().ok();
    let evidence = cluster.run("campaign audit c --json --time 200ms").json().remove(0)["evidence"].take();
    let detectable = evidence["witnesses"]["detectable_loss"].as_f64().unwrap();
    assert!(detectable < 0.5 && evidence["kept_checked"].as_u64() >= Some(3), "{evidence:#}");

    let kept_share = 1.0 - 1.2 * detectable;
    cluster.sql(&rewrite(
        &format!("witnesses = round(witnesses * {kept_share})"),
        "WHERE witnesses > 10".into(),
    ));
    let faults = faults_without_a_sample(&cluster);
    assert!(faults.iter().any(|fault| fault.contains("witnesses, and should be")), "{faults:?}");
}

/// No test can search so much, so the interval is made up: with as many primes as 10^13/ln(1.00005·10^17).
#[test]
fn an_invented_interval_of_ten_core_hours_never_holds() {
    let cluster =
        Cluster::with_campaign("", "114 --zmax 1e19 --dmax 2e17 --pmin 1e17 --pmax 100009999999999999");
    cluster.sql(
        "INSERT INTO workers (key, host, threads, simd, kernel_version, speed, serial) VALUES ('w', 'node', 64, 'avx2', 1, 1, 1);
         INSERT INTO intervals (campaign_id, kind, start_at, end_at, primes, roots, digest, found, cost, expected, worker_id, kernel_version)
         SELECT campaign_id, kind, start_at, end_at, round(1e13 / ln(1.00005e17)), 1e11, 1, 0, cost, 0, 1, 1 FROM units",
    );
    let report = cluster.run("campaign audit c --partial --time 100ms").ok();
    assert!(
        report.contains("verdict: unsupported, since kernel 1") && report.contains("At least 0%"),
        "{report}"
    );
    assert!(!report.contains("on 0 random pieces"), "{report}");
    cluster.sql(&rewrite("kernel_version = 3", "WHERE true".into()));
    assert!(cluster.run("campaign audit c --partial --time 100ms").ok().contains("verdict: unsupported"));
    cluster.sql(&rewrite("witnessed = true", "WHERE true".into()));
    cluster.run("campaign audit c --partial --time 100ms").fails(1, "0 witnesses, and should be");
}
