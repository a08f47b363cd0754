//! `cubes campaign audit`, on a sound ledger and on damaged ones.

use crate::support::*;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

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
    let cluster = Cluster::with_campaign("--unit-time 10ms", SMALL);
    cluster.finish(SMALL);
    cluster.sql("CREATE TABLE sound AS TABLE intervals; CREATE TABLE true_solutions AS TABLE solutions");
    let nth = |n: u32| format!("WHERE id = (SELECT id FROM sound ORDER BY start_at DESC OFFSET {n} LIMIT 1)");
    let rewrite = |change: &str, which: String| {
        format!(
            "CREATE TEMP TABLE t AS SELECT * FROM intervals {which}; UPDATE t SET {change};
             DELETE FROM intervals {which}; INSERT INTO intervals OVERRIDING SYSTEM VALUE TABLE t"
        )
    };
    for (damage, fault) in [
        (format!("DELETE FROM intervals {}", nth(1)), "nothing covers"),
        (format!("DELETE FROM intervals {}", nth(0)), "nothing covers"),
        (rewrite("end_at = to_place(place_label(end_at) || '@1')", nth(1)), "overlap"),
        (rewrite("primes = primes - 1", nth(0)), "primes, and holds"),
        (rewrite("primes = primes * 2", nth(1)), "prime number theorem"),
        (format!("UPDATE intervals SET roots = roots + 1 {}", nth(0)), "do not add up"),
        ("UPDATE solutions SET z = z + 1".into(), "is false"),
        ("DELETE FROM solutions WHERE id = (SELECT min(id) FROM solutions)".into(), "are stored"),
    ] {
        cluster.sql(&damage);
        cluster.run("campaign audit c").fails(1, fault);
        cluster.sql(
            "DELETE FROM intervals; UPDATE totals SET roots = 0; DELETE FROM solutions;
             INSERT INTO intervals OVERRIDING SYSTEM VALUE TABLE sound;
             INSERT INTO solutions OVERRIDING SYSTEM VALUE TABLE true_solutions",
        );
        cluster.run("campaign audit c").ok();
    }
}
