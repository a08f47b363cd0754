//! `cubes map`, and hunts that share their ground through one.

use crate::support::*;
use cubes_proto::v1;
use nix::sys::signal::Signal;
use serde_json::Value;
use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

/// Beyond this, 57 and 30 have solutions within a second's hunting.
const EARLIER: &str = "--beyond 1e5:1e4";

fn run_in(folder: &Path, arguments: &str) -> Output {
    Output::of(cubes(arguments).current_dir(folder))
}

fn solutions_of(lines: &[Value]) -> BTreeSet<String> {
    let cubed = |line: &Value| format!("{} {} {}", line["x"], line["y"], line["z"]);
    lines.iter().filter(|line| line.get("x").is_some()).map(cubed).collect()
}

fn shown(folder: &Path, map: &str) -> Vec<Value> {
    run_in(folder, &format!("map show {map} --json")).json()
}

/// Of all k together: what the map has as searched, and what its names have, each by itself.
fn solutions_expected(shown: &[Value]) -> [f64; 2] {
    let (charts, figure) = (shown.iter().filter(|line| line["type"] == "ground"), |of: &Value| {
        of["expected_solutions"].as_f64().unwrap()
    });
    [
        charts.clone().map(figure).sum(),
        charts.flat_map(|chart| chart["by"].as_array().unwrap()).map(figure).sum(),
    ]
}

#[track_caller]
fn assert_nothing_is_repeated(shown: &[Value]) {
    let [together, apart] = solutions_expected(shown);
    assert!(together > 0.0 && (apart / together - 1.0).abs() < 1e-6, "{together} against {apart}");
}

/// Runs a hunt to its end, and certifies it in a file of the same name.
fn hunt_and_certify(cluster: &Cluster, name: &str, flags: &str, folder: &Path) {
    cluster.run(&format!("campaign hunt {name} {flags}")).ok();
    let _worker = cluster.worker("");
    cluster.run(&format!("campaign wait {name}")).ok();
    let file = folder.join(name).with_extension("json");
    cluster
        .run(&format!("campaign audit {name} --partial --time 100ms --certificate {}", file.display()))
        .ok();
}

#[test]
fn two_coordinators_and_a_local_hunt_share_a_budget_and_find_what_one_search_does() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, map) = (folder.path(), folder.path().join("shared.map"));
    for name in ["north", "south"] {
        run_in(folder, &format!("map reserve shared.map 57 30 {EARLIER} --budget 1core-second --as {name}"))
            .ok();
    }
    // Each has only its own copy, and takes its base from that.
    for name in ["north", "south"] {
        let flags = format!("57 30 --budget 1core-hour --map {} --as {name}", map.display());
        hunt_and_certify(&Cluster::start(""), &format!("of-{name}"), &flags, folder);
    }
    run_in(folder, "hunt 30 57 --budget 2core-seconds --map shared.map --as home --certificate home.json")
        .ok();
    run_in(folder, "map add shared.map home.json of-south.json of-north.json").ok();

    let charts = shown(folder, "shared.map");
    assert_nothing_is_repeated(&charts);
    let names = charts
        .iter()
        .flat_map(|chart| chart["by"].as_array().unwrap())
        .map(|by| by["name"].as_str().unwrap());
    assert_eq!(BTreeSet::from_iter(names), BTreeSet::from(["home", "north", "south"]));
    let mut compared = 0;
    for chart in &charts {
        assert_eq!(chart["reserved"], Value::Array(Vec::new()));
        let k = cubes_common::Target::new(chart["k"].as_i64().unwrap().into()).unwrap();
        let levels = cubes_planner::Levels::new(k, chart["beyond"].as_str().unwrap().parse().unwrap());
        let merged = cubes_map::Map::read(&map).unwrap().chart(levels.clone(), &cubes_map::Day::today());
        // One hunt that is allowed just this ground, and has the budget for all of it.
        let mut whole = [cubes_planner::Territory::of(levels)];
        whole[0].allowed = merged.searched;
        let mut once = BTreeSet::new();
        while let Some(region) = cubes_planner::plan(&whole, 1e6, None, 1)[0].region {
            once.extend(solutions_of(&run(&format!("search {k} {region} --json")).json()));
            whole[0] = whole[0].clone().without(&[region]);
        }
        assert_eq!(solutions_of(chart["solutions"].as_array().unwrap()), once, "k = {k}");
        compared += once.len();
    }
    assert!(compared > 5, "{compared}");
}

