//! `deploy/setup.sh`, on a machine that is pretended.

use crate::support::*;

#[test]
fn it_waits_for_another_apt_and_for_no_other_failure() {
    let tools = Scripts::new();
    // Nothing is run as root but this apt-get, which finds each of its locks held once.
    tools.add("id", "echo 1000");
    tools.add("sudo", r#"case $* in *apt-get*) exec "$@";; esac"#);
    tools.add("cc", "exit 1");
    let set_up = |failure: &str| {
        let fails_once =
            format!("mkdir $1 2>/dev/null && echo 'E: {failure}' >&2 && exit 100\necho \"$*\" >>done");
        tools.add("apt-get", &fails_once);
        let (folder, mut script) =
            (tempfile::tempdir().unwrap(), isolated(concat!(env!("CARGO_MANIFEST_DIR"), "/deploy/setup.sh")));
        let output = Output::of(script.arg("build").env("PATH", tools.path()).current_dir(&folder));
        (output, std::fs::read_to_string(folder.path().join("done")).unwrap_or_default())
    };
    let (output, done) =
        set_up("Could not get lock /var/lib/apt/lists/lock. It is held by process 7 (apt-get)");
    assert!(output.stderr.contains("another apt"), "{output:?}");
    output.ok();
    assert_eq!(done, "update -qq\ninstall -qq --no-install-recommends libprimesieve-dev\n");
    set_up("The repository is not signed").0.fails(1, "The repository is not signed");
}
