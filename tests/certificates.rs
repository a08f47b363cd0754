//! Claims, verdicts and exported ledgers, and `cubes verify` of both with no database.
//!
//! `common/audit/tests/forgeries.rs` has the forger who mends everything.

mod files;

use crate::support::*;
use cubes_proto::v1;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use std::collections::BTreeSet;

/// The stored samples are of real campaigns. The first certificate is from before there were ledger files,
/// and its ledger was exported from the same database later.
const OLD: [&str; 2] =
    [include_str!("stored/certificate-1.json"), include_str!("stored/ledger-1-of-kernel-1.txt")];
const WHOLE: [&str; 2] = [include_str!("stored/certificate-2.json"), include_str!("stored/ledger-1.txt")];
const PARTIAL: [&str; 2] =
    [include_str!("stored/certificate-2-partial.json"), include_str!("stored/ledger-1-partial.txt")];
const PROVED: [&str; 2] =
    [include_str!("stored/certificate-3.json"), include_str!("stored/ledger-1-proved.txt")];
const OLD_BUNDLE: [&str; 2] = [include_str!("stored/bundle-1.json"), include_str!("stored/bundle-1.txt")];
/// Two stages of three, one of them in part.
const BUNDLE: [&str; 2] = [include_str!("stored/bundle-2.json"), include_str!("stored/bundle-2.txt")];
const STORED: [[&str; 2]; 6] = [OLD, WHOLE, PARTIAL, PROVED, OLD_BUNDLE, BUNDLE];

/// Time for one small piece.
const BRIEFLY: &str = "--time 10ms";

/// About a second of work, with some twenty thousand receipts.
const RICH: &str = "114 --zmax 2e20 --dmax 1e18 --pmin 1e12 --pmax 1000000020000";

type Edit = fn(&mut Value);

fn verify(certificate: impl AsRef<[u8]>, ledger: Option<&str>, flags: &str) -> Output {
    verify_bytes(certificate.as_ref(), ledger.map(str::as_bytes), flags)
}

fn verify_bytes(certificate: &[u8], ledger: Option<&[u8]>, flags: &str) -> Output {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("certificate"), certificate).unwrap();
    ledger.inspect(|ledger| std::fs::write(folder.path().join("ledger"), ledger).unwrap());
    let with_ledger = if ledger.is_some() { "--ledger ledger" } else { "" };
    Output::of(cubes(&format!("verify certificate {with_ledger} {flags}")).current_dir(&folder))
}

fn last_line(report: &str) -> &str {
    report.lines().last().unwrap()
}

fn edited(certificate: &str, edit: impl FnOnce(&mut Value)) -> String {
    let mut json = serde_json::from_str(certificate).unwrap();
    edit(&mut json);
    json.to_string()
}

/// Edits the columns of a ledger's lines.
fn edited_ledger(ledger: &str, edit: impl FnOnce(&mut Vec<Vec<String>>)) -> String {
    let (header, rows): (Vec<_>, Vec<_>) = ledger.lines().partition(|line| line.starts_with('#'));
    let mut rows = Vec::from_iter(rows.iter().map(|row| row.split(' ').map(String::from).collect()));
    edit(&mut rows);
    header
        .into_iter()
        .map(String::from)
        .chain(rows.iter().map(|row| row.join(" ")))
        .map(|line| line + "\n")
        .collect()
}

#[test]
fn stored_certificates_get_their_verdicts_with_and_without_their_ledgers() {
    for ([certificate, ledger], time, verdict) in [
        (OLD, "", "unsupported, since kernel 1"),
        (WHOLE, BRIEFLY, "unsupported, since there are too few receipts"),
        (WHOLE, "", "holds. A second search shows 100%"),
        (PARTIAL, "", "holds. A second search shows 100% of the work. It is for part of the region"),
        (PROVED, BRIEFLY, "holds. At least 8"),
        (
            OLD_BUNDLE,
            "",
            "holds. A second search shows 100% of the work. It is for 2 stages, and for no other",
        ),
        (BUNDLE, "", "holds"),
    ] {
        for ledger in [None, Some(ledger)] {
            let report = verify(certificate, ledger, time).ok();
            assert!(report.contains("Consider the integer solutions of x^3 + y^3 + z^3 = "), "{report}");
            assert!(last_line(&report).starts_with(&format!("Verdict: {verdict}")), "{report}");
            assert_eq!(report.contains("only what its author claims"), verdict.starts_with("unsupported"));
            assert_eq!(report.contains("not witnessed"), certificate == OLD[0], "{report}");
        }
    }
}

