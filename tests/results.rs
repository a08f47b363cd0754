//! Taking results away: exports, and the terminal's picture.

use crate::support::*;
use std::fs;

#[test]
fn each_export_is_exact_and_verify_reads_it() {
    let search = "3 --zmax 1000";
    let cluster = Cluster::with_campaign("", search);
    assert_eq!(cluster.run("campaign solutions c --format csv").ok(), "k,x,y,z,d,primitive\n");
    cluster.finish(search);
    let json = r#"{"type":"solution","k":3,"x":"1","y":"1","z":"1","d":"2","primitive":true}
{"type":"solution","k":3,"x":"-5","y":"4","z":"4","d":"1","primitive":true}
"#;
    for (format, expected) in [
        ("text", "3 = 1³ + 1³ + 1³\n3 = (−5)³ + 4³ + 4³\n"),
        ("json", json),
        ("csv", "k,x,y,z,d,primitive\n3,1,1,1,2,true\n3,-5,4,4,1,true\n"),
        ("latex", "\\begin{align*}\n3 &= 1^3 + 1^3 + 1^3 \\\\\n3 &= (-5)^3 + 4^3 + 4^3\n\\end{align*}\n"),
    ] {
        assert_eq!(cluster.run(&format!("campaign solutions c --format {format}")).ok(), expected);
        fs::write(cluster.state().join("export"), expected).unwrap();
        assert_eq!(cluster.run("verify export").ok(), "2 rows checked: 2 true, 0 false\n");
    }
}

#[test]
fn watching_shows_the_picture_until_the_end() {
    let cluster = Cluster::with_campaign("", SMALL);
    let watcher = Process::start(&mut cluster.command("campaign status c --watch"));
    wait_until("a picture", || watcher.stdout().contains("solutions"));
    cluster.finish(SMALL);
    let shown = watcher.finish().ok();
    for text in
        ["running, 0% done", "·····", "complete, 100.0% done", "█████", "core-hours", "(heuristic)", "57 = "]
    {
        assert!(shown.contains(text), "no {text:?} in:\n{shown}");
    }
}
