//! The URL of a server that is not ours.

use anyhow::Context;
use percent_encoding::percent_decode_str;
use sqlx::postgres::PgConnectOptions;
use std::path::Path;
use std::process::Command;
use url::Url;

/// What sqlx takes for the role if none is given and `/etc/passwd` lacks this user.
const NO_NAME: &str = "unknown";

/// As with `psql`, the role is by default the user's name.
pub fn parse(url: &str) -> anyhow::Result<PgConnectOptions> {
    let options: PgConnectOptions = url.parse().context("cannot read the database URL")?;
    let is_given = [format!("//{NO_NAME}"), format!("user={NO_NAME}")].iter().any(|form| url.contains(form));
    if options.get_username() != NO_NAME || is_given || std::env::var_os("PGUSER").is_some() {
        return Ok(options);
    }
    let name = user_name().with_context(|| {
        let id = nix::unistd::geteuid();
        format!(
            "user {id} has no name on this host, so name the role in the URL: postgres://ROLE@HOST/DATABASE"
        )
    })?;
    Ok(options.username(&name))
}

/// A program such as `pg_dump`, with what connects it to that server. Others can see its arguments, so the password
/// goes in its environment.
pub fn client(program: &Path, url: &str) -> anyhow::Result<Command> {
    let (mut command, mut url) =
        (Command::new(program), Url::parse(url).context("cannot read the database URL")?);
    let decoded = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
    let query = url.query().unwrap_or_default().to_owned();
    let (secret, open): (Vec<_>, Vec<_>) = query.split('&').partition(|pair| pair.starts_with("password="));
    let password = secret.last().and_then(|pair| pair.strip_prefix("password=")).or(url.password());
    command.envs(password.map(|password| ("PGPASSWORD", decoded(password))));
    _ = url.set_password(None);
    url.set_query(Some(&open.join("&")[..]).filter(|query| !query.is_empty()));
    command.args(["--no-password", "--dbname", url.as_str()]);
    Ok(command)
}

/// A static binary cannot ask LDAP, but the host's own `id` can.
fn user_name() -> Option<String> {
    let said = Command::new("id").arg("-un").output().ok().filter(|said| said.status.success());
    let looked_up = said.and_then(|said| String::from_utf8(said.stdout).ok());
    let inherited = ["USER", "LOGNAME"].into_iter().filter_map(|name| std::env::var(name).ok());
    looked_up.into_iter().chain(inherited).map(|name| name.trim().to_owned()).find(|name| !name.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_is_never_among_the_arguments() {
        for url in
            ["postgres://me:a%40b@db/x?sslmode=require", "postgres://me@db/x?password=a%40b&sslmode=require"]
        {
            let command = client(Path::new("pg_dump"), url).unwrap();
            assert_eq!(command.get_args().last().unwrap(), "postgres://me@db/x?sslmode=require");
            assert_eq!(Vec::from_iter(command.get_envs()), [("PGPASSWORD".as_ref(), Some("a@b".as_ref()))]);
        }
    }
}
