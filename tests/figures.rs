//! The figures that an operator reads agree with each other, and with what happened.

use crate::support::browser::Browser;
use crate::support::*;

#[test]
fn a_budget_that_is_overspent_is_all_spent() {
    let cluster = Cluster::start("");
    cluster.run("campaign hunt h 114 --budget 90core-seconds").ok();
    cluster.sql("UPDATE totals SET core_seconds = 98.3 / (SELECT count(*) FROM totals)");
    cluster.wait_for_sql("state = 'stopped' AND share_done = 1 FROM progress.series");
    let status = cluster.run("campaign status h").ok();
    let overrun = "0.0273 core-hours, of a budget of 0.0250 (workers stop only at a checkpoint)";
    assert!(status.contains("stopped, all of its budget spent") && status.contains(overrun), "{status}");
}

#[test]
fn the_chance_is_that_of_the_whole_budget_before_it_is_planned() {
    let cluster = Cluster::start("--lease 4s");
    let order = |line: &str| cluster.run(&format!("campaign {line} --json")).json().remove(0);
    let chance = |summary: &serde_json::Value| summary["chance"].as_f64().unwrap();
    let small = order("hunt h 114 627 --budget 10core-hours");
    let extended = order("extend h --budget 90core-hours");
    assert_eq!(extended["stages"], small["stages"]);
    assert!((8.0..12.0).contains(&(chance(&extended) / chance(&small))), "{small} {extended}");
    let targets = extended["targets"].as_array().unwrap();
    let to_go: f64 = targets.iter().map(|target| target["core_hours_left"].as_f64().unwrap()).sum();
    let of_each: f64 = targets.iter().map(chance).sum();
    assert!((95.0..101.0).contains(&to_go) && (of_each / chance(&extended) - 1.0).abs() < 1e-3, "{extended}");

    // What a solved k would have had goes to the other.
    cluster.sql("INSERT INTO finds (series_id, k, settles) VALUES (1, 627, true)");
    cluster.wait_for_sql("array_agg(k) = '{114}' FROM progress.targets WHERE core_hours_left > 10");

    // A large hunt starts with a hundredth of its budget. Its workers here prove as fast as was assumed.
    let foreseen = chance(&order("hunt big 390 --budget 10core-years"));
    cluster.sql("UPDATE series SET timings = 1 WHERE name = 'big'");
    cluster.wait_for_sql("stages > 1 FROM progress.series WHERE campaign = 'big'");
    let planned = chance(&cluster.summary("big"));
    assert!((0.93..1.03).contains(&(planned / foreseen)), "{planned} {foreseen}");
}

#[test]
fn a_k_that_got_no_work_is_named_and_a_small_chance_is_one_in_so_many() {
    let cluster = Cluster::start("");
    let launched = cluster.run("campaign hunt h 33 90 --budget 1core-second").ok();
    for text in [launched, cluster.run("campaign status h").ok()] {
        assert!(text.contains("k = 33 got no work") && text.contains("1 in "), "{text}");
    }
    assert_eq!(cluster.sql("SELECT stages, share_done, chance FROM progress.targets WHERE k = 33"), "0|0|0");
    let mut page = Browser::open(&cluster.http);
    ["got no work", "of 1 in "].into_iter().for_each(|text| page.wait_for_text(text));
    page.eval("import('./format.js').then(({chance}) => window.said = [2.33e-4, 4.3e-7, 2.5e-11].map(chance).join('; '))");
    cluster.worker("--exit-when-idle").finish().ok();
    let ending = cluster.run("campaign wait h").ok();
    assert!(ending.starts_with("# k = 90, ") && ending.contains("# k = 33 got no work"), "{ending}");
    page.wait_for("window.said === '1 in 4,300; 1 in 2.3 million; 1 in 40 billion'");
}

#[test]
fn the_chart_of_cores_is_flat_and_at_zero_across_a_pause() {
    let cluster = Cluster::with_campaign("--lease 4s", ENDLESS);
    let worker = cluster.worker("");
    cluster.wait_for_sql("count(*) > 2 FROM samples WHERE cores = 1");
    cluster.run("campaign pause c").ok();
    cluster.wait_for_sql("cores = 0 FROM samples ORDER BY at DESC LIMIT 1");
    // The pause lasts for a day.
    cluster.sql("UPDATE samples SET at = at - interval '1 day'; UPDATE series SET created_at = created_at - interval '1 day'");
    cluster.run("campaign resume c").ok();
    cluster.wait_for_sql("count(*) > 1 FROM samples WHERE cores = 1 AND at > now() - interval '1 hour'");
    drop(worker);

    let svg = http_get(&cluster.http, "localhost", "/api/throughput.svg?campaign=c&of=cores&width=600").1;
    let outline =
        svg.split_once("<polygon").unwrap().1.split_once("points=\"").unwrap().1.split('"').next().unwrap();
    let point = |text: &str| {
        <[i32; 2]>::try_from(Vec::from_iter(text.split(',').map(|n| n.parse().unwrap()))).unwrap()
    };
    let points = Vec::from_iter(outline.split_whitespace().map(point));
    let floor = points.iter().map(|[_, y]| *y).max().unwrap();
    let mut long = points.windows(2).filter(|line| (line[1][0] - line[0][0]).abs() > 100).peekable();
    assert!(long.peek().is_some() && long.flatten().all(|[_, y]| floor - y <= 1), "{outline}");
}
