//! A connection to a coordinator that outlasts restarts, silent drops and token rotation.
//!
//! It dials the addresses of the access file directly. Proxy variables such as `https_proxy` play no part.

use crate::{Access, AccessError};
use std::error::Error;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use tonic::service::{Interceptor, interceptor::InterceptedService};
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint};
use tonic::{Code, Request, Response, Status};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(4);

/// The metadata key that marks an `UNAVAILABLE` as the coordinator's own, with the cause as its message.
pub const CAUSE: &str = "cubes-cause";

/// What the generated clients are made from.
pub type Transport = InterceptedService<Channel, Bearer>;

#[derive(Clone)]
pub struct Bearer(crate::Token);

pub struct Link {
    path: PathBuf,
    access: Access,
    channel: Option<Channel>,
    /// The address to try first. It moves on after a failure, since a coordinator can be up but useless.
    preferred: usize,
    /// Whether the last attempt met a coordinator that is well, but busy.
    is_busy: bool,
    /// How long one attempt may take.
    pub timeout: Duration,
}

#[derive(Debug, thiserror::Error)]
pub enum LinkError {
    /// Trying again may help: the coordinator did not answer, or said why it cannot serve just now.
    #[error("{0}")]
    Unreachable(String),
    /// Trying again will not.
    #[error("{}", .0.message())]
    Refused(Status),
}

impl Interceptor for Bearer {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        let header = format!("Bearer {}", self.0.0).parse();
        let mut header: tonic::metadata::AsciiMetadataValue =
            header.map_err(|_| Status::unauthenticated("a malformed token"))?;
        header.set_sensitive(true);
        request.metadata_mut().insert("authorization", header);
        Ok(request)
    }
}

impl Link {
    /// Reads the access file. The first call makes the connection.
    pub async fn open(path: &Path) -> Result<Self, AccessError> {
        prefer_x25519();
        let access = Access::wait_for(path).await?;
        Ok(Self {
            path: path.to_owned(),
            access,
            channel: None,
            preferred: 0,
            is_busy: false,
            timeout: Duration::from_secs(20),
        })
    }

    /// Makes one attempt at a call.
    pub async fn try_once<T, F>(&mut self, call: impl FnOnce(Transport) -> F) -> Result<T, LinkError>
    where
        F: Future<Output = Result<Response<T>, Status>>,
    {
        self.is_busy = false;
        let transport = self.transport().await?;
        let status = match tokio::time::timeout(self.timeout, call(transport)).await {
            Ok(Ok(response)) => return Ok(response.into_inner()),
            Ok(Err(status)) => status,
            Err(_) => Status::deadline_exceeded("no answer in time"),
        };
        let passing = match status.code() {
            // A rotated token is in the file by the time that the old one stops working.
            Code::Unauthenticated => self.reread(),
            Code::ResourceExhausted => {
                self.is_busy = true;
                return Err(LinkError::Unreachable(format!("the coordinator is busy: {}", status.message())));
            }
            Code::Unavailable
            | Code::DeadlineExceeded
            | Code::Cancelled
            | Code::Unknown
            | Code::Internal
            | Code::Aborted => true,
            _ => false,
        };
        if !passing {
            return Err(LinkError::Refused(status));
        }
        (self.channel, self.preferred) = (None, self.preferred + 1);
        Err(match status.metadata().contains_key(CAUSE) {
            true => LinkError::Unreachable(format!("the coordinator cannot serve: {}", status.message())),
            false => no_answer(status.message()),
        })
    }

