//! Access files: where a coordinator is, how to recognise it, and a token for it.

use cubes_common::files::decoded;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{fmt, fs, io, io::Read};

const VERSION: u32 = 1;
const MAX_BYTES: u64 = 1 << 20;
/// A file on a shared disk can take a moment to appear on another node.
const WAIT: Duration = Duration::from_secs(3);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    Worker,
    Operator,
}

/// A secret, which is left out of debugging output.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Token(pub String);

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Access {
    pub role: Role,
    /// Each is `host:port`. They are tried in order.
    pub addresses: Vec<String>,
    /// The name in the coordinator's certificate.
    pub server_name: String,
    /// In PEM: the only certificates that are trusted.
    pub certificate: String,
    pub token: Token,
}

#[derive(Debug, thiserror::Error)]
#[error("cannot use the access file {}: {cause}", path.display())]
pub struct AccessError {
    path: PathBuf,
    cause: Cause,
}

#[derive(Debug, thiserror::Error)]
enum Cause {
    #[error("it does not exist. A coordinator writes it into its state folder: start one, or give --access")]
    Missing,
    #[error("{0}")]
    Unreadable(io::Error),
    #[error("it is empty")]
    Empty,
    #[error("it is half written or damaged ({0})")]
    Damaged(String),
    #[error("it has version {0}, and this cubes reads version {VERSION}: upgrade cubes")]
    Newer(u32),
}

impl Role {
    pub fn name(self) -> &'static str {
        match self {
            Self::Worker => "worker",
            Self::Operator => "operator",
        }
    }

    /// This role's access file in a coordinator's state folder.
    pub fn file_in(self, state: &Path) -> PathBuf {
        state.join(format!("{}.toml", self.name()))
    }
}

impl Access {
    pub fn read(path: &Path) -> Result<Self, AccessError> {
        Self::parse_file(path).map_err(|cause| AccessError { path: path.to_owned(), cause })
    }

    /// Reads the file, and gives it a few seconds to appear whole.
    pub async fn wait_for(path: &Path) -> Result<Self, AccessError> {
        let started = Instant::now();
        loop {
            match Self::read(path) {
                Err(AccessError { cause: Cause::Missing | Cause::Empty | Cause::Damaged(_), .. })
                    if started.elapsed() < WAIT =>
                {
                    tokio::time::sleep(Duration::from_millis(100)).await;
                }
                result => return result,
            }
        }
    }

    /// Writes the file atomically, with mode 0600.
    pub fn write(&self, path: &Path) -> io::Result<()> {
        cubes_common::files::write_atomically(path, self.to_text()?.as_bytes())
    }

    /// What the file holds, token and all.
    pub fn to_text(&self) -> io::Result<String> {
        let body = toml::to_string(self).map_err(io::Error::other)?;
        Ok(format!("# Written by the cubes coordinator. The token is a secret.\nversion = {VERSION}\n{body}"))
    }

    fn parse_file(path: &Path) -> Result<Self, Cause> {
        #[derive(Deserialize)]
        struct Versioned {
            version: u32,
        }
        let mut bytes = Vec::new();
        fs::File::open(path).and_then(|file| decoded(file).take(MAX_BYTES).read_to_end(&mut bytes)).map_err(
            |error| {
                if error.kind() == io::ErrorKind::NotFound {
                    Cause::Missing
                } else {
                    Cause::Unreadable(error)
                }
            },
        )?;
        // A mail or a job script may have indented it, and PEM allows no white space around its lines.
        let text = Vec::from_iter(String::from_utf8_lossy(&bytes).lines().map(str::trim)).join("\n");
        if text.trim().is_empty() {
            return Err(Cause::Empty);
        }
        // The parser's full error quotes the line, which could be the token's.
        let damaged = |error: toml::de::Error| Cause::Damaged(error.message().trim().to_owned());
        match toml::from_str(&text).map_err(damaged)? {
            Versioned { version } if version > VERSION => Err(Cause::Newer(version)),
            _ => match toml::from_str::<Self>(&text).map_err(damaged)? {
                access if access.addresses.is_empty() => Err(Cause::Damaged("it has no address".into())),
                access if !access.token.0.bytes().all(|byte| byte.is_ascii_graphic()) => {
                    Err(Cause::Damaged("its token is not plain text".into()))
                }
                access => Ok(access),
            },
        }
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("<token>")
    }
}
