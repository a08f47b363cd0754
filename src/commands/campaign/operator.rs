//! The operator's side of the Campaigns service.

use anyhow::Context;
use cubes_common::{Solution, Target, limits};
use cubes_proto::v1::{self, campaigns_client::CampaignsClient, steer_request::Action};
use cubes_proto::{Link, Transport};
use std::path::Path;
use std::time::Duration;
use tonic::{Response, Status};

/// In place of no timeout at all.
const AGES: Duration = Duration::from_secs(7 * 86_400);

pub struct Operator {
    link: Link,
    /// How long to keep trying a coordinator that does not answer.
    pub patience: Duration,
}

impl Operator {
    pub async fn open(access: &Path) -> anyhow::Result<Self> {
        Ok(Self { link: Link::open(access).await?, patience: Duration::from_secs(5) })
    }

    /// For a call that reads the whole ledger: one attempt, however long it takes.
    pub fn without_timeout(self) -> Self {
        self.once_within(AGES)
    }

    /// For a call that must not be repeated, and takes a while.
    pub fn once_within(mut self, timeout: Duration) -> Self {
        (self.patience, self.link.timeout) = (Duration::ZERO, timeout);
        self
    }

    /// For a call that may plan for minutes, and can be repeated.
    pub fn unhurried(mut self) -> Self {
        self.link.timeout = AGES;
        self
    }

    pub async fn call<R: Clone, T, F>(
        &mut self,
        request: R,
        call: impl Fn(CampaignsClient<Transport>, R) -> F,
    ) -> anyhow::Result<T>
    where
        F: Future<Output = Result<Response<T>, Status>>,
    {
        let client =
            |transport| CampaignsClient::new(transport).max_decoding_message_size(limits::ANSWER_BYTES);
        Ok(self.link.call(self.patience, |transport| call(client(transport), request.clone())).await?)
    }

    pub async fn create(&mut self, request: v1::CreateRequest) -> anyhow::Result<v1::Campaign> {
        self.call(request, |mut client, request| async move { client.create(request).await }).await
    }

    /// Every campaign, or the stages of one.
    pub async fn list(&mut self, name: Option<&str>) -> anyhow::Result<Vec<v1::Campaign>> {
        let listed = match name.map(|name| v1::StatusRequest { name: name.into() }) {
            Some(request) => {
                self.call(request, |mut client, request| async move { client.stages(request).await }).await
            }
            None => {
                self.call(v1::ListRequest {}, |mut client, request| async move { client.list(request).await })
                    .await
            }
        };
        Ok(listed?.campaigns)
    }

    pub async fn steer(
        &mut self,
        name: &str,
        action: Action,
        priority: Option<u32>,
    ) -> anyhow::Result<v1::Campaign> {
        let request = v1::SteerRequest { name: name.into(), action: action.into(), priority };
        self.call(request, |mut client, request| async move { client.steer(request).await }).await
    }

    pub async fn status(&mut self, name: &str) -> anyhow::Result<v1::StatusResponse> {
        self.call(v1::StatusRequest { name: name.into() }, |mut client, request| async move {
            client.status(request).await
        })
        .await
    }

    pub async fn campaign(&mut self, name: &str) -> anyhow::Result<v1::Campaign> {
        self.status(name).await?.campaign.context("the coordinator sent no campaign")
    }

    /// The solutions stored since `after_id`, which is moved on. Each is checked again, and they are in [`order`].
    pub async fn solutions(&mut self, name: &str, after_id: &mut i64) -> anyhow::Result<Vec<Solution>> {
        let (mut solutions, mut last_id) = (Vec::new(), *after_id);
        loop {
            let request = v1::SolutionsRequest { name: name.into(), after_id: last_id };
            let page = self
                .call(request, |mut client, request| async move { client.solutions(request).await })
                .await?;
            if page.solutions.is_empty() {
                *after_id = last_id;
                return Ok(order(solutions));
            }
            solutions.extend(checked(&page.solutions, &page.ks, page.k)?);
            last_id = page.last_id;
        }
    }
}

/// By k, and then by |z|. One that two campaigns found is there once.
pub fn order(mut solutions: Vec<Solution>) -> Vec<Solution> {
    solutions.sort_by(|a, b| (a.k().size(), a.k().get(), a).cmp(&(b.k().size(), b.k().get(), b)));
    solutions.dedup();
    solutions
}

/// A coordinator that knows no stages sends no `ks`, and all are for `only_k`.
pub fn checked(solutions: &[v1::Solution], ks: &[i64], only_k: i64) -> anyhow::Result<Vec<Solution>> {
    let check = |(solution, &k): (&v1::Solution, &i64)| {
        solution.check(Target::new(k.into())?).context("a stored solution is false")
    };
    solutions.iter().zip(ks.iter().chain(std::iter::repeat(&only_k))).map(check).collect()
}
