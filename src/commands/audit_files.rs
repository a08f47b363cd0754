//! The two files of an audit. They belong together, so the old pair stays until the new one is whole.

use crate::bad_input;
use anyhow::Context;
use cubes_audit::pack;
use cubes_common::files::{Draft, Replacement};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

pub struct AuditFiles<'a> {
    certificate: Option<Output<'a>>,
    pub ledger: Option<Ledger<'a>>,
}

/// A ledger that is being gathered.
pub struct Ledger<'a> {
    output: Output<'a>,
    gathered: File,
    /// Where the last stage starts.
    start: u64,
}

struct Output<'a> {
    name: &'a Path,
    file: Replacement,
}

impl<'a> AuditFiles<'a> {
    /// Fails at once if one of them cannot be written.
    pub fn open(certificate: Option<&'a Path>, ledger: Option<&'a Path>) -> anyhow::Result<Self> {
        let (certificate, ledger) =
            (certificate.map(Output::of).transpose()?, ledger.map(Output::of).transpose()?);
        if certificate
            .as_ref()
            .zip(ledger.as_ref())
            .is_some_and(|(one, other)| one.file.is_same_file(&other.file))
        {
            return Err(bad_input("--certificate and --ledger need a file each"));
        }
        let gather = |output: Output<'a>| {
            output.named(output.file.scratch()).map(|gathered| Ledger { output, gathered, start: 0 })
        };
        Ok(Self { certificate, ledger: ledger.map(gather).transpose()? })
    }

    pub fn finish(self, certificate: &str) -> anyhow::Result<()> {
        let mut drafts = Vec::new();
        if let Some(Ledger { output, mut gathered, .. }) = self.ledger {
            output.named(gathered.rewind())?;
            drafts.push(output.draft(gathered)?);
        }
        drafts.extend(self.certificate.map(|output| output.draft(certificate.as_bytes())).transpose()?);
        Draft::put_all_in_place(drafts).context("cannot put the audit's files in place")
    }
}

impl Ledger<'_> {
    pub fn begin_stage(&mut self) -> anyhow::Result<()> {
        self.start = self.output.named(self.gathered.stream_position())?;
        Ok(())
    }

    pub fn add(&mut self, lines: &str) -> anyhow::Result<()> {
        self.output.named(self.gathered.write_all(lines.as_bytes()))
    }

    pub fn drop_stage(&mut self) -> anyhow::Result<()> {
        let cut = self.gathered.set_len(self.start).and(self.gathered.seek(SeekFrom::Start(self.start)));
        self.output.named(cut.map(drop))
    }
}

impl<'a> Output<'a> {
    fn of(name: &'a Path) -> anyhow::Result<Self> {
        Ok(Self { name, file: Replacement::of(name).with_context(|| cannot_write(name))? })
    }

    fn draft(&self, contents: impl Read) -> anyhow::Result<Draft> {
        self.named(self.file.draft(|file| pack(contents, self.name, file)))
    }

    fn named<T>(&self, result: io::Result<T>) -> anyhow::Result<T> {
        result.with_context(|| cannot_write(self.name))
    }
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}
