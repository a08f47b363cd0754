//! A database that goes silent, fills its disk, stands behind a pooler, or is too old.

use crate::support::*;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;
use std::sync::{Arc, Mutex};
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, UnixStream};
use tokio_util::sync::CancellationToken;
use tokio_util::task::AbortOnDropHandle;

/// Passes connections on to a cluster's Postgres. Cancelling its token silences those that are open.
fn proxy(cluster: &Cluster, silence: Arc<Mutex<CancellationToken>>) -> (String, AbortOnDropHandle<()>) {
    let listener = RUNTIME.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
    let url = format!("postgres://cubes@{}/postgres?sslmode=disable", listener.local_addr().unwrap());
    let socket = cluster.state().join("postgres/.s.PGSQL.5432");
    let serve = async move {
        let mut connections = tokio::task::JoinSet::new();
        while let Ok((mut client, _)) = listener.accept().await {
            let (mut server, silenced) =
                (UnixStream::connect(&socket).await.unwrap(), silence.lock().unwrap().clone());
            client.set_nodelay(true).unwrap();
            connections.spawn(async move {
                if silenced
                    .run_until_cancelled(tokio::io::copy_bidirectional(&mut client, &mut server))
                    .await
                    .is_none()
                {
                    std::future::pending::<()>().await;
                }
            });
        }
    };
    (url, AbortOnDropHandle::new(RUNTIME.spawn(serve)))
}

#[test]
fn silent_connections_are_noticed_and_replaced() {
    let (owner, silence) = (Cluster::start("--lease 10min"), Arc::<Mutex<CancellationToken>>::default());
    let (url, _proxy) = proxy(&owner, silence.clone());
    let mut cluster = Cluster::with_campaign(&format!("--lease 10min --database-url {url}"), SMALL);
    std::mem::take(&mut *silence.lock().unwrap()).cancel();

    let _worker = cluster.worker("--patience 10min");
    let (status, cause) = http_get(&cluster.http, "localhost", "/healthz");
    assert!(status == 503 && cause.contains("did not answer"), "{status} {cause}");
    cluster.coordinator.as_mut().unwrap().wait_for_log("connections were made anew");
    wait_until("health", || http_get(&cluster.http, "localhost", "/healthz").0 == 200);
    cluster.ends_as(SMALL);
}

#[test]
fn health_means_that_the_ledger_can_be_written() {
    let cluster = Cluster::with_campaign("", SMALL);
    assert_eq!(http_get(&cluster.http, "localhost", "/healthz").0, 200);
    let mut session = cluster.session("cubes").unwrap();
    session.query("SET default_transaction_read_only = off").unwrap();
    // As a standby is, that a failover has left behind the same address.
    session.query("ALTER SYSTEM SET default_transaction_read_only = on").unwrap();
    session.query("SELECT pg_reload_conf()").unwrap();
    wait_until("the cause", || http_get(&cluster.http, "localhost", "/healthz").1.contains("read-only"));
    assert_eq!(http_get(&cluster.http, "localhost", "/healthz").0, 503);
    cluster.run("campaign pause c").fails(1, "read-only");
}

#[test]
fn a_full_disk_is_named_to_clients_and_by_the_health_check() {
    let cluster = Cluster::stopped("");
    // The small disk exists only in the coordinator's own namespace, and is reached through its root.
    let script = r#"mount -t tmpfs -o size=120m tmpfs "$CUBES_STATE" && exec "$@""#;
    let plain = cluster.coordinator_command();
    let mut command = isolated("unshare");
    command
        .args(["--mount", "sh", "-c", script, "sh", CUBES])
        .args(plain.get_args())
        .env("CUBES_STATE", cluster.state());
    if !Command::new("unshare").args(["--mount", "true"]).status().unwrap().success() {
        return skip("a full disk", "making a mount namespace needs root");
    }
    let mut coordinator = Process::start(&mut command);
    let http = coordinator.wait_for_log("dashboard at http://");
    let state = format!("/proc/{}/root{}", coordinator.id(), cluster.state().display());
    let operate = |arguments: &str| run(&format!("campaign {arguments} --access {state}/operator.toml"));
    assert_eq!(http_get(&http, "localhost", "/healthz").0, 200);

    let filler = format!("{state}/filler");
    std::fs::write(&filler, vec![1; 120 << 20]).unwrap_err();
    let refused = operate(&format!("create c -k {SMALL}")).fails(1, "No space left on device");
    assert!(!refused.stderr.contains("cannot reach"), "{refused:?}");
    let (status, cause) = http_get(&http, "localhost", "/healthz");
    assert!(status == 503 && cause.contains("No space left on device"), "{status} {cause}");

    std::fs::remove_file(filler).unwrap();
    wait_until("room", || operate(&format!("create c -k {SMALL}")).code == Some(0));
    coordinator.end_by(nix::sys::signal::Signal::SIGTERM);
}

