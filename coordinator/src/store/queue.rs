//! Requests that arrive during one commit share the next.
//!
//! A quiet coordinator so serves each at once, and a crowded one pays for the disk once for many. A request
//! that is in the queue is served even if its worker has stopped waiting.

use super::{Result, StoreError};
use std::collections::VecDeque;
use tokio::sync::{Mutex, mpsc, oneshot};

type Waiting<Request, Answer> = (Request, oneshot::Sender<Result<Answer>>);

pub struct Queue<Request, Answer> {
    entrance: mpsc::Sender<Waiting<Request, Answer>>,
    exit: Mutex<mpsc::Receiver<Waiting<Request, Answer>>>,
    batch: usize,
}

/// Those who wait for one batch, in its order.
pub struct Askers<Answer>(VecDeque<oneshot::Sender<Result<Answer>>>);

impl<Request, Answer> Queue<Request, Answer> {
    /// Any more than `length` are told to come back.
    pub fn new(length: usize, batch: usize) -> Self {
        let (entrance, exit) = mpsc::channel(length);
        Self { entrance, exit: Mutex::new(exit), batch }
    }

    pub async fn ask(&self, request: Request) -> Result<Answer> {
        let (answer, answered) = oneshot::channel();
        self.entrance.try_send((request, answer)).map_err(|_| StoreError::Busy)?;
        answered.await.map_err(|_| StoreError::Unavailable("the coordinator is stopping".into()))?
    }

    pub async fn next_batch(&self) -> (Vec<Request>, Askers<Answer>) {
        let mut waiting = Vec::new();
        self.exit.lock().await.recv_many(&mut waiting, self.batch).await;
        let (requests, askers) = waiting.into_iter().unzip();
        (requests, Askers(askers))
    }
}

impl<Answer> Askers<Answer> {
    /// Gives the first few their answers, or all the cause for which the batch failed. Returns how many those were.
    pub fn answer(&mut self, outcome: Result<Vec<Result<Answer>>>) -> usize {
        let failures = |error: StoreError| {
            self.0.iter().map(|_| Err(StoreError::Unavailable(error.to_string()))).collect()
        };
        let answers = outcome.unwrap_or_else(failures);
        self.0.drain(..answers.len()).zip(answers).map(|(asker, answer)| _ = asker.send(answer)).count()
    }
}
