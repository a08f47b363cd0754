//! Barring workers, hosts and versions of the kernel, and lifting bars.

use super::reopening::Suspect;
use super::{Change, Result, Store, StoreError};
use cubes_proto::v1;
use sqlx::{query_file, query_file_scalar};

impl Store {
    /// Lets workers in again. What was reopened stays reopened, and a host's next work is checked as its first was.
    pub async fn unbar(&self, request: &v1::UnbarRequest) -> Result<()> {
        let suspect = Suspect::named(request.kernel_version, request.host.clone(), request.worker)?;
        let Suspect { kernel_version, host, worker } = &suspect;
        let mut change = self.change().await?;
        if !query_file_scalar!("queries/bars/lift.sql", *kernel_version, host.as_deref(), *worker)
            .fetch_one(change.db())
            .await?
        {
            return Err(StoreError::NotFound(format!("{suspect} has no bar of its own")));
        }
        tracing::info!("lifted the bar on {suspect}");
        change.commit().await
    }
}

impl Change<'_> {
    pub(super) async fn bar(&mut self, suspect: &Suspect, reason: &str) -> Result<()> {
        let Suspect { kernel_version, host, worker } = suspect;
        query_file!("queries/bars/bar.sql", *kernel_version, host.as_deref(), *worker, reason)
            .execute(self.db())
            .await?;
        if self.store.complaints.allows() {
            tracing::warn!(reason, "barred {suspect}");
        }
        Ok(())
    }

    /// Bars the host of a worker that was proved wrong, and has the host's work searched again. Where there is
    /// only one host, that would stop everything, so the worker alone answers for it.
    pub(super) async fn convict(&mut self, worker: i64, reason: &str) -> Result<()> {
        let culprit = query_file!("queries/bars/culprit.sql", worker, reason).fetch_one(self.db()).await?;
        let (suspect, reason) = match culprit.has_peers {
            true => (
                Suspect { host: Some(culprit.host), ..Suspect::default() },
                format!("its host ran worker {worker}, and {reason}"),
            ),
            false => (Suspect { worker: Some(worker), ..Suspect::default() }, reason.to_owned()),
        };
        self.bar(&suspect, &reason).await?;
        self.order_reopening(&suspect).await.map(drop)
    }

    pub(super) async fn convict_by_key(&mut self, key: &str, reason: &str) -> Result<()> {
        match query_file_scalar!("queries/bars/worker_by_key.sql", key).fetch_optional(self.db()).await? {
            Some(worker) => self.convict(worker, reason).await,
            None => Ok(()),
        }
    }
}
