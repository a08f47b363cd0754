//! `cubes coordinator backup` and `restore`.

use crate::support::*;
use std::fs;
use std::path::Path;

fn backed_up(cluster: &Cluster) -> String {
    cluster.run("coordinator backup cubes.dump").ok();
    cluster.state().join("cubes.dump").display().to_string()
}

#[test]
fn a_backup_from_mid_campaign_is_restored_and_no_earlier_worker_has_a_lease_in_it() {
    let original = Cluster::with_campaign("", MEDIUM);
    let mut puppet = Puppet::new(&original, "before the backup");
    (0..3).for_each(|_| _ = puppet.work());
    let unit = puppet.lease();
    let half = puppet.search(&unit, 0.5);
    puppet.send(&half).unwrap();

    let restored = Cluster::restored(Path::new(&backed_up(&original)));
    assert_eq!(restored.summary("c")["roots"], original.summary("c")["roots"]);
    let mut survivor = Puppet::new(&restored, "before the backup");
    survivor.request = puppet.request.clone();
    let late = survivor.claim(&unit);
    assert_eq!(survivor.send(&late).unwrap(), cubes_proto::v1::report_response::Verdict::Over);
    restored.expire_leases();
    restored.finish(MEDIUM);
}

#[test]
fn a_backup_needs_no_coordinator_and_no_socket_and_heeds_no_tool_on_the_path() {
    let (home, tools) = (Cluster::stopped(""), Scripts::new());
    for program in ["pg_dump", "pg_restore"] {
        tools.add(program, "echo 'pg_dump (PostgreSQL) 13.1'; [ \"$1\" = --version ]");
    }
    // It is too long for a socket.
    let long = home.state().join("a long name ".repeat(10));
    let command = |state: &str, line: &str| {
        let mut command = home.command(line);
        command.env("CUBES_STATE", long.join(state)).env("PATH", tools.path()).env("PGHOSTADDR", "not one");
        command
    };
    let run = |state: &str, line: &str| Output::of(&mut command(state, line)).ok();
    let coordinator = |state: &str| {
        let mut coordinator =
            Process::start(&mut command(state, "coordinator --listen 127.0.0.1:0 --http 127.0.0.1:0"));
        coordinator.wait_for_log("dashboard at");
        coordinator
    };
    let _first = coordinator("first");
    run("first", &format!("campaign create c -k {SMALL}"));
    run("first", "worker --exit-when-idle");
    let solutions = run("first", "campaign solutions c");
    // As on another host, which has only the access file.
    fs::copy(long.join("first/operator.toml"), home.state().join("copy.toml")).unwrap();
    run("nowhere", "coordinator backup running.dump --access copy.toml");
    run("first", "coordinator stop");
    run("first", "coordinator backup stopped.dump");
    assert!(!long.join("first/owner").exists());

    for state in ["running", "stopped"] {
        run(state, &format!("coordinator restore {state}.dump"));
        let _restored = coordinator(state);
        run(state, "campaign audit c --time 100ms");
        assert_eq!(run(state, "campaign solutions c"), solutions);
        run(state, "coordinator stop");
    }
}

#[test]
fn a_backup_that_fails_leaves_the_last_one() {
    let (cluster, tools) = (Cluster::with_campaign("", SMALL), Scripts::new());
    let (file, url) = (backed_up(&cluster), cluster.url("cubes", "postgres"));
    let last = fs::read(&file).unwrap();
    let backup = |flags: &str| cluster.run(&format!("coordinator backup {file} {flags}"));
    let by_tools = format!("--database-url {url} --postgres-bin {}", tools.folder().display());
    tools.add("pg_dump", "echo 'pg_dump (PostgreSQL) 13.1'");
    backup(&by_tools).fails(1, "no pg_dump of version");
    tools.add(
        "pg_dump",
        "echo 'pg_dump (PostgreSQL) 99.1'; [ \"$1\" = --version ] || { echo 'cut off' >&2; exit 1; }",
    );
    backup(&by_tools).fails(1, "cut off").fails(1, "is as it was");
    backup(&format!("--database-url {}", cluster.url("cubes", "template1")))
        .fails(1, "holds nothing of cubes");
    backup("--state nowhere").fails(1, "there is no database in");
    cluster.run("coordinator backup no/such/folder").fails(2, "cannot write");
    assert_eq!(fs::read(&file).unwrap(), last);
    assert!(!cluster.state().join("nowhere").exists());
}