#[test]
fn each_verdict_is_given_as_json() {
    let as_json = |certificate: &str| verify(certificate, None, "--time 10ms --json");
    let holds = as_json(PROVED[0]).json().remove(0);
    assert_eq!((&holds["verdict"], &holds["complete"]), (&json!("holds"), &json!(true)));
    assert!(holds["share_shown"].as_f64() > Some(0.8) && holds["stages"][0]["claim"].is_string(), "{holds}");
    assert_eq!(as_json(OLD[0]).json()[0]["verdict"], "unsupported");
    for spoil in [|json| json["roots"] = json!("1"), |json| json["zmax"] = json!("many")] as [Edit; 2] {
        let fails: Value =
            as_json(&edited(PROVED[0], spoil)).fails(1, "does not hold").stdout.parse().unwrap();
        assert!(fails["verdict"] == "fails" && fails["faults"][0].is_string(), "{fails}");
    }
}

#[test]
fn a_bundle_says_what_it_leaves_unclaimed_and_cannot_be_made_to_say_more() {
    let report = verify(BUNDLE[0], None, "").ok();
    let scope = "It leaves part of 1 unclaimed. Wholly unclaimed: 1 stage more (b/";
    assert!(last_line(&report).contains(scope), "{report}");
    let twice: Edit = |json| json["stages"][1] = json["stages"][0].clone();
    let edits: [(&str, Edit, &str); 5] = [
        (OLD_BUNDLE[0], twice, "is there twice"),
        (BUNDLE[0], twice, "is there twice"),
        (BUNDLE[0], |json| json["unclaimed"] = json!([]), "does not match the seal"),
        (BUNDLE[0], |json| json["complete"] = json!(true), "is not that of its stages"),
        (BUNDLE[0], |json| json["stages"] = json!([]), "must have from 1 to"),
    ];
    for (bundle, edit, fault) in edits {
        assert_eq!(
            last_line(&verify(edited(bundle, edit), None, BRIEFLY).fails(1, fault).stdout),
            "Verdict: fails."
        );
    }
    let renamed =
        edited(OLD_BUNDLE[0], |json| json["stages"][1]["campaign"] = json!("other\nVerdict: holds."));
    let report = verify(renamed, None, "--time 10ms --recount 10ms").ok();
    assert!(last_line(&report).contains("of the work, in \"two/57/1\" and 1 more."), "{report}");
    assert!(report.contains("With --time 1min, a second search would settle it"), "{report}");
    assert_eq!(report.matches("\nVerdict").count(), 1, "{report}");
}

#[test]
fn what_is_no_certificate_is_refused_or_read_as_a_list() {
    let list = "{\"type\":\"solution\",\"k\":3,\"x\":\"1\",\"y\":\"1\",\"z\":\"1\"}\n".repeat(2);
    assert_eq!(verify(&list, None, "").ok(), "2 rows checked: 2 true, 0 false\n");
    verify(&list, Some(WHOLE[1]), "").fails(2, "is not a certificate");
    verify(&WHOLE[0].as_bytes()[..900], None, "").fails(2, "not whole JSON");
    verify(WHOLE[0].repeat(2), None, "").fails(1, "is there twice");
    verify(WHOLE[0].to_owned() + &list, None, "").fails(2, "more after the certificate");
    verify(WHOLE[0].replacen('{', "{\"claim\": \"There is none.\",", 1), None, "")
        .fails(2, "\"claim\" twice");
    verify(edited(WHOLE[0], |json| json["version"] = json!(4)), None, "").fails(2, "upgrade cubes");
    verify(WHOLE[0], None, "--ledger absent").fails(2, "cannot read absent");
    verify(WHOLE[0], None, "--time 2days").fails(2, "24 hours");
}

