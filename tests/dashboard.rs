//! The page in headless Chromium, `/metrics` and `/healthz`.

use crate::support::browser::Browser;
use crate::support::*;
use cubes_proto::v1;
use serde_json::json;

const MARKUP: &str = r#"<img src=x onerror="window.hacked=1">"#;

#[test]
fn the_page_follows_a_campaign_from_empty_to_finished_to_cut_off() {
    let mut cluster = Cluster::start("--lease 20s");
    let mut page = Browser::open(&cluster.http);
    page.wait_for_text("No campaigns yet");
    page.photograph("empty");

    cluster.create("c", MEDIUM);
    let mut puppet = Puppet::new(&cluster, "node017");
    (puppet.identity().slurm_job, puppet.identity().slurm_array_index) =
        (Some("4711".into()), Some("3".into()));
    (0..15).for_each(|_| _ = puppet.work());
    puppet.lease();
    ["running", "node017", "4711_3"].into_iter().for_each(|text| page.wait_for_text(text));
    page.wait_for(
        "['done', 'leased', 'waiting'].every((work) => document.querySelector(`.track [data-work=${work}]`))",
    );
    page.wait_for("document.querySelectorAll('.chart svg polygon').length === 2");
    page.photograph("running");

    puppet.leave();
    cluster.finish(MEDIUM);
    page.wait_for_text("complete");
    page.eval("document.getElementById('all-solutions').click()");
    cluster.run("campaign solutions c").ok().lines().for_each(|solution| page.wait_for_text(solution));
    page.photograph("finished");

    cluster.stop();
    page.wait_for_text("Cut off from the coordinator");
    page.wait_for_text("100%");
    page.photograph("cut-off");
    assert_eq!(page.errors, [""; 0]);
}

#[test]
fn names_stay_text_and_digits_stay_whole_among_ten_thousand_workers() {
    let cluster = Cluster::start("--cross-check 100%");
    cluster.create(MARKUP, "3 --zmax 1e18 --dmax 1e12 --pmin 1e9");
    let [mut first, mut second] = [MARKUP, "checker"].map(|name| Puppet::new(&cluster, name));
    first.work();
    let unit = second.lease();
    let mut report = second.skimp(&unit);
    let [x, y, z] =
        ["569936821221962380720", "-569936821113563493509", "-472715493453327032"].map(String::from);
    report.solutions.push(v1::Solution { x, y, z });
    second.send(&report).unwrap();
    for number in 0..4 {
        let mut victim = Puppet::new(&cluster, &format!("victim {number}"));
        let unit = victim.lease();
        let failure = v1::ReportRequest { failure: Some(MARKUP.into()), ..victim.renewal(&unit) };
        victim.send(&failure).unwrap();
    }
    cluster.sql(
        "INSERT INTO workers (key, host, threads, simd, kernel_version, speed, serial)
         SELECT n, 'node' || n, 64, 'avx2', 1, 70, 1 FROM generate_series(5, 9998) n",
    );

    let mut page = Browser::open(&cluster.http);
    page.wait_for_text("3 = 569936821221962380720³ + (−569936821113563493509)³ + (−472715493453327032)³");
    page.wait_for_text("Workers");
    page.eval(
        "document.querySelector('#fleet summary').click(); document.getElementById('all-problems').click()",
    );
    ["1–25 of 10,000", "set aside", "mismatch"].into_iter().for_each(|text| page.wait_for_text(text));
    for place in ["title", "workers", "problems", "solutions"] {
        assert!(
            page.eval(&format!("document.getElementById('{place}').innerText"))
                .as_str()
                .unwrap()
                .contains(MARKUP),
            "{place}"
        );
    }
    assert_eq!(page.eval("document.querySelectorAll('main img').length + (window.hacked ?? 0)"), 0);
    page.photograph("trouble");
    page.eval("document.getElementById('next').click()");
    page.wait_for_text("26–50 of 10,000");
    page.eval("filter.value = 'NODE9997'; filter.dispatchEvent(new Event('input'))");
    page.wait_for("workers.rows.length === 1 && workers.innerText.includes('node9997')");
    page.resize(400);
    page.photograph("narrow");
    assert_eq!(page.eval("document.documentElement.scrollWidth"), 400);
    assert_eq!(page.errors, [""; 0]);
}

/// At each width: the page is no wider than its window, and no figure wraps or is cut off.
fn look_at_every_width(page: &mut Browser, name: &str) {
    const SPILT: &str = "[...document.querySelectorAll('dl > div, .scroll')].filter((box) => box.scrollWidth > box.clientWidth).map((box) => box.innerText)";
    for (width, device) in [(390, "phone"), (740, "tablet"), (1200, "desktop")] {
        page.resize(width);
        page.wait_for("[...document.querySelectorAll('.chart svg')].every((svg) => !svg.clientWidth || svg.viewBox.baseVal.width === svg.clientWidth)");
        page.photograph(&format!("{name}-{device}"));
        assert_eq!(
            (page.eval("document.documentElement.scrollWidth"), page.eval(SPILT)),
            (json!(width), json!([])),
            "{name}"
        );
    }
}