#[test]
fn a_coordinator_repeats_nothing_that_it_has_searched_or_is_searching() {
    let (cluster, folder) = (Cluster::start(""), tempfile::tempdir().unwrap());
    let flags = |name: &str| format!("57 {EARLIER} --budget 1core-second --as {name}");
    hunt_and_certify(&cluster, "deleted", &flags("deleted"), folder.path());
    cluster.run("campaign delete deleted").ok();

    cluster.run(&format!("campaign hunt cancelled {}", flags("cancelled"))).ok();
    let mut puppet = Puppet::new(&cluster, "one unit");
    puppet.request.speed = Some(0.05);
    while cluster.summary("cancelled")["share_done"].as_f64() < Some(0.3) {
        puppet.work();
    }
    puppet.leave();
    cluster.run("campaign cancel cancelled").ok();
    let file = folder.path().join("cancelled.json");
    cluster
        .run(&format!("campaign audit cancelled --partial --time 100ms --certificate {}", file.display()))
        .ok();

    cluster.run(&format!("campaign hunt waiting {}", flags("waiting"))).ok();
    cluster.run("campaign pause waiting").ok();
    hunt_and_certify(&cluster, "last", &flags("last"), folder.path());
    cluster.run("campaign resume waiting").ok();
    hunt_and_certify(&cluster, "waiting", &flags("waiting"), folder.path());
    run_in(folder.path(), "map add all.map deleted.json cancelled.json waiting.json last.json").ok();
    assert_nothing_is_repeated(&shown(folder.path(), "all.map"));

    let (status, picture) = http_get(&cluster.http, "localhost", "/api/ground.svg?campaign=last&width=600");
    assert!(status == 200 && picture.contains(r#"<path class="searched""#), "{picture}");
    cluster.run("campaign delete last --forget").ok();
    assert_eq!(cluster.sql("SELECT count(DISTINCT series_id) FROM deleted_stages"), "1");
}

#[test]
fn a_hunt_takes_the_ground_that_a_campaign_has_left_when_its_budget_stopped_it() {
    let cluster = Cluster::start("");
    cluster.run("campaign create vast -k 57 --zmax 1e18 --dmax 1e15 --pmin 1e4 --budget 1core-second").ok();
    let mut puppet = Puppet::new(&cluster, "slow");
    let unit = puppet.lease();
    let mut report = puppet.claim(&unit);
    report.checkpoint.as_mut().unwrap().core_seconds = Some(10.0);
    puppet.send(&report).unwrap();
    cluster.wait_for_sql("state = 'stopped' FROM progress.series");
    cluster.run("campaign hunt h 57 --beyond none --budget 1core-minute").ok();
    assert_eq!(
        cluster.sql("SELECT pmax > 1e6 AND dmax < 1e11 FROM progress.campaigns WHERE series = 'h'"),
        "t"
    );
}

#[test]
fn a_hunt_takes_another_map_when_it_is_extended() {
    let (cluster, folder) = (Cluster::start(""), tempfile::tempdir().unwrap());
    let (folder, map) = (folder.path(), folder.path().join("m").display().to_string());
    let reserve =
        || run_in(folder, &format!("map reserve m 57 {EARLIER} --budget 1core-second --as us")).ok();
    reserve();
    let flags = format!("57 --budget 1core-hour --map {map} --as us");
    hunt_and_certify(&cluster, "h", &flags, folder);
    let before = cluster.summary("h")["stages"].as_u64();
    reserve();
    assert!(cluster.run(&format!("campaign hunt h {flags}")).stderr.contains("keeps the map that it has"));
    cluster.run(&format!("campaign extend h --map {map}")).ok();
    hunt_and_certify(&cluster, "h", &flags, folder);
    assert!(cluster.summary("h")["stages"].as_u64() > before);
    run_in(folder, "map add m h.json").ok();
    assert_eq!(shown(folder, "m")[0]["reserved"], Value::Array(Vec::new()));

    cluster
        .run(&format!("campaign hunt other 57 --beyond none --map {map}"))
        .fails(2, "the map has k = 57 beyond 1e5:10000");
    cluster.create("plain", SMALL);
    cluster.run(&format!("campaign extend plain --map {map}")).fails(2, "is no hunt");
}

#[test]
fn a_campaign_counts_and_lists_nothing_below_the_height_and_pools_only_the_open_k() {
    let cluster = Cluster::start("");
    cluster.run("campaign hunt h 57 --budget 1core-minute --stop-at-first").ok();
    // A table holds a sliver of what is published, and a solution there is sent like any other.
    let mut puppet = Puppet::new(&cluster, "finder");
    let unit = puppet.lease();
    let mut report = puppet.renewal(&unit);
    report.solutions.push(v1::Solution { x: "4".into(), y: "-2".into(), z: "1".into() });
    puppet.send(&report).unwrap();
    let (summary, listed) =
        (cluster.summary("h"), |name| cluster.run(&format!("campaign solutions {name} --json")).json().len());
    assert!(summary["solutions"] == 0 && summary["state"] == "running", "{summary}");
    assert_eq!([listed("h"), listed("h/57/1")], [0, 1]);
    let shown = "SELECT (SELECT count(*) FROM progress.solutions) + (SELECT count(*) FROM news)";
    assert_eq!(cluster.sql(shown), "0");

    let mixed = cluster.run("campaign hunt mixed 114 375 --budget 10core-hours --json").json().remove(0);
    let chance = |at: usize| mixed["targets"][at]["chance"].as_f64().unwrap();
    assert!(
        chance(1) > 100.0 * chance(0) && (mixed["chance"].as_f64().unwrap() / chance(0) - 1.0).abs() < 1e-6,
        "{mixed}"
    );
}

#[test]
fn a_hunt_that_is_stopped_by_a_signal_or_its_time_limit_leaves_a_certificate_that_a_map_takes() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, hunt) = (folder.path(), "hunt open --threads 1 --checkpoint saved --certificate");
    let running = Process::start(
        cubes(&format!("{hunt} first.json.gz --budget 100core-seconds --as first")).current_dir(folder),
    );
    wait_until("some receipts", || {
        fs::read_to_string(folder.join("saved")).is_ok_and(|text| text.contains("receipts"))
    });
    running.end_by(Signal::SIGTERM).fails(1, "the same command resumes the hunt");
    let timed = run_in(folder, &format!("{hunt} both.json --time-limit 2s --as both")).ok();
    assert!(timed.contains(", complete") && !timed.contains("INCOMPLETE"), "{timed}");
    assert!(fs::metadata(folder.join("both.json")).unwrap().len() < 300_000);
    let verdict = run_in(folder, "verify both.json --time 10ms --json").json().remove(0);
    assert!(verdict["receipts"].as_u64() > Some(200), "{verdict}");

    let added = run_in(folder, "map add m first.json.gz both.json --json").json();
    assert_eq!([&added[0]["verdict"], &added[1]["verdict"]], ["holds"; 2]);
    let [together, apart] = solutions_expected(&shown(folder, "m"));
    // The second has all of the first, and on a busy machine perhaps no more.
    assert!(together > 0.0 && (1.001..2.001).contains(&(apart / together)), "{together}, {apart}");
    run_in(folder, "hunt open --budget 1core-second --map m --certificate ./m").fails(2, "a file of its own");
}