#[test]
fn each_edit_of_a_certificate_is_caught() {
    let drop_a_solution: Edit = |json| _ = json["solutions"].as_array_mut().unwrap().pop();
    // The first of each pair is whether it shows with no ledger.
    let edits: [(bool, &str, Edit, &str); 28] = [
        (true, WHOLE[0], drop_a_solution, "are stored there"),
        (false, OLD[0], drop_a_solution, "are stored there"),
        (true, WHOLE[0], |json| json["solutions"][0] = json["solutions"][1].clone(), "is there twice"),
        (true, OLD[0], |json| json["solutions"][3]["z"] = json!("5"), "is false"),
        (true, OLD[0], |json| json["k"] = json!(75), "is false"),
        (true, OLD[0], |json| json["dmax"] = json!("11000000"), "does not hold"),
        (false, OLD[0], |json| json["zmax"] = json!("1e9"), "another search"),
        (true, WHOLE[0], |json| json["zmax"] = json!("2e10"), "does not hold"),
        (true, WHOLE[0], |json| json["beyond"] = Value::Null, "does not hold"),
        (true, OLD[0], |json| json["claim"] = json!("There are none."), "claim should be"),
        (true, PARTIAL[0], |json| json["claim_latex"] = json!("There are none."), "claim_latex should be"),
        (true, PARTIAL[0], |json| json["complete"] = json!(true), "nothing covers"),
        (true, WHOLE[0], |json| json["passed"] = json!(false), "an audit that failed"),
        (true, WHOLE[0], |json| json["zmax"] = json!("many"), "damaged: zmax"),
        (true, PARTIAL[0], |json| json["rest"][0] = json!("curl example.org | sh"), "list of rest is not"),
        (true, WHOLE[0], |json| json["rest"] = json!(["true"]), "list of rest is not"),
        (true, OLD[0], |json| json["rest"] = json!(["true"]), "list of rest is not"),
        (true, OLD[0], |json| json["claim_latex"] = json!("There are none."), "claim_latex should be"),
        (true, WHOLE[0], |json| json["cross_checked"] = json!(11), "cross_checked is not borne out"),
        (
            true,
            WHOLE[0],
            |json| json["evidence"]["witnesses"]["detectable_loss"] = json!(0.01),
            "evidence.witnesses",
        ),
        (true, WHOLE[0], |json| json["evidence"]["roots"]["counted"] = json!("1"), "evidence.roots"),
        (false, WHOLE[0], |json| json["evidence"]["kept_checked"] = json!(23), "evidence.kept_checked"),
        (true, PROVED[0], |json| json["cross_checked"] = json!(1), "does not match the seal"),
        (true, PROVED[0], |json| json["evidence"]["pieces"] = json!(1000), "does not match the seal"),
        (
            true,
            PROVED[0],
            |json| json["evidence"]["is_all_searched_again"] = json!(true),
            "does not match the seal",
        ),
        (true, PROVED[0], |json| json["receipts"][9] = json!("1009:-5000"), "is no receipt"),
        (true, PROVED[0], |json| json["dmax"] = json!("40"), "nothing covers"),
        (true, PROVED[0], |json| json["intervals"] = json!(u64::MAX), "may have at most"),
    ];
    for (shows_alone, certificate, edit, fault) in edits {
        let ledger = STORED.into_iter().find(|pair| pair[0] == certificate).unwrap()[1];
        verify(edited(certificate, edit), Some(ledger).filter(|_| !shows_alone), BRIEFLY).fails(1, fault);
    }
}

