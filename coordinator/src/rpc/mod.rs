//! The gRPC services. They check who is calling and turn errors into statuses; the store does the rest.

mod campaigns;
mod work;

pub use campaigns::Controls;

use crate::credentials::Tokens;
use crate::store::{Store, StoreError};
use cubes_common::limits;
use cubes_proto::Role;
use cubes_proto::v1::{campaigns_server::CampaignsServer, work_server::WorkServer};
use std::sync::Arc;
use tonic::service::{Interceptor, Routes, interceptor::InterceptedService};
use tonic::{Request, Response, Status, metadata::MetadataValue};
use tonic_health::server::HealthReporter;

/// Work and Campaigns need a token. Health and reflection do not, and reveal nothing of any campaign.
pub fn routes(
    store: &Arc<Store>,
    tokens: &Arc<Tokens>,
    controls: Controls,
) -> anyhow::Result<(Routes, HealthReporter)> {
    let (reporter, health) = tonic_health::server::health_reporter();
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(cubes_proto::DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let work =
        WorkServer::new(work::Service::new(store.clone())).max_decoding_message_size(limits::REQUEST_BYTES);
    let campaigns = CampaignsServer::new(campaigns::Service::new(store.clone(), controls))
        .max_decoding_message_size(limits::REQUEST_BYTES + limits::MAP_BYTES / 2);
    let routes =
        Routes::new(InterceptedService::new(work, Guard { tokens: tokens.clone(), needs: Role::Worker }))
            .add_service(InterceptedService::new(
                campaigns,
                Guard { tokens: tokens.clone(), needs: Role::Operator },
            ))
            .add_service(health.max_decoding_message_size(limits::REQUEST_BYTES))
            .add_service(reflection().build_v1()?.max_decoding_message_size(limits::REQUEST_BYTES))
            .add_service(reflection().build_v1alpha()?.max_decoding_message_size(limits::REQUEST_BYTES));
    Ok((routes, reporter))
}

/// Answers a call that should take moments.
async fn answer<T>(
    store: &Store,
    work: impl Future<Output = Result<T, StoreError>>,
) -> Result<Response<T>, Status> {
    Ok(Response::new(store.db.attempt(work).await?))
}

/// Refuses a call before its body is read, unless its token is good enough.
#[derive(Clone)]
struct Guard {
    tokens: Arc<Tokens>,
    needs: Role,
}

impl Interceptor for Guard {
    fn call(&mut self, request: Request<()>) -> Result<Request<()>, Status> {
        let header = request.metadata().get("authorization").map(|header| header.as_bytes());
        match (header.and_then(|header| self.tokens.role_of(header.strip_prefix(b"Bearer ")?)), self.needs) {
            (None, _) => Err(Status::unauthenticated(
                "the token is wrong: use a current access file from this coordinator",
            )),
            (Some(Role::Worker), Role::Operator) => {
                Err(Status::permission_denied("a worker's token cannot steer campaigns: use operator.toml"))
            }
            _ => Ok(request),
        }
    }
}

impl From<StoreError> for Status {
    fn from(error: StoreError) -> Self {
        let message = error.to_string();
        match error {
            StoreError::Database(_) | StoreError::Unavailable(_) => {
                // The mark tells a client that the coordinator itself has answered.
                let mut status = Self::unavailable(message);
                status.metadata_mut().insert(cubes_proto::CAUSE, MetadataValue::from_static("ledger"));
                status
            }
            StoreError::Busy | StoreError::Unappraised(_) => Self::resource_exhausted(message),
            StoreError::Invalid(invalid) => invalid.into(),
            StoreError::NoCampaign(_) | StoreError::NotFound(_) => Self::not_found(message),
            StoreError::NameTaken(_) => Self::already_exists(message),
            StoreError::Refused(_) => Self::failed_precondition(message),
            StoreError::Barred(_) => Self::permission_denied(message),
        }
    }
}
