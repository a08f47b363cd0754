//! Certificates and ledgers as they arrive after a journey, and as a stranger may make them.

use super::*;
use nix::sys::signal::Signal;
use std::fs;

fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

/// What a shell command prints, given some input.
fn piped(command: &str, input: &[u8]) -> Vec<u8> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, input).unwrap();
    let output = isolated("sh").args(["-c", command]).stdin(file.reopen().unwrap()).output().unwrap();
    assert!(output.status.success(), "{command}: {output:?}");
    output.stdout
}

#[test]
fn both_are_read_however_they_were_saved() {
    let forms: [fn(&str) -> Vec<u8>; 10] = [
        |text| format!("\u{feff}{}\r\n", text.replace('\n', "\r\n")).into(),
        |text| utf16(&format!("\u{feff}{text}")),
        |text| utf16(text),
        |text| format!("\n \n{}", text.replace('\n', " \t\n\n")).into(),
        |text| format!("    {}", text.replace('\n', "\n    ")).into(),
        |text| format!("```json\n{}\n```\n", text.trim_end()).into(),
        |text| piped("gzip", &utf16(text)),
        |text| piped("zstd -19", text.as_bytes()),
        |text| piped("xz -9", text.as_bytes()),
        |text| [&text[..99], &text[99..]].map(|part| piped("xz", part.as_bytes())).concat(),
    ];
    for (form, [certificate, ledger]) in forms.into_iter().zip([WHOLE, BUNDLE].into_iter().cycle()) {
        verify_bytes(&form(certificate), Some(&form(ledger)), BRIEFLY).ok();
    }
    let post = format!("Here is ours:\n\n```sh\ncubes verify it\n```\n\n~~~\n{}~~~\n\nThanks.\n", WHOLE[0]);
    verify(&post, None, BRIEFLY).ok();
    verify(format!("# Ours\n\n// of 2026\n{}", WHOLE[0]), None, BRIEFLY).ok();
    verify(post.repeat(2), None, BRIEFLY).fails(2, "more after the certificate");

    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, edited(PROVED[0], |json| json.sort_all_objects())).unwrap();
    Output::of(cubes(&format!("verify - {BRIEFLY}")).stdin(file.reopen().unwrap())).ok();
    assert!(verify_bytes(&piped("gzip", b"3 1 1 1\n"), None, "").ok().contains("1 true"));
}

#[test]
fn the_wrong_file_is_named_for_what_it_is() {
    let pointer = "version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 12345\n";
    let cut_short = &piped("gzip", WHOLE[1].as_bytes())[..300];
    for (ledger, cause) in [
        (&b""[..], "cannot use the ledger ledger: it is empty"),
        (b"\n\n", "it is empty"),
        (pointer.as_bytes(), "git lfs pull"),
        (b"<!DOCTYPE html>\n<html>", "a web page"),
        (PARTIAL[1].as_bytes(), "belongs to another campaign or stage, with another search, -k 114"),
        (WHOLE[0].as_bytes(), "perhaps the certificate"),
        (WHOLE[1].replace("ledger 1", "ledger 2").as_bytes(), "upgrade cubes"),
        (&WHOLE[1].as_bytes()[..40], "header on line 1 is damaged"),
        (cut_short, "it is in gzip, and cannot be unpacked"),
    ] {
        let output = verify_bytes(WHOLE[0].as_bytes(), Some(ledger), BRIEFLY).fails(2, cause);
        assert_eq!(output.stdout, "", "the certificate is not blamed");
    }
    let first_stage = BUNDLE[1].rsplit_once("# cubes ledger").unwrap().0;
    verify(BUNDLE[0], Some(first_stage), BRIEFLY).fails(2, "it has fewer stages");
    verify(pointer, None, "").fails(2, "git lfs pull");
    verify(WHOLE[1], None, "").fails(2, "it is a ledger");
    verify(WHOLE[0], Some(&WHOLE[1].replace("3137013", "3137014")), BRIEFLY)
        .fails(1, "this is not the ledger");
}