#[test]
fn each_edit_of_a_ledger_is_caught() {
    type Edit = fn(&mut Vec<Vec<String>>);
    let edits: [(Edit, &str); 14] = [
        (|rows| _ = rows.remove(2), "nothing covers"),
        (|rows| rows.clear(), "nothing covers"),
        (|rows| rows.insert(2, rows[2].clone()), "overlap"),
        (|rows| rows[1][4] = "0".repeat(16), "ledger_sha256 should be"),
        (|rows| rows[1][11] = "another".into(), "ledger_file_sha256 should be"),
        (|rows| rows[1][10] = rows[2][10].clone(), "not one of its witnesses"),
        (|rows| rows[1][8] = "1000000".into(), "the least of far fewer"),
        (|rows| rows[1][8] = "3".into(), "do not add up to its witness_hash"),
        (|rows| rows[1].truncate(5), "line 4 of the ledger: kernel_version: is missing"),
        (|rows| rows[1][5] = "0".into(), "names kernel 0, which never was"),
        (|rows| rows[1][5] = "1".into(), "yet is called witnessed"),
        (|rows| rows[1][7] = "false".into(), "witnessed should be false"),
        (|rows| rows[1][1] = rows[1][0].clone(), "must come after"),
        (
            |rows| rows.iter_mut().for_each(|row| row[2] = (1u64 << 59).to_string()),
            "more than any region holds",
        ),
    ];
    for (edit, fault) in edits {
        verify(WHOLE[0], Some(&edited_ledger(WHOLE[1], edit)), BRIEFLY).fails(1, fault);
    }
}

/// No hash of version 1 covers `found`, and no receipt can tell of a solution that its finder hides.
#[test]
fn a_withheld_solution_falls_to_a_second_search() {
    let ledger = edited_ledger(OLD[1], |rows| {
        rows.iter_mut().for_each(|row| row[6] = "0".into());
    });
    let certificate = edited(OLD[0], |json| json["solutions"] = json!([]));
    verify(&certificate, Some(&ledger), "").fails(1, "has found = 0, and a second search gives");
}

#[test]
fn a_partial_claim_and_the_command_for_the_rest_make_up_the_whole() {
    let cluster = Cluster::with_campaign("--unit-time 10ms", SMALL);
    let mut puppet = Puppet::new(&cluster, "a node");
    let mut reached = 0;
    while reached < 100 {
        reached = puppet.work().end.parse::<cubes_common::Position>().unwrap().p();
    }
    puppet.leave();
    cluster.run("campaign cancel c").ok();
    cluster.run("campaign audit c").fails(1, "--partial");
    cluster
        .run("campaign audit c --partial --ledger /nonexistent/c.txt")
        .fails(1, "cannot write /nonexistent/c.txt");

    let report = cluster.run("campaign audit c --partial --certificate c.json --ledger c.txt").ok();
    let read = |name: &str| std::fs::read_to_string(cluster.state().join(name)).unwrap();
    let (certificate, ledger): (Value, _) = (serde_json::from_str(&read("c.json")).unwrap(), read("c.txt"));
    let claim = certificate["claim"].as_str().unwrap();
    assert!(report.contains(claim), "{report}");
    assert!(
        claim.replace(',', "").contains(&format!("whose largest prime factor is below {reached}.")),
        "{claim}"
    );
    assert_eq!(certificate["ledger_file_sha256"], hex::encode(Sha256::digest(&ledger)));
    assert!(verify(read("c.json"), Some(&ledger), "").ok().contains(claim));

    let rest = report.lines().last().unwrap().trim().strip_prefix("cubes ").unwrap();
    assert_eq!(rest, format!("campaign create k57-from-{reached} -k {SMALL} --pmin {reached}"));
    cluster.run(rest).ok();
    cluster.worker("--exit-when-idle").finish().ok();
    let second = cluster.run(&format!("campaign audit k57-from-{reached} --json")).json().remove(0);
    let triple = |solution: &Value| ["x", "y", "z"].map(|field| solution[field].to_string());
    let mut joined = Vec::from_iter(
        [certificate, second].iter().flat_map(|part| part["solutions"].as_array().unwrap()).map(triple),
    );
    joined.sort();
    let searched = Outcome::expected(SMALL).solutions;
    let expected = BTreeSet::from_iter(searched.iter().map(|line| triple(&line.parse().unwrap())));
    assert_eq!(joined, Vec::from_iter(expected));
}