#[test]
fn a_private_database_is_not_backed_up_while_another_has_taken_its_place() {
    let (server, mut moved) = (Cluster::start(""), Cluster::with_campaign("", SMALL));
    moved.stop();
    let mistyped = server.url("cubes", "mistyped");
    Output::of(moved.coordinator_command().env("DATABASE_URL", mistyped)).fails(1, "does not exist");
    let file = backed_up(&moved);

    let url = server.url("cubes", "postgres");
    let mut elsewhere = Process::start(moved.coordinator_command().env("DATABASE_URL", url));
    elsewhere.wait_for_log("dashboard at");
    elsewhere.end_by(nix::sys::signal::Signal::SIGTERM).ok();
    moved.run(&format!("coordinator restore {file}")).fails(1, "has campaigns already");
    moved.run(&format!("coordinator backup {file}")).fails(1, "used another database");

    moved.restart();
    moved.stop();
    backed_up(&moved);
}

#[test]
fn a_restore_loses_nothing_and_refuses_what_is_no_whole_backup() {
    let mut cluster = Cluster::with_campaign("", SMALL);
    let file = backed_up(&cluster);
    let whole = fs::read(&file).unwrap();
    cluster.run(&format!("coordinator restore {file}")).fails(1, "another cubes is using the state folder");
    cluster.sql("INSERT INTO _sqlx_migrations VALUES (9999, 'from the future', now(), true, '', 0)");
    let newer = fs::read(backed_up(&cluster)).unwrap();
    cluster.stop();
    for (bytes, cause) in [
        (&whole[..whole.len() - 100], "could not read"),
        (&whole[..0], "too short"),
        (b"DROP TABLE campaigns;\n", "does not appear to be a valid archive"),
        (&newer, "a newer cubes wrote it"),
    ] {
        fs::write(&file, bytes).unwrap();
        cluster.run(&format!("coordinator restore {file} --state new")).fails(2, cause);
    }
    cluster.run("coordinator restore . --state new").fails(2, "not a regular file");
    assert!(!cluster.state().join("new").exists());

    fs::write(&file, whole).unwrap();
    cluster.run(&format!("coordinator restore {file}")).fails(1, "has campaigns already");
    let mut unused = Cluster::start("");
    unused.stop();
    unused.run(&format!("coordinator restore {file}")).ok();
    unused.restart();
    unused.finish(SMALL);
}

#[test]
fn a_server_of_ones_own_is_backed_up_and_restored_by_an_owner_with_no_other_rights() {
    let server = Cluster::with_campaign("", SMALL);
    server.sql("CREATE ROLE modest LOGIN");
    server.sql("CREATE DATABASE other OWNER modest");
    let url = server.url("modest", "other");
    let guest = Cluster::stopped("");
    guest.run(&format!("coordinator backup b --database-url {}", server.url("cubes", "postgres"))).ok();
    guest.run(&format!("coordinator restore b --database-url {url}")).ok();
    guest.run(&format!("coordinator restore b --database-url {url}")).fails(1, "restore into an empty one");

    let restored = Cluster::start(&format!("--database-url {url}"));
    restored.finish(SMALL);
    let again = Cluster::restored(Path::new(&backed_up(&restored)));
    assert_eq!(again.summary("c")["complete"], true);
}

#[test]
fn the_next_coordinator_finishes_a_restore_that_was_cut_short_after_the_load() {
    let mut cluster = Cluster::with_campaign("", SMALL);
    Puppet::new(&cluster, "early").lease();
    cluster.sql("CREATE SCHEMA restoring");
    cluster.restart();
    assert_eq!(cluster.sql("SELECT key, to_regnamespace('restoring') FROM workers"), "before a restore: 1|");
}