#[test]
fn a_map_takes_all_of_some_certificates_or_none_and_each_only_once() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    run_in(folder, "hunt 57 --beyond none --budget 1core-second --certificate true.json").ok();
    let text = fs::read_to_string(folder.join("true.json")).unwrap();
    fs::write(folder.join("false.json"), text.replacen(":0-", ":0-1", 1)).unwrap();
    run_in(folder, "map add m true.json false.json").fails(1, "false.json fails, and the map is unchanged");
    run_in(folder, "map add m true.json absent.json").fails(2, "cannot read absent.json");
    assert!(!folder.join("m").exists());

    fs::write(folder.join("m"), "# ours\r\n").unwrap();
    run_in(folder, "map add m true.json").ok();
    let first = fs::read_to_string(folder.join("m")).unwrap();
    assert!(
        first.starts_with("# ours\r\nsearched k=57 formula=1 beyond=none p=1..")
            && first.ends_with("by=anonymous\r\n")
    );
    assert!(run_in(folder, "map add m true.json").ok().contains("Added 0 lines"));
    run_in(folder, "map add m m").fails(2, "it is not a certificate");
    run_in(folder, "map add true.json true.json").fails(2, "is this a map?");
    assert_eq!([first, text], ["m", "true.json"].map(|file| fs::read_to_string(folder.join(file)).unwrap()));

    let theorem = run_in(folder, "map show m --latex").ok();
    assert!(
        theorem.starts_with("\\begin{theorem}")
            && theorem.contains("$(4, -2, 1)$")
            && theorem.contains("\\ell(d)"),
        "{theorem}"
    );
    run_in(folder, "map show m --svg m.svg").ok();
    let picture = fs::read_to_string(folder.join("m.svg")).unwrap();
    assert!(
        ["searched", "planned"].iter().all(|layer| picture.contains(&format!(r#"<path class="{layer}""#)))
    );
    assert!(run("map show").ok().contains("by Booker and Sutherland, 2020"));
}

#[test]
fn work_that_is_not_shown_enters_only_on_trust() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored/certificate-1.json");
    let add = format!("map add m {}", stored.display());
    run_in(folder, &add).fails(1, "--trust takes its author's word");
    run_in(folder, &format!("{add} --trust")).ok();
    assert!(fs::read_to_string(folder.join("m")).unwrap().contains("\ntrusted k="));
    assert!(run_in(folder, "map show m --latex").ok().contains("taken at their word"));
}

/// Its stages were planned before there were levels.
#[test]
fn an_old_checkpoint_enters_a_map_with_the_depth_that_it_holds_whole_and_goes_on() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    fs::write(folder.join("saved"), include_str!("stored/checkpoint-3-released.json")).unwrap();
    let mut expected = Vec::new();
    for budget in [1, 4] {
        let hunt = format!(
            "hunt 90 57 --budget {budget}core-seconds --checkpoint saved --certificate c.json --json"
        );
        let found = solutions_of(&run_in(folder, &hunt).json());
        run_in(folder, "map add m c.json").ok();
        let charts = shown(folder, "m");
        assert_eq!(
            BTreeSet::from_iter(
                charts.iter().flat_map(|chart| solutions_of(chart["solutions"].as_array().unwrap()))
            ),
            found
        );
        assert!(charts[0]["searched"][0]["last_level"].as_u64() > Some(85), "{charts:?}");
        expected.push(solutions_expected(&charts)[0]);
    }
    assert!(expected[1] > expected[0], "{expected:?}");
}

