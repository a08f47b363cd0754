//! The service that workers call.

use super::answer;
use crate::store::Store;
use cubes_common::limits;
use cubes_proto::v1::{self, work_server::Work};
use cubes_proto::{PROTOCOL_VERSION, check_text};
use std::sync::Arc;
use tonic::{Request, Response, Status};

pub struct Service {
    store: Arc<Store>,
}

impl Service {
    pub fn new(store: Arc<Store>) -> Self {
        Self { store }
    }
}

#[tonic::async_trait]
impl Work for Service {
    async fn lease(&self, request: Request<v1::LeaseRequest>) -> Result<Response<v1::LeaseResponse>, Status> {
        let protocol = request.get_ref().protocol;
        if protocol != PROTOCOL_VERSION {
            return Err(Status::failed_precondition(format!(
                "the worker speaks protocol version {protocol} and the coordinator {PROTOCOL_VERSION}: upgrade the older one"
            )));
        }
        Ok(Response::new(self.store.lease(request.into_inner()).await?))
    }

    async fn report(
        &self,
        request: Request<v1::ReportRequest>,
    ) -> Result<Response<v1::ReportResponse>, Status> {
        Ok(Response::new(self.store.report(request.get_ref()).await?))
    }

    async fn time(&self, request: Request<v1::TimeRequest>) -> Result<Response<v1::TimeResponse>, Status> {
        Ok(answer(&self.store, self.store.take_timing(request.get_ref()))
            .await?
            .map(|()| v1::TimeResponse {}))
    }

    async fn leave(&self, request: Request<v1::LeaveRequest>) -> Result<Response<v1::LeaveResponse>, Status> {
        let key = request.into_inner().worker_key;
        check_text("worker_key", &key, limits::LABEL_CHARS)?;
        self.store.leave(key).await?;
        Ok(Response::new(v1::LeaveResponse {}))
    }
}