#[test]
fn a_hundred_campaigns_make_a_short_summary_with_details_a_click_away() {
    let cluster = Cluster::with_campaign("--lease 10min --unit-time 10min", SMALL);
    cluster.finish(SMALL);
    cluster.create("k114", "114 --zmax 1e20 --dmax 1e18 --beyond 1e19:185185185185185185");
    // Past the published searches, its first small round might all go to one k.
    cluster.run("campaign hunt big open --budget 100core-years --priority 50 --beyond 1e15:1e13").ok();
    let mut puppets = [1, 2, 3].map(|number| Puppet::new(&cluster, &format!("node{number}")));
    for puppet in &mut puppets {
        puppet.identity().threads = 128;
        puppet.lease();
    }
    let create = |numbers: std::ops::Range<u32>| {
        let mut client =
            v1::campaigns_client::CampaignsClient::new(cluster.connect(cubes_proto::Role::Operator));
        for number in numbers {
            let search = Some(v1::Search { k: 33, zmax: format!("{number}e9"), ..Default::default() });
            RUNTIME
                .block_on(client.create(v1::CreateRequest {
                    name: format!("survey-{number}"),
                    search,
                    ..Default::default()
                }))
                .unwrap();
        }
    };
    create(4..8);
    let mut page = Browser::open(&cluster.http);
    ["6 of 7 unfinished", "1 ended", "384 cores", "core-years"]
        .into_iter()
        .for_each(|text| page.wait_for_text(text));
    assert_eq!(page.eval("headline.hidden && details.hidden && !ended.open"), true);
    look_at_every_width(&mut page, "seven");

    create(8..101);
    page.wait_for_text("Show all 99");
    assert!(page.eval("document.documentElement.scrollHeight").as_u64() < Some(1700));
    let click = |heading| {
        format!(
            "[...live.querySelectorAll('th button')].find((th) => th.innerText === '{heading}').click(); live.querySelector('td a').innerText"
        )
    };
    assert_eq!(
        ["Name", "Name", "Core-hours to go"].map(|heading| page.eval(&click(heading))),
        ["big", "survey-100", "k114"]
    );
    look_at_every_width(&mut page, "hundred");

    page.eval("live.querySelector('a[href=\"#k114\"]').click()");
    ["|z| ≤ 10²⁰", "beyond 10¹⁹ : 1.85·10¹⁷"].into_iter().for_each(|text| page.wait_for_text(text));
    page.eval("location.hash = 'big'");
    page.wait_for(
        "targets.querySelectorAll('tbody tr').length > 1 && chance.querySelector('[stroke=\"#00FF00\"]')",
    );
    page.wait_for("ground.querySelector('path.planned')");
    cluster.sql("UPDATE totals SET expected = 2e-9 WHERE expected = 0");
    page.wait_for_text("million of");
    look_at_every_width(&mut page, "hunt");

    cluster.sql("UPDATE solutions SET settles = true WHERE id = 1; UPDATE hosts SET barred_for = 'it was wrong' WHERE name = 'node3'");
    page.eval("back.click()");
    ["An open question is answered", "host node3: it was wrong", "1 barred"]
        .into_iter()
        .for_each(|text| page.wait_for_text(text));
    assert_eq!(page.errors, [""; 0]);
}

#[test]
fn metrics_pass_promtool_and_carry_the_campaign() {
    let cluster = Cluster::with_campaign("", SMALL);
    cluster.finish(SMALL);
    cluster.create(r#"a "quoted" \ name"#, ENDLESS);
    cluster.run("campaign hunt h 57 90 --beyond none --budget 2core-hours").ok();
    let (status, metrics) = http_get(&cluster.http, "localhost", "/metrics");
    let gauge =
        |name: &str| metrics.lines().find_map(|line| line.strip_prefix(name)?.trim().parse::<f64>().ok());
    let to_go =
        |k| gauge(&format!(r#"cubes_target_remaining_core_seconds{{campaign="h",k="{k}"}}"#)).unwrap();
    assert_eq!(gauge(r#"cubes_campaign_budget_core_seconds{campaign="h"}"#), Some(7200.0));
    assert!((6500.0..7201.0).contains(&(to_go(57) + to_go(90))), "{metrics}");
    assert_eq!(gauge(r#"cubes_target_done_ratio{campaign="c",k="57"}"#), Some(1.0));
    assert!(status == 200 && metrics.contains("cubes_campaign_done_ratio{campaign=\"c\"} 1"), "{metrics}");
    assert!(metrics.contains(r#"cubes_campaign_running{campaign="a \"quoted\" \\ name"} 1"#), "{metrics}");
    let file = cluster.state().join("metrics");
    std::fs::write(&file, metrics).unwrap();
    Output::of(isolated("promtool").args(["check", "metrics"]).stdin(std::fs::File::open(file).unwrap()))
        .ok();
}

#[test]
fn healthz_follows_the_database_and_other_hosts_names_are_refused() {
    let mut owner = Cluster::start("");
    let guest = Cluster::start(&format!("--database-url {}", owner.url("cubes", "postgres")));
    assert_eq!(http_get(&guest.http, "localhost:1", "/healthz"), (200, "ok\n".into()));
    assert_eq!(http_get(&guest.http, "rebound.example", "/api/snapshot").0, 403);
    owner.stop();
    assert_eq!(http_get(&guest.http, "localhost", "/healthz").0, 503);
    owner.restart();
    wait_until("health", || http_get(&guest.http, "localhost", "/healthz").0 == 200);
}