#[test]
fn git_merges_two_maps() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let git = |line: &str| {
        let names = "-c user.name=test -c user.email=test@localhost".split(' ');
        Output::of(isolated("git").args(names.chain(line.split(' '))).current_dir(folder))
    };
    let reserve = |name: &str| {
        run_in(folder, &format!("map reserve open.map open --budget 5core-minutes --as {name}")).ok();
        git("add .").ok();
        git("commit -m more").ok();
    };
    git("init -b main").ok();
    fs::write(folder.join(".gitattributes"), "*.map merge=union\n").unwrap();
    reserve("first");
    git("checkout -b theirs").ok();
    reserve("theirs");
    git("checkout main").ok();
    reserve("ours");
    git("merge theirs -m merged").ok();
    let charts = shown(folder, "open.map");
    let held = charts.iter().filter_map(|chart| chart["reserved"].as_array()).flatten();
    assert_eq!(
        BTreeSet::from_iter(held.map(|holder| holder["name"].as_str().unwrap())),
        BTreeSet::from(["first", "ours", "theirs"])
    );
}

/// One hunt wrote the checkpoint file and the bundle. The map has that, and a line of every other kind.
#[test]
fn the_stored_map_bundle_and_checkpoint_file_still_agree() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, map) = (folder.path(), include_str!("stored/map-1.txt"));
    for (name, text) in [
        ("m", map),
        ("bundle", include_str!("stored/bundle-2-levels.json")),
        ("saved", include_str!("stored/checkpoint-4.json")),
    ] {
        fs::write(folder.join(name), text).unwrap();
    }
    assert!(run_in(folder, "map add m bundle").ok().contains("Added 0 lines"));
    run_in(
        folder,
        &format!("hunt 57 30 {EARLIER} --budget 1core-second --checkpoint saved --certificate again"),
    )
    .ok();
    assert!(run_in(folder, "verify again --time 10ms --json").json()[0]["receipts"].as_u64() > Some(100));
    let before = solutions_expected(&shown(folder, "m"))[0];
    run_in(folder, "map add m again").ok();
    assert_eq!(solutions_expected(&shown(folder, "m"))[0].to_bits(), before.to_bits());
    assert!(["\nsearched ", "\ntrusted ", "\nreserved ", "\nfound "].iter().all(|kind| map.contains(kind)));
}
