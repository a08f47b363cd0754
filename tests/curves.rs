//! `cubes curves`, with a real PARI/GP.

use crate::support::*;
use nix::sys::signal::Signal;
use serde_json::{Value, json};
use tempfile::TempDir;

/// Its forms take hours to list.
const SLOW: &str = "57 --dmin 99998 --dmax 99998";

fn of_type<'a>(lines: &'a [Value], kind: &'a str) -> impl Iterator<Item = &'a Value> {
    lines.iter().filter(move |line| line["type"] == kind)
}

fn integer(line: &Value, name: &str) -> i128 {
    line[name].as_str().unwrap().parse().unwrap()
}

fn triples(lines: &[Value]) -> Vec<[i128; 3]> {
    of_type(lines, "solution").map(|line| ["x", "y", "z"].map(|name| integer(line, name))).collect()
}

/// Runs the command with a `gp` that is this shell script, which finds the real one as "$GP".
fn with_gp(tools: &Scripts, script: &str, arguments: &str) -> Process {
    let path = std::env::var("PATH").unwrap();
    let real = std::env::split_paths(&path).map(|folder| folder.join("gp")).find(|gp| gp.exists()).unwrap();
    tools.add("gp", script);
    Process::start(cubes(arguments).env("PATH", tools.path()).env("GP", real).current_dir(tools.folder()))
}

#[test]
fn it_agrees_with_search() {
    // Every class mod 9, both signs, a cube, twice a cube, common factors, and k far above d³.
    for k in [1, 3, -16, 57, -90, 224, 251, 375, -609, 732, 853, 1_000_002] {
        let lines = run(&format!("curves {k} --dmax 20 --json")).json();
        let searched = run(&format!("search {k} --dmax 20 --zmax 1e8 --threads 1 --json")).json();
        let in_family = |line: &&Value| k == -16 && integer(line, "x") + integer(line, "y") == -4;
        let mut expected = Vec::from_iter(of_type(&searched, "solution").filter(|line| !in_family(line)));
        expected.sort_by_key(|line| (integer(line, "z").abs(), integer(line, "x").abs()));
        assert_eq!(Vec::from_iter(of_type(&lines, "solution")), expected, "k = {k}");
        let summary = lines.last().unwrap();
        assert_eq!((&summary["complete"], &summary["solutions"]), (&json!(true), &json!(expected.len())));
    }
}

#[test]
fn it_finds_solutions_of_great_height() {
    // From Elsenhans and Jahnel's list.
    for (k, triple) in [
        (629, [8_140_652_757, -8_140_652_755, -7_353_429]),
        (134, [-4_440_347_410, 4_440_347_405, 6_662_569]),
        (804, [697_769_821, -697_769_786, -3_711_401]),
        (825, [2_781_957_377, -2_781_957_376, -2_852_818]),
        (142, [-13_133_513_097, 13_133_512_718, 58_099_727]),
        (792, [-38_193_023_376, 38_193_022_982, 119_911_780]),
    ] {
        let d = i128::abs(triple[0] + triple[1]);
        let lines = run(&format!("curves {k} --dmin {d} --dmax {d} --json")).json();
        assert!(triples(&lines).contains(&triple), "{lines:?}");
    }
}

/// With too little precision the `thue` of PARI 2.15 restarts here, and left to itself then misses the solution.
/// That of 2.17 needs no restart.
#[test]
fn a_restart_of_thue_loses_nothing() {
    let (tools, arguments) = (Scripts::new(), "curves 638 --dmin 182 --dmax 182 --threads 1 --json");
    // The first question asks for 704 bits to spare. This takes away the margin for cancellation too.
    let starved = r#"echo >>starts; sed -u 's/, 704)/, -700)/' | "$GP" "$@""#;
    for output in [run(arguments), with_gp(&tools, starved, arguments).finish()] {
        assert_eq!(triples(&output.json()), [[11_615, -11_433, -4170]]);
    }
    let is_old = Output::of(isolated("gp").arg("--version-short")).ok().starts_with("2.15.");
    let starts = std::fs::read(tools.folder().join("starts")).unwrap().len();
    assert!(starts > 1 || !is_old, "it never restarted");
}

