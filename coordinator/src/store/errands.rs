//! Serving the workers that ask for a unit or leave, in batches that share the ledger's lock.

use super::queue::Queue;
use super::{Result, Store, StoreError, stages};
use crate::appraisal::Appraisal;
use cubes_proto::v1;
use sqlx::query_file_scalar;

/// A few seconds' worth, so that no request is answered after its worker has given up.
const QUEUED: usize = 500;
/// A batch holds the ledger's lock for about a millisecond each.
const BATCH: usize = 32;

pub type Errands = Queue<Errand, v1::LeaseResponse>;

pub enum Errand {
    Lease(Box<v1::LeaseRequest>),
    /// Of the worker with this key.
    Leave(String),
}

pub fn queue() -> Errands {
    Queue::new(QUEUED, BATCH)
}

impl Store {
    /// A repeated request gets the same lease again, and an outdated one gets none.
    pub async fn lease(&self, request: v1::LeaseRequest) -> Result<v1::LeaseResponse> {
        request.check()?;
        self.errands.ask(Errand::Lease(Box::new(request))).await
    }

    pub async fn leave(&self, key: String) -> Result<()> {
        self.errands.ask(Errand::Leave(key)).await.map(drop)
    }

    pub async fn serve_errands(&self) {
        let (batch, mut askers) = self.errands.next_batch().await;
        let mut rest = &batch[..];
        while !rest.is_empty() {
            let mut unappraised = None;
            rest = &rest[askers.answer(self.db.attempt(self.serve_first(rest, &mut unappraised)).await)..];
            if let Some(stage) = unappraised.filter(|_| !rest.is_empty())
                && let Err(error) = self.appraise(stage).await
            {
                rest = &rest[askers.answer(Ok(vec![Err(error)]))..];
            }
        }
    }

    /// Serves errands up to the first that needs an appraisal. That is made once the ledger's lock is free again.
    async fn serve_first(
        &self,
        errands: &[Errand],
        unappraised: &mut Option<i64>,
    ) -> Result<Vec<Result<v1::LeaseResponse>>> {
        let (mut change, mut answers) = (self.change().await?, Vec::new());
        for errand in errands {
            let answer = match errand {
                Errand::Lease(request) => change.lease(request).await,
                Errand::Leave(key) => change.leave(key).await.map(|()| Default::default()),
            };
            match answer {
                Err(StoreError::Unappraised(stage)) => {
                    *unappraised = Some(stage);
                    break;
                }
                // A failure of the database undoes the whole batch. A refusal is one worker's affair.
                Err(error @ StoreError::Database(_)) => return Err(error),
                answer => answers.push(answer),
            }
        }
        change.commit().await.map(|()| answers)
    }

    async fn appraise(&self, stage: i64) -> Result<()> {
        let read = async {
            let (pool, kept) = (self.db.pool(), self.appraisals.stages());
            let running = query_file_scalar!("queries/stages/running.sql", &kept).fetch_all(&pool).await?;
            Ok((stages::search_of(&pool, stage).await?, running.into_iter().collect()))
        };
        let ((target, region), running) = self.db.attempt(read).await?;
        let appraisal = tokio::task::spawn_blocking(move || Appraisal::new(target, &region));
        self.appraisals.add(stage, appraisal.await.expect("planning does not panic"), &running);
        Ok(())
    }
}
