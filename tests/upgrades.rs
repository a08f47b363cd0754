//! What users have stored must open in every later version. The files in `tests/stored` are never rewritten.

use crate::support::*;
use cubes_proto::{Access, Role, v1};
use sha2::{Digest, Sha256};
use std::path::{Path, PathBuf};

fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

#[test]
fn a_checkpoint_file_of_version_1_resumes() {
    let folder = tempfile::tempdir().unwrap();
    let (file, search) = (folder.path().join("copy.json"), LONG);
    std::fs::copy(in_project("tests/stored/checkpoint-1.json"), &file).unwrap();
    let resumed =
        Outcome::of(&run(&format!("search {search} --json --checkpoint {}", file.display())).json());
    let expected = Outcome::expected(search);
    // The digest may change with the kernel's version.
    assert_eq!((resumed.solutions, &resumed.tally[..2]), (expected.solutions, &expected.tally[..2]));
}

#[test]
fn an_access_file_of_version_1_is_read() {
    let access = Access::read(&in_project("tests/stored/access-1.toml")).unwrap();
    assert_eq!(
        (access.role, &access.addresses[1][..], &access.token.0[..]),
        (Role::Worker, "login1:7333", "not-a-real-token")
    );
}

#[test]
fn an_access_file_serves_when_it_is_indented_or_in_utf_16() {
    let cluster = Cluster::start("");
    let text = std::fs::read_to_string(Role::Operator.file_in(cluster.state())).unwrap();
    let indented = format!("\t{}", text.replace('\n', " \r\n    "));
    let utf16 = |mark: &str| Vec::from_iter([mark, &text].concat().encode_utf16().flat_map(u16::to_le_bytes));
    for bytes in [indented.into_bytes(), utf16("\u{feff}"), utf16("")] {
        std::fs::write(cluster.state().join("copy.toml"), bytes).unwrap();
        cluster.run("campaign list --access copy.toml").ok();
    }
}

#[test]
fn no_released_migration_is_edited() {
    for line in include_str!("stored/migrations.sha256").lines() {
        let (sum, file) = line.split_once("  ").unwrap();
        assert_eq!(hex::encode(Sha256::digest(std::fs::read(in_project(file)).unwrap())), sum, "{file}");
    }
}

#[test]
fn a_database_newer_than_the_binary_is_refused() {
    let mut cluster = Cluster::start("");
    cluster.sql("INSERT INTO _sqlx_migrations VALUES (9999, 'from the future', now(), true, '', 0)");
    cluster.stop().ok();
    Output::of(&mut cluster.coordinator_command()).fails(1, "a newer cubes wrote it: upgrade cubes");
}

/// Each dump has a complete campaign, and one with intervals, a lease in progress and cross-checks that wait.
/// Beside it is what its views then showed.
fn a_stored_dump_is_restored_whole_and_finished(migration: u32, witnessed: bool) -> Cluster {
    let stored = |extension| in_project(&format!("tests/stored/database-{migration}.{extension}"));
    let cluster = Cluster::restored(&stored("dump"));
    let mut reader = cluster.session("cubes_reader").unwrap();
    let figures = "SELECT campaign, state, solutions, primes, roots, digest, intervals, cross_checked FROM progress.campaigns ORDER BY 1";
    assert_eq!(reader.query(figures).unwrap(), std::fs::read_to_string(stored("txt")).unwrap().trim_end());
    cluster.run("campaign audit done --time 200ms").ok();

    cluster.expire_leases();
    let _worker = cluster.worker("");
    let summary = cluster.run("campaign wait c --json").json();
    assert_eq!(
        (summary[0]["witnessed"].as_bool(), summary[0]["mismatches"].as_u64()),
        (Some(witnessed), Some(0))
    );
    let finished = Outcome::of(&[cluster.run("campaign solutions c --json").json(), summary].concat());
    let (expected, fields) = (Outcome::expected(MEDIUM), if witnessed { 5 } else { 3 });
    assert_eq!(
        (finished.solutions, &finished.tally[..fields]),
        (expected.solutions, &expected.tally[..fields])
    );
    cluster.run("campaign audit c --time 200ms").ok();
    cluster
}

#[test]
fn a_dump_from_migration_2_is_restored() {
    a_stored_dump_is_restored_whole_and_finished(2, false);
}

#[test]
fn a_dump_from_migration_4_is_restored() {
    a_stored_dump_is_restored_whole_and_finished(4, true);
}

/// It also has a campaign of two stages, which is paused.
#[test]
fn a_dump_from_migration_5_is_restored() {
    let cluster = a_stored_dump_is_restored_whole_and_finished(5, true);
    cluster.run("campaign resume h").ok();
    let mut puppet = Puppet::new(&cluster, "after the restore");
    puppet.request.campaign = Some("h".into());
    assert_eq!(puppet.lease().campaign, "h/33/1");
}

/// It also has a paused campaign, one of whose stages was cancelled and replaced.
#[test]
fn a_dump_from_migration_6_is_restored() {
    let cluster = a_stored_dump_is_restored_whole_and_finished(6, true);
    cluster.run("campaign resume e").ok();
    cluster.worker("--campaign e --exit-when-idle").finish().ok();
    assert_eq!(cluster.run("campaign wait e --json").json()[0]["complete"], true);
}

