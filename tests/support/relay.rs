//! Stands between workers and coordinators, and mistreats their messages.

use super::{Cluster, RUNTIME};
use cubes_proto::v1::{self, work_client::WorkClient, work_server};
use cubes_proto::{Link, LinkError, Role, Transport};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use tokio::time::sleep;
use tokio_util::task::AbortOnDropHandle;
use tonic::transport::{Identity, Server, ServerTlsConfig, server::TcpIncoming};
use tonic::{Request, Response, Status};

#[derive(Clone, Copy, Debug)]
pub enum Fate {
    Deliver,
    /// The coordinator never hears of it, and the worker hears nothing.
    Drop,
    /// The coordinator acts on it, and the worker gets an error.
    LoseAnswer,
    /// The worker gets an error at once, and the message arrives later.
    Delay(Duration),
    /// It arrives now, and again later.
    Repeat(Duration),
}

/// What a test may change while the relay runs.
#[derive(Default)]
pub struct Orders {
    /// The fates of the next messages.
    pub next: Vec<Fate>,
    /// The fate of any other, if it is not to be delivered.
    pub standing: Option<Fate>,
    /// The protocol version that workers appear to speak.
    pub protocol: Option<u32>,
    pub leases_asked: usize,
}

pub struct Relay {
    /// An access file that leads here.
    pub access: PathBuf,
    pub orders: Arc<Mutex<Orders>>,
    _server: AbortOnDropHandle<Result<(), tonic::transport::Error>>,
}

struct Service {
    orders: Arc<Mutex<Orders>>,
    files: Vec<PathBuf>,
}

impl Relay {
    /// Each message goes to one of the clusters' coordinators, at random.
    pub fn start(clusters: &[&Cluster]) -> Self {
        let _runtime = RUNTIME.enter();
        let read = |name| std::fs::read(clusters[0].state().join(name)).unwrap();
        let tls =
            ServerTlsConfig::new().identity(Identity::from_pem(read("certificate.pem"), read("key.pem")));
        let incoming = TcpIncoming::bind(([127, 0, 0, 1], 0).into()).unwrap().with_nodelay(Some(true));
        let address = incoming.local_addr().unwrap().to_string();
        let orders = Arc::<Mutex<Orders>>::default();
        let files = Vec::from_iter(clusters.iter().map(|cluster| Role::Worker.file_in(cluster.state())));
        let service = work_server::WorkServer::new(Service { orders: orders.clone(), files });
        let server = Server::builder().tls_config(tls).unwrap().serve_with_incoming(service, incoming);
        Self {
            access: clusters[0].changed_access(|access| access.addresses = vec![address]),
            orders,
            _server: AbortOnDropHandle::new(tokio::spawn(server)),
        }
    }
}

impl Service {
    async fn pass<T: Send + 'static, F>(
        &self,
        call: impl FnOnce(WorkClient<Transport>) -> F + Clone + Send + 'static,
    ) -> Result<Response<T>, Status>
    where
        F: Future<Output = Result<Response<T>, Status>> + Send,
    {
        let deliver = |after: Duration| {
            let (file, call) = (fastrand::choice(&self.files).unwrap().clone(), call.clone());
            tokio::spawn(async move {
                sleep(after).await;
                let mut link =
                    Link::open(&file).await.map_err(|error| Status::unavailable(error.to_string()))?;
                match link.try_once(|transport| call(WorkClient::new(transport))).await {
                    Ok(answer) => Ok(Response::new(answer)),
                    Err(LinkError::Refused(status)) => Err(status),
                    Err(error) => Err(Status::unavailable(error.to_string())),
                }
            })
        };
        let fate = {
            let mut orders = self.orders.lock().unwrap();
            orders.next.pop().or(orders.standing).unwrap_or(Fate::Deliver)
        };
        match fate {
            Fate::Drop => std::future::pending().await,
            Fate::LoseAnswer => _ = deliver(Duration::ZERO).await,
            Fate::Delay(after) | Fate::Repeat(after) => drop(deliver(after)),
            Fate::Deliver => {}
        }
        match fate {
            Fate::Deliver | Fate::Repeat(_) => deliver(Duration::ZERO).await.unwrap(),
            _ => Err(Status::unavailable("lost in the relay")),
        }
    }
}

#[tonic::async_trait]
impl work_server::Work for Service {
    async fn lease(&self, request: Request<v1::LeaseRequest>) -> Result<Response<v1::LeaseResponse>, Status> {
        let mut request = request.into_inner();
        request.protocol = {
            let mut orders = self.orders.lock().unwrap();
            orders.leases_asked += 1;
            orders.protocol.unwrap_or(request.protocol)
        };
        self.pass(move |mut client| async move { client.lease(request).await }).await
    }

    async fn report(
        &self,
        request: Request<v1::ReportRequest>,
    ) -> Result<Response<v1::ReportResponse>, Status> {
        let request = request.into_inner();
        self.pass(move |mut client| async move { client.report(request).await }).await
    }

    async fn leave(&self, request: Request<v1::LeaveRequest>) -> Result<Response<v1::LeaveResponse>, Status> {
        let request = request.into_inner();
        self.pass(move |mut client| async move { client.leave(request).await }).await
    }
}