#[test]
fn the_papers_thirteen_k_have_no_solution_with_d_up_to_40() {
    let lines = run("curves 33 42 165 579 795 906 open --dmax 40 --json").json();
    let ks = Vec::from_iter(lines.iter().map(|line| line["k"].as_i64().unwrap()));
    assert_eq!(ks, [33, 42, 165, 579, 795, 906, 114, 390, 627, 633, 732, 921, 975]);
    assert!(lines.iter().all(|line| line["complete"] == true && line["solutions"] == 0), "{lines:?}");
}

#[test]
fn families_are_mentioned_and_not_listed() {
    let text = run("curves 2 8 --dmax 2").ok();
    let lines = Vec::from_iter(text.lines().filter(|line| !line.starts_with("# k = ")));
    let expected = [
        "# (1 + 6t³, 1 − 6t³, −6t²) is a solution for every t. That family is not listed.",
        // Here the family's z is not the least in size, and d is 1.
        "2 = 7³ + (−6)³ + (−5)³",
        "# (t, −t, 2) is a solution for every t. That family is not listed.",
    ];
    assert_eq!(lines[..3], expected);
    let family = json!({"type": "family", "k": -16, "x": "-2 + 12*t^3", "y": "-2 - 12*t^3", "z": "12*t^2"});
    assert_eq!(run("curves -16 --dmax 4 --json").json()[0], family);
    assert_eq!(of_type(&run("curves -16 --dmax 3 --json").json(), "family").count(), 0);
}

#[test]
fn verify_reads_what_it_prints() {
    for flag in ["", "--json"] {
        let pipe = format!(r#""$0" curves 2 3 --dmax 2 {flag} | "$0" verify -"#);
        let output = Output::of(isolated("sh").args(["-c", &pipe, CUBES]));
        assert_eq!((&*output.stderr.clone(), &*output.ok()), ("", "3 rows checked: 3 true, 0 false\n"));
    }
}

#[test]
fn a_range_passes_over_what_has_nothing_to_search() {
    let output = run("curves -1..7 6 -3 --dmax 1 --json -- -1e1");
    assert!(output.stderr.contains("-1..7: passing over 3 values of k"), "{output:?}");
    let lines = output.json();
    assert_eq!(
        Vec::from_iter(of_type(&lines, "summary").map(|line| &line["k"])),
        [-1, 1, 2, 3, 6, 7, -3, -10]
    );
}

#[test]
fn bad_input_exits_2_and_names_the_cause() {
    for (arguments, cause) in [
        ("4 --dmax 9", "±4 mod 9"),
        ("4..5 --dmax 9", "nothing to search"),
        ("9..1 --dmax 9", "write 1..9"),
        ("1.. --dmax 9", "both ends"),
        ("1..2e9 --dmax 9", "at most 10^9"),
        ("1..1e9 --dmax 9", "at most 100000 values"),
        ("'3);quit(' --dmax 9", "not a number"),
        ("3 --dmax 0", "from 1 to 100000"),
        ("3 --dmax 1e9", "from 1 to 100000"),
        ("3 --dmin 9 --dmax 8", "dmin (9) is above dmax (8)"),
        ("3 --dmax 9 --memory-limit 500", "500M or 4G"),
    ] {
        assert_eq!(run(&format!("curves {arguments}")).fails(2, cause).stdout, "");
    }
}

#[test]
fn without_pari_it_says_how_to_get_it() {
    Output::of(cubes("curves 3 --dmax 1").env("PATH", "/nonexistent"))
        .fails(1, "Install the package pari-gp");
}

#[test]
fn a_gprc_changes_nothing() {
    let home = TempDir::new().unwrap();
    let gprc = home.path().join(".gprc");
    std::fs::write(&gprc, "echo = 1\ntimer = 1\ncolors = \"darkbg\"\nread \"/nonexistent\"\n").unwrap();
    let mut command = cubes("curves 57 --dmax 1 --json");
    let lines = Output::of(command.env("HOME", home.path()).env("GPRC", gprc).current_dir(&home)).json();
    assert_eq!(triples(&lines), [[-383, 382, 76], [-589_248_386, 589_248_385, 1_013_692]]);
}

#[test]
fn a_d_past_its_limits_is_named() {
    let output = run(&format!("curves {SLOW} --time-limit 50ms --json"))
        .fails(1, "k = 57, d = 99998 is not settled: it reached the time limit");
    let summary: Value = serde_json::from_str(&output.stdout).unwrap();
    assert_eq!((&summary["complete"], &summary["unsettled"]), (&json!(false), &json!(["99998"])));
    run("curves 999999993 --dmax 2 --memory-limit 4M")
        .fails(1, "it reached the memory limit")
        .fails(1, "Not settled: d = 2\n");
}

#[test]
fn a_failure_of_gp_costs_one_d() {
    for (failure, cause) in [
        ("kill -9 $$", "gp ended (signal: 9"),
        ("echo 'points 1 1'", "PARI/GP failed: points 1 1"),
        ("echo '*** Warning: doubtful'; echo 'points '", "Warning: doubtful"),
    ] {
        // The first gp fails at the first question, and later ones are real.
        let script = format!(
            r#"[ -e failed ] && exec "$GP" "$@"; : >failed; echo ready
            while read -r line; do case $line in 'answer('[0-9]*) {failure};; esac; done"#
        );
        with_gp(&Scripts::new(), &script, "curves 57 --dmax 2 --threads 1")
            .finish()
            .fails(1, cause)
            .fails(1, "57 = 835³ + (−833)³ + (−161)³")
            .fails(1, "Not settled: d = 1\n");
    }
}

