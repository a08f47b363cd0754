//! What users and systems do to a state folder and its Postgres.

use crate::support::*;
use std::fs;
use std::os::unix::fs::PermissionsExt;

#[test]
fn a_folder_that_was_opened_to_the_group_works_and_its_database_is_private_again() {
    let mut cluster = Cluster::with_campaign("", SMALL);
    cluster.stop();
    Output::of(isolated("chmod").args(["-R", "g+rwX"]).arg(cluster.state())).ok();
    cluster.restart();
    cluster.finish(SMALL);
    for (path, mode) in [("postgres", 0o700), ("postgres/data", 0o700), ("operator.toml", 0o600)] {
        assert_eq!(
            cluster.state().join(path).metadata().unwrap().permissions().mode() & 0o777,
            mode,
            "{path}"
        );
    }

    // Any other reason for Postgres not to start is given once, at the first attempt.
    cluster.stop();
    fs::write(cluster.state().join("postgres/data/postgresql.auto.conf"), "nonsense = 1\n").unwrap();
    let failed = Output::of(&mut cluster.coordinator_command());
    let cause =
        format!("\"{}/postgres/data/postgresql.auto.conf\" contains errors", cluster.state().display());
    assert_eq!(failed.fails(1, &cause).stderr.lines().count(), 1);
}

#[test]
fn postgres_outlives_the_removal_of_its_files_from_dev_shm() {
    let cluster = Cluster::with_campaign("", SMALL);
    let processes = cluster.coordinator.as_ref().unwrap().descendants();
    let maps = String::from_iter(
        processes.iter().filter_map(|(id, _)| fs::read_to_string(format!("/proc/{id}/maps")).ok()),
    );
    assert!(maps.contains("/bin/postgres"));
    maps.split_whitespace()
        .filter(|word| word.starts_with("/dev/shm/"))
        .for_each(|file| _ = fs::remove_file(file));
    assert_eq!(cluster.sql("SELECT count(*) FROM campaigns"), "1");
    cluster.finish(SMALL);
}
