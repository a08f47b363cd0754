//! The copy of the database that a coordinator makes when its predecessor's Postgres was not seen to stop.

use crate::support::host::Hosts;
use crate::support::*;
use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::path::Path;

/// Has a campaign, and was last run by a host that has lost its power.
fn left_by_another_host() -> Cluster {
    let mut cluster = Cluster::with_campaign("", SMALL);
    cluster.stop();
    fs::write(cluster.state().join("postgres/started-by"), "7.7.elsewhere.login1").unwrap();
    fs::write(cluster.state().join("postgres/data/postmaster.pid"), "8\n").unwrap();
    cluster
}

/// Each file's path, inode and checksum.
fn listing(folder: &Path) -> String {
    let list = r"find . -printf '%p %i\n' | sort; find . -type f -exec cksum {} + | sort";
    Output::of(isolated("sh").args(["-c", list]).current_dir(folder)).ok()
}

#[test]
fn a_takeover_that_was_cut_short_loses_nothing() {
    let mut cluster = left_by_another_host();
    let (postgres, place) = (cluster.state().join("postgres"), cluster.state().join("postgres-moving-x"));
    fs::create_dir_all(place.join("new")).unwrap();
    fs::rename(postgres, place.join("old")).unwrap();
    cluster.restart();
    cluster.finish(SMALL);
    assert!(!listing(cluster.state()).contains("moving"));
}

#[test]
fn a_takeover_with_no_room_says_so_and_changes_nothing() {
    let Some(hosts) = Hosts::with_root("the test of a takeover with no room") else { return };
    let mut cluster = left_by_another_host();
    let before = listing(cluster.state());

    // This disk has room for the database, and a megabyte more.
    let small_disk = r#"cd "$CUBES_STATE" && mount -t tmpfs -o size=$(($(du -sk | cut -f1) + 1024))k tmpfs "$PWD" &&
        cp -a postgres "$PWD" && exec "$@""#;
    let wrapper = format!("unshare --mount sh -c {} sh", shlex::try_quote(small_disk).unwrap());
    let refused = Output::of(&mut hosts.under(&wrapper, &cluster.coordinator_command()));
    assert!(!refused.fails(1, "MB are free. Nothing was changed").stderr.contains("moves to new files"));

    let volume = r#"unshare --mount sh -c 'mount -t tmpfs tmpfs postgres/data/pg_wal && exec "$@"' sh"#;
    Output::of(&mut hosts.under(volume, &cluster.coordinator_command())).fails(1, "pg_wal is a mount point");

    // A quota shows only when it is met. By this clock the copy is slow until then, and so reports its progress.
    let quota = "faketime -m -f '+0 x1000' env --ignore-signal=XFSZ prlimit --fsize=4000000";
    let met = Output::of(&mut hosts.under(quota, &cluster.coordinator_command()));
    met.fails(1, "File too large").fails(1, " MB of ");
    assert_eq!(listing(cluster.state()), before);

    cluster.restart();
    assert!(cluster.coordinator.as_ref().unwrap().log().contains("MB; comparing the copy"));
    cluster.finish(SMALL);
}

#[test]
fn folders_that_are_links_to_another_disk_get_new_files_and_stay_where_they_are() {
    let (mut cluster, scratch) = (left_by_another_host(), tempfile::tempdir_in("/dev/shm").unwrap());
    let logs = tempfile::tempdir().unwrap();
    fs::set_permissions(&logs, PermissionsExt::from_mode(0o755)).unwrap();
    let links = [("postgres/data/pg_wal", logs.path().join("wal")), ("postgres", scratch.path().join("db"))];
    let links = links.map(|(link, target)| (cluster.state().join(link), target));
    for (link, target) in &links {
        Output::of(isolated("mv").args([link, target])).ok();
        symlink(target, link).unwrap();
    }
    // A takeover of its own was cut short here.
    let place = logs.path().join("wal-moving-x");
    fs::create_dir_all(place.join("new")).unwrap();
    let held = links.each_ref().map(|(_, target)| fs::File::open(target).unwrap());
    fs::rename(&links[0].1, place.join("old")).unwrap();

    cluster.restart();
    cluster.finish(SMALL);
    for ((link, target), old) in links.iter().zip(held) {
        assert_eq!(&fs::read_link(link).unwrap(), target);
        assert_ne!(target.metadata().unwrap().ino(), old.metadata().unwrap().ino());
        assert_eq!(fs::read_dir(target.parent().unwrap()).unwrap().count(), 1, "a stale copy is left");
    }

    // Scratch is purged, or is not mounted.
    cluster.stop();
    drop(scratch);
    Output::of(&mut cluster.coordinator_command()).fails(1, "/db, which is not there");
}
