//! The service that operators call.

use super::answer;
use crate::backup::Dump;
use crate::hooks::Hooks;
use crate::storage::Tools;
use crate::store::Store;
use cubes_common::limits;
use cubes_proto::Invalid;
use cubes_proto::v1::{self, campaigns_server::Campaigns};
use futures_util::stream::try_unfold;
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::mpsc::{Sender, channel};
use tokio::sync::oneshot;
use tokio_util::sync::CancellationToken;
use tonic::codegen::BoxStream;
use tonic::codegen::tokio_stream::{StreamExt, wrappers::ReceiverStream};
use tonic::{Request, Response, Status};

/// Between the answer to a request to stop and the stop.
const TIME_TO_ANSWER: Duration = Duration::from_millis(300);

pub struct Service {
    store: Arc<Store>,
    controls: Controls,
}

/// What an operator can reach of the coordinator itself.
#[derive(Clone)]
pub struct Controls {
    pub stop: CancellationToken,
    pub hooks: Hooks,
    pub tools: Tools,
}

impl Service {
    pub fn new(store: Arc<Store>, controls: Controls) -> Self {
        Self { store, controls }
    }
}

#[tonic::async_trait]
impl Campaigns for Service {
    async fn create(&self, request: Request<v1::CreateRequest>) -> Result<Response<v1::Campaign>, Status> {
        let v1::CreateRequest { name, search, priority, stop_at_first, budget } = request.into_inner();
        let ks = vec![search.as_ref().ok_or(Invalid::missing("search"))?.k];
        let request =
            v1::LaunchRequest { name, ks, search, priority, stop_at_first, budget, ..Default::default() };
        Ok(Response::new(self.store.launch(&request).await?.campaign.unwrap_or_default()))
    }

    async fn launch(
        &self,
        request: Request<v1::LaunchRequest>,
    ) -> Result<Response<v1::LaunchResponse>, Status> {
        Ok(Response::new(self.store.launch(request.get_ref()).await?))
    }

    async fn list(&self, _: Request<v1::ListRequest>) -> Result<Response<v1::ListResponse>, Status> {
        Ok(answer(&self.store, self.store.campaigns()).await?.map(|campaigns| v1::ListResponse { campaigns }))
    }

    async fn stages(
        &self,
        request: Request<v1::StatusRequest>,
    ) -> Result<Response<v1::ListResponse>, Status> {
        let stages = answer(&self.store, self.store.stages(&request.get_ref().name)).await?;
        Ok(stages.map(|campaigns| v1::ListResponse { campaigns }))
    }

    async fn workers(
        &self,
        request: Request<v1::WorkersRequest>,
    ) -> Result<Response<v1::WorkersResponse>, Status> {
        answer(&self.store, self.store.workers(request.get_ref())).await
    }

    async fn status(
        &self,
        request: Request<v1::StatusRequest>,
    ) -> Result<Response<v1::StatusResponse>, Status> {
        answer(&self.store, self.store.status(&request.get_ref().name)).await
    }

    async fn solutions(
        &self,
        request: Request<v1::SolutionsRequest>,
    ) -> Result<Response<v1::SolutionsResponse>, Status> {
        let v1::SolutionsRequest { name, after_id } = request.get_ref();
        answer(&self.store, self.store.solutions(name, *after_id)).await
    }

    async fn steer(&self, request: Request<v1::SteerRequest>) -> Result<Response<v1::Campaign>, Status> {
        answer(&self.store, self.store.steer(request.get_ref())).await?;
        answer(&self.store, self.store.campaign(&request.get_ref().name)).await
    }

    async fn extend(&self, request: Request<v1::ExtendRequest>) -> Result<Response<v1::Campaign>, Status> {
        let request = request.get_ref();
        if let Some(map) = &request.map {
            self.store.remap(&request.name, map).await?;
        }
        match &request.search {
            Some(search) => self.store.widen(&request.name, search).await?,
            None if request.map.is_some() && request.budget == 0.0 => {}
            None => self.store.fund(request).await?,
        }
        answer(&self.store, self.store.campaign(&request.name)).await
    }

    async fn delete(
        &self,
        request: Request<v1::DeleteRequest>,
    ) -> Result<Response<v1::DeleteResponse>, Status> {
        self.store.delete(&request.get_ref().name, request.get_ref().forget).await?;
        Ok(Response::new(v1::DeleteResponse {}))
    }

    async fn stop(&self, _: Request<v1::StopRequest>) -> Result<Response<v1::StopResponse>, Status> {
        tracing::info!("an operator asked the coordinator to stop");
        let (Controls { stop, hooks, .. }, (answer, answered)) = (self.controls.clone(), oneshot::channel());
        // It stops even if the operator does not wait.
        tokio::spawn(async move {
            _ = answer.send(hooks.finish().await);
            tokio::time::sleep(TIME_TO_ANSWER).await;
            stop.cancel();
        });
        Ok(Response::new(v1::StopResponse { warnings: answered.await.unwrap_or_default() }))
    }

    async fn backup(
        &self,
        _: Request<v1::BackupRequest>,
    ) -> Result<Response<BoxStream<v1::BackupResponse>>, Status> {
        let refusal = |error: anyhow::Error| Status::failed_precondition(format!("{error:#}"));
        let dump = Dump::start(&self.controls.tools).await.map_err(refusal)?;
        tracing::info!("an operator is taking a backup");
        Ok(Response::new(Box::pin(try_unfold(dump, move |mut dump| async move {
            Ok(dump.next().await.map_err(refusal)?.map(|part| (v1::BackupResponse { part }, dump)))
        }))))
    }

    async fn reopen(
        &self,
        request: Request<v1::ReopenRequest>,
    ) -> Result<Response<v1::ReopenResponse>, Status> {
        Ok(Response::new(self.store.reopen(request.get_ref()).await?))
    }

    async fn unbar(&self, request: Request<v1::UnbarRequest>) -> Result<Response<v1::UnbarResponse>, Status> {
        Ok(answer(&self.store, self.store.unbar(request.get_ref())).await?.map(|()| v1::UnbarResponse {}))
    }

    async fn audit(&self, request: Request<v1::AuditRequest>) -> Result<Response<v1::Audit>, Status> {
        Ok(Response::new(audit(&self.store, request.get_ref(), None).await?))
    }

    async fn export(
        &self,
        request: Request<v1::AuditRequest>,
    ) -> Result<Response<BoxStream<v1::ExportResponse>>, Status> {
        let (store, (to_client, parts), (end, last)) = (self.store.clone(), channel(4), channel(1));
        tokio::spawn(async move {
            tokio::select! {
                audit = audit(&store, request.get_ref(), Some(to_client)) => drop(end.send(audit).await),
                () = end.closed() => {}
            }
        });
        let parts = ReceiverStream::new(parts).map(|ledger| Ok(v1::ExportResponse { ledger, audit: None }));
        let last = ReceiverStream::new(last)
            .map(|audit| Ok(v1::ExportResponse { ledger: String::new(), audit: Some(audit?) }));
        Ok(Response::new(Box::pin(parts.chain(last))))
    }
}

async fn audit(
    store: &Store,
    request: &v1::AuditRequest,
    export: Option<Sender<String>>,
) -> Result<v1::Audit, Status> {
    for (field, seconds) in [("recount", Some(request.recount_seconds)), ("search", request.search_seconds)] {
        if seconds.is_some_and(|seconds| !(0.0..=limits::RECOUNT_SECONDS).contains(&seconds)) {
            return Err(Invalid::new(field, "must be from 0 to 24 hours").into());
        }
    }
    Ok(store.db.attempt_at_length(store.audit(request, export)).await?)
}