    /// Repeats a call until it is answered or refused, or until `patience` runs out. Waiting for a turn at a
    /// busy coordinator uses none of it.
    pub async fn call<T, F>(
        &mut self,
        patience: Duration,
        call: impl Fn(Transport) -> F,
    ) -> Result<T, LinkError>
    where
        F: Future<Output = Result<Response<T>, Status>>,
    {
        let (mut started, mut failures) = (Instant::now(), 0);
        loop {
            let result = self.try_once(&call).await;
            if self.is_busy {
                started = Instant::now();
            }
            match result {
                Err(error @ LinkError::Unreachable(_)) if started.elapsed() < patience => {
                    if failures % 20 == 3 {
                        tracing::warn!("{error}; still trying");
                    }
                    let longest = if self.is_busy { self.timeout } else { self.timeout.min(patience / 4) };
                    tokio::time::sleep(backoff(failures, longest)).await;
                    failures += 1;
                }
                result => return result,
            }
        }
    }

    /// The connection, made if need be.
    pub async fn transport(&mut self) -> Result<Transport, LinkError> {
        let channel = match &self.channel {
            Some(channel) => channel.clone(),
            None => self.connect().await?,
        };
        self.channel = Some(channel.clone());
        Ok(InterceptedService::new(channel, Bearer(self.access.token.clone())))
    }

    /// Whether the access file has changed. A restarted coordinator may have moved.
    fn reread(&mut self) -> bool {
        let fresh = Access::read(&self.path).ok().filter(|fresh| *fresh != self.access);
        fresh.map(|fresh| self.access = fresh).is_some()
    }

    async fn connect(&mut self) -> Result<Channel, LinkError> {
        self.reread();
        let (addresses, mut failures) = (&self.access.addresses, Vec::new());
        for index in (0..addresses.len()).map(|turn| (self.preferred + turn) % addresses.len()) {
            match tokio::time::timeout(CONNECT_TIMEOUT, dial(&self.access, &addresses[index])).await {
                Ok(Ok(channel)) => {
                    self.preferred = index;
                    return Ok(channel);
                }
                Ok(Err(error)) => failures.push(format!("{}: {}", addresses[index], root_cause(&error))),
                Err(_) => failures.push(format!("{}: no answer", addresses[index])),
            }
        }
        Err(no_answer(&failures.join("; ")))
    }
}

/// The client's first key exchange is the one used. With P-384 first, a crowd that reconnects after a restart
/// would keep the coordinator busy with handshakes for minutes.
#[allow(deprecated, reason = "ring lacks post-quantum key exchange, and is what tonic's `tls-ring` uses")]
fn prefer_x25519() {
    let mut provider = rustls::crypto::ring::default_provider();
    provider.kx_groups.sort_by_key(|group| group.name() != rustls::NamedGroup::X25519);
    // This fails only if the process has chosen already.
    _ = provider.install_default();
}

async fn dial(access: &Access, address: &str) -> Result<Channel, tonic::transport::Error> {
    let tls = ClientTlsConfig::new()
        .ca_certificate(Certificate::from_pem(&access.certificate))
        .domain_name(&access.server_name);
    Endpoint::from_shared(format!("https://{address}"))?.tls_config(tls)?.connect().await
}

fn no_answer(cause: &str) -> LinkError {
    LinkError::Unreachable(format!("cannot reach the coordinator: {cause}"))
}

fn root_cause(error: &(dyn Error + 'static)) -> String {
    error.source().map_or_else(|| error.to_string(), root_cause)
}

/// A wait that doubles with each failure up to `longest`, with jitter so that a crowd of workers spreads out.
pub fn backoff(failures: u32, longest: Duration) -> Duration {
    (Duration::from_millis(100) * (1 << failures.min(16))).min(longest).mul_f64(0.5 + fastrand::f64() / 2.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retries_back_off_with_jitter() {
        fastrand::seed(3);
        let waits = Vec::from_iter((0..1000).map(|_| backoff(30, Duration::from_secs(20)).as_secs()));
        assert!(waits.iter().all(|wait| (10..20).contains(wait)));
        assert!((10..20).all(|second| waits.iter().filter(|&&wait| wait == second).count() < 150));
        assert!(backoff(0, Duration::from_secs(20)) <= Duration::from_millis(100));
    }
}