#[test]
fn no_gp_is_left_behind() {
    for signal in [Signal::SIGINT, Signal::SIGTERM, Signal::SIGKILL] {
        let tools = Scripts::new();
        let process =
            with_gp(&tools, r#"echo $$ >>ids; exec "$GP" "$@""#, "curves 57 58..60 --dmax 9999 --threads 2");
        let ids = || std::fs::read_to_string(tools.folder().join("ids")).unwrap_or_default();
        wait_until("two of gp", || ids().lines().count() >= 2);
        let output = process.end_by(signal);
        if signal == Signal::SIGKILL {
            wait_until("each gp to see that it is alone", || !ids().lines().any(is_running));
        } else {
            assert!(!ids().lines().any(is_running));
            output
                .fails(1, "interrupted")
                .fails(1, "k = 57, INCOMPLETE")
                .fails(1, "Not settled: d = 1..9999");
        }
    }
}

/// The step that replaces the GRH must fail where its claim is false.
#[test]
fn an_ideal_is_called_not_principal_only_with_a_proof() {
    let script = tempfile::NamedTempFile::new().unwrap();
    // The field of x³ − 7 has class number 3, and a prime above 2 generates the group.
    let checks = r#"
        K = bnfinit(x^3 - 7, 1); P = idealprimedec(K, 2, 1)[1]; u = K.fu[1];
        print([#generators(K, idealpow(K, P, n)) | n <- [1..6]]);
        proves(elements, l) = iferr(prove_independent(K, elements, l); 1, fault, 0);
        print([proves([x + 1, u], 2), proves([u * (x + 1)^3, u], 3), proves([-(x + 2)^2, u, -1], 2)]);
        print([#ideals_of_norm(K, n) | n <- [1..200]] == dirzetak(K, 200));
    "#;
    std::fs::write(&script, [include_str!("../common/curves/src/thue.gp"), checks].concat()).unwrap();
    let output = Output::of(isolated("gp").args(["-q", "-f"]).stdin(script.reopen().unwrap()));
    assert_eq!(output.ok(), "ready\n[0, 0, 1, 0, 0, 1]\n[1, 0, 0]\n1\n");
}

#[test]
fn time_in_which_it_is_suspended_does_not_count() {
    let tools = Scripts::new();
    // This gp is asked nothing until it is let go.
    let script = r#"while read -r line; do
        case $line in 'answer('[0-9]*) : >asked; until [ -e go ]; do sleep 0.1; done;; esac; printf '%s\n' "$line"
    done | "$GP" "$@""#;
    let mut process = with_gp(&tools, script, "curves 57 --dmax 1 --threads 1 --time-limit 20s");
    wait_until("a question", || tools.folder().join("asked").exists());
    process.signal(Signal::SIGSTOP);
    std::thread::sleep(std::time::Duration::from_secs(21));
    process.signal(Signal::SIGCONT);
    std::fs::write(tools.folder().join("go"), "").unwrap();
    assert!(process.finish().ok().contains("57 = (−383)³ + 382³ + 76³"));
}