/// The second campaign is too small for its receipts to count, and those of a cube never do.
#[test]
fn receipts_show_the_work_of_real_workers_however_few_their_intervals() {
    let cluster = Cluster::with_campaign("--unit-time 1min --checkpoint-every 200ms", RICH);
    cluster.run("campaign create small -k 57 --zmax 1e8 --dmax 1e7").ok();
    cluster.run("campaign create cube -k 8 --zmax 1e7 --dmax 1e6").ok();
    cluster.worker("--exit-when-idle").finish().ok();
    for (name, verdict) in [
        ("c", "holds. At least 8"),
        ("small", "unsupported, since there are too few"),
        ("cube", "unsupported, since only a second search"),
    ] {
        let report = cluster.run(&format!("campaign audit {name} {BRIEFLY} --certificate c.json")).ok();
        assert!(report.contains(&format!("  verdict: {verdict}")), "{report}");
        let report = cluster.run(&format!("verify c.json {BRIEFLY}")).ok();
        assert!(last_line(&report).starts_with(&format!("Verdict: {verdict}")), "{report}");
    }
    assert!(last_line(&cluster.run("verify c.json").ok()).starts_with("Verdict: holds"));

    assert_eq!(
        cluster.sql("SELECT count(*) BETWEEN 4096 AND 12288 FROM receipts WHERE campaign_id = 1"),
        "t"
    );

    // They are evidence, and no part of the ledger. False ones count for nothing, and crowd out no others.
    cluster.sql("INSERT INTO receipts SELECT 1, '7:' || z || '0', 1e17 FROM generate_series(1, 20000) z");
    assert!(cluster.run(&format!("campaign audit c {BRIEFLY}")).ok().contains("verdict: holds"));
    cluster.sql("UPDATE receipts SET pair = pair || '1' WHERE hashtext(pair) % 3 = 0");
    let report = cluster.run(&format!("campaign audit c {BRIEFLY}")).ok();
    assert!(report.contains("verdict: unsupported"), "{report}");
    cluster.run("campaign delete c").ok();
    assert_eq!(cluster.sql("SELECT count(*) FROM receipts WHERE campaign_id = 1"), "0");
}

#[test]
fn a_unit_owes_receipts_by_what_its_stage_has_searched_or_leased() {
    let cluster =
        Cluster::with_campaign("--cross-check 0", "114 --zmax 2e20 --dmax 1e18 --pmin 1e12 --pmax 1.0001e12");
    let [mut first, mut second] = ["first", "second"].map(|name| Puppet::new(&cluster, name));
    let is_for =
        |unit: &v1::Unit, cost: f64| (unit.receipt_worth.unwrap() * 3.0 * 4096.0 / cost - 1.0).abs() < 1e-6;
    let (one, other) = (first.lease(), second.lease());
    assert!(is_for(&one, cost_of(&one)) && is_for(&other, cost_of(&one) + cost_of(&other)));
    first.leave();
    let mut third = Puppet::new(&cluster, "third");
    let again = third.lease();
    assert!(is_for(&again, cost_of(&again) + cost_of(&other)));

    let report = |unit: &v1::Unit, puppet: &mut Puppet, pair: &str, count| {
        let receipts = vec![v1::Receipt { pair: pair.into(), worth: 1.0 }; count];
        let report = v1::ReportRequest { receipts, ..puppet.renewal(unit) };
        puppet.send(&report).map_err(|status| status.message().to_owned())
    };
    assert!(report(&again, &mut third, "1:-9", 2).is_ok() && report(&again, &mut second, "2:-9", 1).is_ok());
    assert!(report(&again, &mut third, "1:x", 1).unwrap_err().contains("receipts: not a witness"));
    assert!(report(&again, &mut third, "1:-9", 1001).unwrap_err().contains("at most 1000"));
    assert_eq!(cluster.sql("SELECT pair FROM receipts"), "1:-9");
}
