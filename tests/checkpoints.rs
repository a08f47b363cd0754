//! `cubes search --checkpoint`.

use crate::support::*;
use nix::sys::signal::Signal;
use std::fs;
use std::path::Path;

fn cursor(file: &Path) -> Option<String> {
    let json: serde_json::Value = serde_json::from_slice(&fs::read(file).ok()?).expect("never half written");
    json["state"]["stages"][0]["cursor"].as_str().map(str::to_owned)
}

/// A summary's count, its hash, and whether all is witnessed.
fn witnesses(lines: &[serde_json::Value]) -> (u64, String, bool) {
    let summary = lines.last().unwrap();
    let [count, hash] =
        ["witnesses", "witness_hash"].map(|field| summary[field].as_str().unwrap().to_owned());
    (count.parse().unwrap(), hash, summary["witnessed"].as_bool().unwrap())
}

/// Witnesses are facts of mathematics, so no later kernel may change these.
fn witnesses_of_long() -> (u64, String, bool) {
    (2738, "1591237284b8aec5".into(), true)
}

#[test]
fn a_search_resumes_after_ctrl_c_and_after_kill_9() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("progress.json");
    let line = format!("search {LONG} --json --checkpoint {}", file.display());

    let search = Process::start(cubes(&line).args(["--threads", "1"]));
    wait_until("a solution", || search.stdout().contains("solution"));
    search.end_by(Signal::SIGINT).fails(1, "interrupted").fails(1, r#""complete":false"#);
    let interrupted_at = cursor(&file).unwrap();
    assert_ne!(interrupted_at, "1");

    let search = Process::start(cubes(&line).args(["--threads", "1"]));
    wait_until("a save", || cursor(&file).unwrap() != interrupted_at);
    search.end_by(Signal::SIGKILL);

    for _ in ["the rest", "nothing left"] {
        let lines = run(&line).json();
        assert_eq!(Outcome::of(&lines), Outcome::expected(LONG));
        assert_eq!(witnesses(&lines), witnesses_of_long());
    }
}

/// The files in `tests/stored` were written by interrupted searches.
#[test]
fn the_witnesses_of_a_stored_file_are_kept_and_version_1_is_not_witnessed() {
    let folder = tempfile::tempdir().unwrap();
    let resume = |name: &str, flags: &str| {
        let file = folder.path().join(name);
        if !file.exists() {
            fs::copy(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored").join(name), &file).unwrap();
        }
        run(&format!("search {LONG} {flags} --checkpoint {}", file.display()))
    };
    let lines = resume("checkpoint-2.json", "--json").json();
    assert_eq!(Outcome::of(&lines).solutions, Outcome::expected(LONG).solutions);
    assert_eq!(witnesses(&lines), witnesses_of_long());

    let (count, _, witnessed) = witnesses(&resume("checkpoint-1.json", "--json").json());
    assert!(!witnessed && 0 < count && count < witnesses_of_long().0, "{count} witnesses");
    // The file is now of the latest version, and remembers.
    assert!(resume("checkpoint-1.json", "").ok().contains("what kernel 1 searched is not witnessed"));
}

#[test]
fn a_file_that_cannot_be_trusted_is_refused_and_left_untouched() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("progress.json");
    let search = |search: &str| run(&format!("search {search} --checkpoint {}", file.display()));
    search(SMALL).ok();
    let good = fs::read_to_string(&file).unwrap();
    for (contents, asked, cause) in [
        (
            good.clone(),
            "57 --zmax 1e8 --dmax 2e7",
            "from another search, `cubes search 57 --zmax 1e8 --dmax 1e7`",
        ),
        (good.clone(), "-57 --zmax 1e8 --dmax 1e7", "from another search"),
        (good[..good.len() / 2].into(), SMALL, "damaged"),
        (good.replace(r#""primes":""#, r#""primes":"1"#), SMALL, "checksum"),
        (good.replace(r#""version":4"#, r#""version":5"#), SMALL, "format version 5"),
        (good.replace(r#""count":""#, r#""count":"1"#), SMALL, "checksum"),
        (String::new(), SMALL, "damaged"),
        ("my thesis\n".into(), SMALL, "not a checkpoint file"),
    ] {
        fs::write(&file, &contents).unwrap();
        search(asked).fails(2, cause);
        assert_eq!(fs::read_to_string(&file).unwrap(), contents);
    }
    fs::write(&file, format!("\u{feff}{good}\r\n")).unwrap();
    search(SMALL).ok();
    run(&format!("search {SMALL} --checkpoint {}", folder.path().display())).fails(2, "not a regular file");
    run(&format!("search {SMALL} --checkpoint {}/no/file", folder.path().display())).fails(2, "cannot write");
}
