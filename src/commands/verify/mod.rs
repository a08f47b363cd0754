//! `cubes verify`: the exact test, for one solution or a file of them, and the check of a certificate.

mod certificate;
mod list;
pub mod report;

use crate::bad_input;
use crate::output::say;
use cubes_audit::lists::Listed;
use cubes_audit::{Contents, recognise, unpacked};
use list::verify_rows;
use report::EffortArgs;
use std::fmt::Display;
use std::fs::File;
use std::io::Read;

// The integers are one argument each, because a list that may hold `-5` would swallow `--ledger` too.
#[derive(clap::Args)]
#[command(override_usage = "cubes verify K X Y Z\n       cubes verify FILE\n       \
                            cubes verify CERTIFICATE [--ledger FILE] [--time TIME] [--json]")]
pub struct Verify {
    /// An integer, a file of rows `k x y z`, or the certificate of an audit (- for standard input)
    #[arg(value_name = "K | FILE | CERTIFICATE", allow_hyphen_values = true)]
    first: String,
    #[arg(allow_hyphen_values = true, hide = true)]
    x: Option<String>,
    #[arg(allow_hyphen_values = true, hide = true)]
    y: Option<String>,
    #[arg(allow_hyphen_values = true, hide = true)]
    z: Option<String>,
    /// The certificate's ledger, from `cubes campaign audit --ledger` (- for standard input)
    #[arg(long, value_name = "FILE")]
    ledger: Option<String>,
    #[command(flatten)]
    effort: EffortArgs,
    /// Print the verdict on a certificate as one line of JSON
    #[arg(long)]
    json: bool,
}

impl Verify {
    pub fn run(self) -> anyhow::Result<()> {
        let needs_certificate = self.ledger.is_some() || self.effort.is_given() || self.json;
        match (&self.first, [&self.x, &self.y, &self.z]) {
            (k, [Some(x), Some(y), Some(z)]) if !needs_certificate => {
                let row = Listed::parse([k, x, y, z].map(String::as_str)).map_err(bad_input)?;
                row.falsehood()
                    .map_or_else(|| Ok(say!("true")?), |reason| Err(anyhow::anyhow!("false: {reason}")))
            }
            (path, _) if self.ledger.as_ref() == Some(path) => {
                Err(bad_input("the certificate and its ledger are two files"))
            }
            (path, [None, ..]) => match recognise(open(path)?).map_err(|error| cannot_read(path, error))? {
                Contents::Certificates(objects) => {
                    let ledger =
                        self.ledger.as_deref().map(|path| open(path).map(|file| (path, file))).transpose()?;
                    certificate::verify(objects, ledger, self.effort.effort()?, self.json)
                }
                Contents::List(_) if needs_certificate => {
                    Err(bad_input(format!("{path} is not a certificate")))
                }
                Contents::List(input) => verify_rows(input),
            },
            _ => Err(bad_input("give K X Y Z, or one FILE")),
        }
    }
}

fn open(path: &str) -> anyhow::Result<Box<dyn Read>> {
    let opened = if path == "-" { unpacked(std::io::stdin()) } else { File::open(path).and_then(unpacked) };
    opened.map_err(|error| cannot_read(path, error))
}

fn cannot_read(path: &str, cause: impl Display) -> anyhow::Error {
    bad_input(format!("cannot read {path}: {cause}"))
}
