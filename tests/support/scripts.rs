//! Shell scripts that stand in for programs.

use super::{Output, isolated};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use tempfile::TempDir;

pub struct Scripts(TempDir);

impl Scripts {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn add(&self, program: &str, script: &str) {
        // A shell writes it: if this process did, a child that another test is starting could hold it open.
        let (file, text) = (self.folder().join(program), format!("#!/bin/sh\n{script}\n"));
        Output::of(isolated("sh").args(["-c", r#"printf %s "$1" >"$0""#]).arg(&file).arg(text)).ok();
        std::fs::set_permissions(file, PermissionsExt::from_mode(0o755)).unwrap();
    }

    pub fn folder(&self) -> &Path {
        self.0.path()
    }

    /// A `PATH` on which they come first.
    pub fn path(&self) -> String {
        format!("{}:{}", self.folder().display(), std::env::var("PATH").unwrap())
    }
}