#[test]
fn endless_files_are_refused_in_bounded_memory() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("certificate"), WHOLE[0]).unwrap();
    fs::write(folder.path().join("ledger"), WHOLE[1]).unwrap();
    let start = r#"printf '{"type":"audit","version":2,"passed":true,'"#;
    let (alone, as_ledger) = ("-", "certificate --time 10ms --ledger -");
    for (source, arguments, status, cause) in [
        (format!(r#"{start}; printf '"faults":['; yes '"a",'"#), alone, 2, "a list has more than"),
        (format!(r#"{start}; printf '"solutions":['; yes '{{"x":"1"}},'"#), alone, 2, "values"),
        (format!(r#"{start}; printf '"claim":"'; tr '\0' a </dev/zero"#), alone, 2, "longer than"),
        (format!(r#"{start}; printf '"rest":'; yes '['"#), alone, 2, "recursion limit"),
        ("cat certificate; yes ''".into(), alone, 2, "longer than"),
        (format!("({start}; yes '') | gzip -1"), alone, 2, "longer than"),
        (format!("({start}; yes '') | zstd"), alone, 2, "longer than"),
        (format!("({start}; yes '') | xz -0 -T1 --block-size=1M"), alone, 2, "longer than"),
        ("cat ledger; yes \"$(tail -1 ledger)\"".into(), as_ledger, 1, "overlap"),
        ("cat ledger; yes '# more'".into(), as_ledger, 2, "bytes that are in no row"),
        ("yes ''".into(), as_ledger, 2, "bytes that are in no row"),
        ("while cat ledger; do :; done".into(), as_ledger, 1, "more stages than the certificate"),
    ] {
        let pipe = format!(r#"({source}) 2>/dev/null | (ulimit -d 800000; exec "$0" verify {arguments})"#);
        Output::of(isolated("sh").args(["-c", &pipe, CUBES]).current_dir(&folder)).fails(status, cause);
    }
}

#[test]
fn the_longest_table_is_read_back_from_files_that_are_packed_by_their_names() {
    let bands = String::from_iter((1..7000).map(|band| format!("/d{},0:0-{}", 1001 * band, 50 + band % 7)));
    assert!(bands.len() > 100_000);
    let cluster = Cluster::with_campaign(
        "",
        &format!("57 --zmax 1e7 --dmax 1e5 --table 80-0ttftff-0qoqhoorrqhrh/p1e5{bands}"),
    );
    cluster.worker("--exit-when-idle").finish().ok();
    for (certificate, ledger, unpack) in
        [("c.json", "c.txt.gz", "gzip -d"), ("c.json.xz", "c.ZST", "zstd -d"), ("c.gz", "c.xz", "xz -d")]
    {
        cluster
            .run(&format!("campaign audit c {BRIEFLY} --certificate {certificate} --ledger {ledger}"))
            .ok();
        cluster.run(&format!("verify {certificate} --ledger {ledger} {BRIEFLY}")).ok();
        assert!(
            piped(unpack, &fs::read(cluster.state().join(ledger)).unwrap()).starts_with(b"# cubes ledger 1")
        );
    }
}

#[test]
fn an_interrupted_audit_leaves_the_old_pair_and_nothing_else() {
    let cluster = Cluster::with_campaign("", SMALL);
    cluster.finish(SMALL);
    let folder = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink("real", folder.path().join("link")).unwrap();
    fs::write(folder.path().join("real"), "").unwrap();
    let path = folder.path().display();
    let audit = format!("campaign audit c --certificate {path}/link --ledger {path}/ledger");
    let files = || {
        let names = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path());
        BTreeSet::from_iter(names.map(|name| (name.is_symlink(), fs::read(&name).unwrap(), name)))
    };
    cluster.run(&format!("{audit} {BRIEFLY}")).ok();
    let old = files();
    assert!(old.len() == 3 && old.iter().any(|(is_link, ..)| *is_link));

    // The audit then waits, after it has sent all of the ledger.
    let mut blocker = cluster.session("cubes").unwrap();
    blocker.query("BEGIN; LOCK audits IN EXCLUSIVE MODE").unwrap();
    for (waiting, signal) in [(1, Signal::SIGINT), (2, Signal::SIGKILL)] {
        let mut process = Process::start(&mut cluster.command(&format!("{audit} {BRIEFLY}")));
        cluster.wait_for_sql(&format!(
            "count(*) >= {waiting} FROM pg_locks WHERE relation = 'audits'::regclass AND NOT granted"
        ));
        process.signal(signal);
        process.finish();
        assert_eq!(files(), old);
    }
    cluster
        .run(&format!("campaign audit c --certificate {path}/real --ledger {path}/link"))
        .fails(2, "a file each");
}
