//! A coordinator with a private Postgres owns its state folder, and answers only while it does.

use anyhow::Context;
use axum::response::Response;
use cubes_common::files::Ownership;
use std::sync::Weak;
use std::time::Duration;
use tonic::Status;
use tonic::metadata::MetadataValue;
use tonic::service::Routes;

/// Withholds an answer unless the folder is still certainly ours when the call has been served. A successor
/// then begins after the commit, and so it has everything that was acknowledged.
pub fn guard(routes: Routes, ownership: Weak<Ownership>) -> Routes {
    let check = move |answer: Response| {
        let is_certain = ownership.upgrade().is_some_and(|ownership| ownership.is_certain());
        std::future::ready(if is_certain { answer } else { in_doubt().into_http() })
    };
    routes.into_axum_router().layer(axum::middleware::map_response(check)).into()
}

fn in_doubt() -> Status {
    let mut status = Status::unavailable("it has been frozen, or its state folder cannot be written");
    status.metadata_mut().insert(cubes_proto::CAUSE, MetadataValue::from_static("ownership"));
    status
}

/// Fails once a successor has taken over.
pub async fn watch(ownership: Weak<Ownership>) -> anyhow::Result<()> {
    while let Some(loss) = ownership.upgrade().map(|ownership| ownership.is_lost().then(|| ownership.loss()))
    {
        if let Some(loss) = loss {
            return Err(loss).context("the state folder is no longer this coordinator's");
        }
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
    Ok(())
}
