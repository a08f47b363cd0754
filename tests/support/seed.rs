//! A new database that is made once and then copied. To make each anew would be a fifth of the tests' work.

use super::{Cluster, isolated};
use std::io::Write;
use std::path::Path;
use std::process::Stdio;
use std::sync::LazyLock;

/// What a coordinator leaves that was only started and stopped.
static ARCHIVE: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let mut first = Cluster::stopped("");
    first.restart();
    first.stop().ok();
    let packed = isolated("tar").current_dir(first.state()).args(["-cf", "-", "postgres"]).output().unwrap();
    assert!(packed.status.success(), "{}", String::from_utf8_lossy(&packed.stderr));
    packed.stdout
});

pub fn plant(state: &Path) {
    let mut unpacking =
        isolated("tar").current_dir(state).args(["-xpf", "-"]).stdin(Stdio::piped()).spawn().unwrap();
    unpacking.stdin.take().unwrap().write_all(&ARCHIVE).unwrap();
    assert!(unpacking.wait().unwrap().success());
}
