//! `cubes search --checkpoint`.

use crate::support::*;
use nix::sys::signal::Signal;
use std::fs;
use std::path::Path;

/// Long enough to be interrupted after a save on the fastest machine.
const LONG: &str = "57 --zmax 1e10 --dmax 5e8";

fn cursor(file: &Path) -> Option<String> {
    let json: serde_json::Value = serde_json::from_slice(&fs::read(file).ok()?).expect("never half written");
    json["state"]["cursor"].as_str().map(str::to_owned)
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
        assert_eq!(Outcome::of(&run(&line).json()), Outcome::expected(LONG));
    }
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
        (good.replace(r#""version":1"#, r#""version":2"#), SMALL, "format version 2"),
        (String::new(), SMALL, "damaged"),
        ("my thesis\n".into(), SMALL, "not a checkpoint file"),
    ] {
        fs::write(&file, &contents).unwrap();
        search(asked).fails(2, cause);
        assert_eq!(fs::read_to_string(&file).unwrap(), contents);
    }
    run(&format!("search {SMALL} --checkpoint {}", folder.path().display())).fails(2, "not a regular file");
    run(&format!("search {SMALL} --checkpoint {}/no/file", folder.path().display())).fails(2, "cannot write");
}