/// It also has a campaign with receipts.
#[test]
fn a_dump_from_migration_7_is_restored() {
    let cluster = a_stored_dump_is_restored_whole_and_finished(7, true);
    let certificate = cluster.run("campaign audit r --time 10ms --json").json().remove(0);
    assert!(certificate["receipts"].as_array().unwrap().len() > 100, "{certificate}");
}

/// It also has a paused hunt that keeps to a reservation, and what a deleted campaign had searched.
#[test]
fn a_dump_from_migration_8_is_restored() {
    let cluster = a_stored_dump_is_restored_whole_and_finished(8, true);
    assert_eq!(cluster.sql("SELECT searcher, seed FROM hunts WHERE map LIKE 'trusted k=57 %'"), "Team_B|7");
    cluster.run("campaign hunt new 30 --beyond none --budget 1core-second").ok();
    assert_eq!(cluster.sql("SELECT beyond LIKE '%/d1,0:0-%' FROM campaigns WHERE name = 'new/30/1'"), "f");
}

/// It also has a paused hunt that has planned a hundredth of its budget.
#[test]
fn a_dump_from_migration_10_is_restored() {
    let cluster = a_stored_dump_is_restored_whole_and_finished(10, true);
    assert_eq!(cluster.sql("SELECT round(core_hours_left / 8766) FROM progress.targets WHERE k = 390"), "10");
}

#[test]
fn what_hooks_were_owed_before_there_was_one_queue_is_told() {
    let mut cluster = Cluster::stopped("--on-solution 'echo $CUBES_K >> told'");
    Output::of(cluster.command("coordinator restore").arg(in_project("tests/stored/database-8.dump"))).ok();
    cluster.restart();
    cluster.wait_for_sql("NOT EXISTS (SELECT FROM news WHERE hook = 'solution')");
    let told = std::fs::read_to_string(cluster.state().join("told")).unwrap();
    assert_eq!(told.lines().count(), 13);
}

/// It has campaigns and hunts in each state that orders lead to. That version stored the states themselves.
#[test]
fn the_orders_behind_the_states_of_migration_5_are_recovered() {
    let cluster = Cluster::restored(&in_project("tests/stored/database-5-orders.dump"));
    let restored = cluster.sql("SELECT now()");
    // The sweep derives each state anew.
    cluster.wait_for_sql(&format!("swept_at > '{restored}'::timestamptz + '2s' FROM pulse"));
    let states = cluster.sql(
        "SELECT * FROM (SELECT campaign || '|' || state FROM progress.campaigns UNION SELECT campaign || '|' || state FROM progress.series)
         AS lines (line) ORDER BY line COLLATE \"C\"",
    );
    assert_eq!(states, include_str!("stored/database-5-orders.txt").trim_end());
    assert_eq!(cluster.sql("SELECT name FROM planning_hunts"), "hunt");
    for (order, state) in [
        ("extend paused --zmax 1e7 --dmax 1e6", "paused"),
        ("extend solved --zmax 1e7 --dmax 1e6", "stopped"),
        ("resume spent", "stopped"),
        ("extend spent --budget 1core-hour", "running"),
        ("resume paused-hunt", "running"),
    ] {
        assert_eq!(cluster.run(&format!("campaign {order} --json")).json()[0]["state"], state, "{order}");
    }
    cluster.run("campaign extend cancelled --zmax 1e7").fails(1, "which is final");

    // That version left the cancelled ground out of the wider stage.
    cluster.run("campaign extend one-cancelled --zmax 1e7 --dmax 1e6").ok();
    cluster.worker("--campaign one-cancelled --exit-when-idle").finish().ok();
    cluster.run("campaign wait one-cancelled").ok();
    assert!(cluster.run("campaign solutions one-cancelled").ok().contains("134476"));
}

/// A worker of kernel 1 sends a tally of three fields, and ignores the terms in an answer.
#[test]
fn a_worker_of_kernel_1_works_on_and_checks_a_newer_one() {
    let cluster = Cluster::with_campaign("--cross-check 100%", "57 --zmax 3e8 --dmax 3e7");
    let [mut old, mut new] = ["old", "new"].map(|name| Puppet::new(&cluster, name));
    old.identity().kernel_version = 1;
    // Near the end, the size of a unit depends on whether the sweep has counted the fleet yet. So none is assumed.
    while cluster.sql("SELECT state FROM progress.campaigns") == "running" {
        if let Some(unit) = new.ask().unwrap() {
            let report = new.search(&unit, 1.0);
            new.send(&report).unwrap();
        }
        while let Some(unit) = old.ask().unwrap() {
            let mut report = old.search(&unit, 1.0);
            let tally = report.checkpoint.as_mut().unwrap().tally.as_mut().unwrap();
            let v1::Tally { primes, roots, digest, .. } = tally.clone();
            *tally = v1::Tally { primes, roots, digest, ..Default::default() };
            old.send(&report).unwrap();
        }
    }
    // Each has searched something first, which the other has checked.
    let counts = "cross_checked = intervals, mismatches, unwitnessed BETWEEN 1 AND intervals - 1";
    assert_eq!(cluster.sql(&format!("SELECT {counts} FROM progress.campaigns")), "t|0|t");
}
