//! A new database that is made once and then copied. To make each anew would be a fifth of the tests' work.

use super::Cluster;
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::LazyLock;

/// What a coordinator leaves that was only started and stopped.
static ARCHIVE: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let mut first = Cluster::stopped("");
    first.restart();
    first.stop().ok();
    let packed = tar(first.state()).args(["-cf", "-", "postgres"]).output().unwrap();
    assert!(packed.status.success(), "{}", String::from_utf8_lossy(&packed.stderr));
    packed.stdout
});

pub fn plant(state: &Path) {
    let mut unpacking = tar(state).args(["-xpf", "-"]).stdin(Stdio::piped()).spawn().unwrap();
    unpacking.stdin.take().unwrap().write_all(&ARCHIVE).unwrap();
    assert!(unpacking.wait().unwrap().success());
}

fn tar(folder: &Path) -> Command {
    let mut command = Command::new("tar");
    command.current_dir(folder);
    command
}