#[test]
fn pgbouncer_works_in_session_mode_and_is_named_in_transaction_mode() {
    let (owner, folder) = (Cluster::start(""), tempfile::tempdir().unwrap());
    let (url, _proxy) = proxy(&owner, Arc::default());
    let port = url.split([':', '/']).nth(4).unwrap();
    let (place, settings) = (folder.path().display(), folder.path().join("pgbouncer.ini"));
    let database =
        |mode| format!("{mode} = host=127.0.0.1 port={port} user=cubes dbname=postgres pool_mode={mode}\n");
    let databases = ["session", "transaction"].map(database).concat();
    let text = format!(
        "[databases]\n{databases}[pgbouncer]\nunix_socket_dir = {place}\nlisten_port = 6432\nauth_type = any\n"
    );
    std::fs::write(&settings, text).unwrap();
    std::fs::set_permissions(folder.path(), std::fs::Permissions::from_mode(0o777)).unwrap();
    let mut command = isolated("pgbouncer");
    command.env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap()));
    // It refuses to run as root.
    command.args(nix::unistd::Uid::effective().is_root().then_some("--user=nobody")).arg(&settings);
    let mut pooler = Process::start(&mut command);
    pooler.wait_for_log("process up");

    let flags = |mode| format!("--database-url postgres://cubes@localhost:6432/{mode}?host={place}");
    Output::of(&mut Cluster::stopped(&flags("transaction")).coordinator_command())
        .fails(1, "PgBouncer in transaction mode");
    Cluster::with_campaign(&flags("session"), SMALL).finish(SMALL);
}

#[test]
fn postgres_13_is_refused_before_anything_is_made() {
    let (home, tools) = (Cluster::stopped(""), Scripts::new());
    tools.add("postgres", "echo 'postgres (PostgreSQL) 13.23'");
    tools.add("initdb", "exit 1");
    let refused = home.run(&format!("coordinator --state new --postgres-bin {}", tools.folder().display()));
    refused.fails(1, "version 14 or later").fails(1, "only version 13");
    assert!(!home.state().join("new").exists());
    // An older cubes left this.
    std::fs::create_dir_all(home.state().join("postgres/data")).unwrap();
    std::fs::write(home.state().join("postgres/data/PG_VERSION"), "13\n").unwrap();
    Output::of(&mut home.coordinator_command()).fails(1, "/postgres was made by Postgres 13");

    // This server lets anybody in, names its version, and would answer no query.
    let listener = RUNTIME.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
    let url = format!("postgres://cubes@{}/postgres?sslmode=disable", listener.local_addr().unwrap());
    let _server = AbortOnDropHandle::new(RUNTIME.spawn(async move {
        let (mut client, _) = listener.accept().await.unwrap();
        client
            .write_all(b"R\0\0\0\x08\0\0\0\0S\0\0\0\x19server_version\x0013.23\0Z\0\0\0\x05I")
            .await
            .unwrap();
        _ = tokio::io::copy(&mut client, &mut tokio::io::sink()).await;
    }));
    let guest = Cluster::stopped(&format!("--database-url {url}"));
    Output::of(&mut guest.coordinator_command()).fails(1, "on Postgres 13, and cubes needs 14 or later");
}
