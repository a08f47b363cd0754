//! A date, in UTC.

use std::time::{Duration, SystemTime};
use std::{fmt, str::FromStr};

/// As `2026-12-24`, whose order as text is that in time.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Day(String);

impl Day {
    pub fn today() -> Self {
        Self::after(0)
    }

    /// So many days from today.
    pub fn after(days: u16) -> Self {
        let time =
            SystemTime::now().max(SystemTime::UNIX_EPOCH) + Duration::from_secs(86_400 * u64::from(days));
        Self(humantime::format_rfc3339_seconds(time).to_string().chars().take_while(|&c| c != 'T').collect())
    }
}

impl FromStr for Day {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let is_valid = text.len() == 10 && humantime::parse_rfc3339(&format!("{text}T00:00:00Z")).is_ok();
        if is_valid { Ok(Self(text.into())) } else { Err("it is not a date such as 2026-12-24") }
    }
}

impl fmt::Display for Day {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}
