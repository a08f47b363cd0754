//! One leased unit: threads search it, while this task reports for them and so renews the lease.

use cubes_common::{Checkpoint, Interval, Solution, Tally, limits};
use cubes_kernel::{CoreClock, Kernel, Receipt, Till};
use cubes_proto::v1::{self, report_response::Verdict, work_client::WorkClient};
use cubes_proto::{Link, LinkError, Progress, backoff};
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use tokio::sync::mpsc;
use tokio::task::{JoinHandle, spawn_blocking};
use tokio::time::{Instant, sleep, sleep_until};
use tokio_util::sync::CancellationToken;

/// After a stop: how long the threads have to reach a checkpoint, and when the last report is given up.
const HALT_TIME: Duration = Duration::from_millis(2500);
const STOP_TIME: Duration = Duration::from_millis(4000);

/// A search whose cursor stands still for this many leases' time is taken to hang.
const STILL_LEASES: u32 = 5;

/// How long a lease lasts, and how often it is renewed.
#[derive(Clone, Copy)]
pub struct Terms {
    pub lease: Duration,
    pub checkpoint: Duration,
}

/// A search in progress. Dropping it stops the threads.
pub struct Job {
    search: JoinHandle<Arc<Kernel>>,
    halt: Arc<AtomicBool>,
    clock: Arc<CoreClock>,
    steps: mpsc::UnboundedReceiver<Step>,
    progress: Progress,
    unsent: Unsent,
    /// For how long the cursor has stood still. It is counted in checkpoints, so a suspension adds nothing.
    still: Duration,
    /// What every report under this lease starts from.
    report: v1::ReportRequest,
}

struct Step {
    done: Checkpoint,
    receipts: Vec<Receipt>,
    /// These two are for all that lies before its cursor.
    cost: f64,
    seconds: f64,
}

/// What the coordinator has yet to acknowledge.
#[derive(Default)]
struct Unsent {
    solutions: VecDeque<Solution>,
    receipts: VecDeque<Receipt>,
}

pub struct Outcome {
    /// `None` if the search panicked, or was left running.
    pub kernel: Option<Arc<Kernel>>,
    /// The cost that was searched, and the seconds that it took.
    pub work: (f64, f64),
}

impl Terms {
    pub fn read(lease_seconds: f64, checkpoint_seconds: f64) -> anyhow::Result<Self> {
        Ok(Self {
            lease: Duration::try_from_secs_f64(lease_seconds)?,
            checkpoint: Duration::try_from_secs_f64(checkpoint_seconds)?,
        })
    }
}

impl Unsent {
    fn fits_one_request(&self) -> bool {
        self.solutions.len() <= limits::SOLUTIONS_PER_REQUEST
            && self.receipts.len() <= limits::RECEIPTS_PER_REQUEST
    }

    /// Whether it should not wait for the next checkpoint.
    fn is_urgent(&self) -> bool {
        !self.solutions.is_empty() || !self.fits_one_request()
    }

    fn acknowledge(&mut self, request: &v1::ReportRequest) {
        self.solutions.drain(..request.solutions.len());
        self.receipts.drain(..request.receipts.len());
    }
}

impl Job {
    /// `kernel` is called off this task, so the lease is renewed while it makes its tables.
    pub fn start(
        kernel: impl FnOnce(&CoreClock) -> Arc<Kernel> + Send + 'static,
        unit: Interval,
        till: Till,
        threads: usize,
        report: v1::ReportRequest,
    ) -> Self {
        let progress = Progress {
            cursor: unit.start.clone(),
            tally: Tally::default(),
            found: 0,
            cost: 0.0,
            seconds: 0.0,
        };
        let ((send, steps), halt) = (mpsc::unbounded_channel(), Arc::new(AtomicBool::new(false)));
        let clock = Arc::new(CoreClock::default());
        let (halted, counting) = (halt.clone(), clock.clone());
        let search = spawn_blocking(move || {
            let (kernel, started) = (kernel(&counting), Instant::now());
            kernel.sweep_on(&counting, &till, &unit, threads, &halted, |mut step| {
                crate::faults::strike(&unit, &mut step);
                // In the log first, where it survives whatever happens to the network or to this process.
                step.solutions.iter().for_each(|solution| tracing::warn!(target: "solution", "{solution}"));
                let cost =
                    kernel.cost().of(&Interval { start: unit.start.clone(), end: step.cursor.clone() });
                let seconds = started.elapsed().as_secs_f64();
                _ = send.send(Step { done: step, receipts: till.take(), cost, seconds });
            });
            kernel
        });
        Self {
            search,
            halt,
            clock,
            steps,
            progress,
            unsent: Unsent::default(),
            still: Duration::ZERO,
            report,
        }
    }

    /// Reports until the search ends, and then gives the lease back. A search that hangs is an error.
    pub async fn attend(
        mut self,
        link: &mut Link,
        terms: Terms,
        patience: Duration,
        stop: &CancellationToken,
    ) -> anyhow::Result<Outcome> {
        let halt = self.halt.clone();
        let halted = async {
            stop.cancelled().await;
            halt.store(true, Ordering::Relaxed);
            sleep(STOP_TIME).await;
        };
        let attended = async {
            let search_ended = match stop.run_until_cancelled(self.report_while_searching(link, terms)).await
            {
                Some(ended) => ended?,
                None => {
                    tokio::time::timeout(HALT_TIME, async { while self.next_step().await {} }).await.is_ok()
                }
            };
            let kernel = match search_ended {
                true => (&mut self.search)
                    .await
                    .map_err(|panic| self.report.failure = Some(describe(&panic)))
                    .ok(),
                false => None,
            };
            self.release(link, patience).await?;
            if let Some(failure) = self.report.failure.take().filter(|_| !search_ended) {
                anyhow::bail!("{failure}, so its threads hang; the unit was given back");
            }
            Ok(Outcome { kernel, work: (self.progress.cost, self.progress.seconds) })
        };
        tokio::select! {
            outcome = attended => outcome,
            () = halted => {
                tracing::warn!("stopping without a last checkpoint, since the coordinator did not answer");
                Ok(Outcome { kernel: None, work: (0.0, 0.0) })
            }
        }
    }

    /// A failed report is only tried again: the search goes on, since the lease may well outlast the fault.
    /// Returns true when the search ends, and false if it hangs.
    async fn report_while_searching(&mut self, link: &mut Link, mut terms: Terms) -> Result<bool, LinkError> {
        let (mut due, mut failures) =
            (Instant::now() + terms.checkpoint.mul_f64(0.5 + fastrand::f64() / 2.0), 0);
        loop {
            let has_news = failures == 0 && self.unsent.is_urgent();
            tokio::select! {
                biased;
                () = sleep_until(due), if !has_news => {}
                () = std::future::ready(()), if has_news => {}
                more = self.next_step() => if more { continue } else { return Ok(true) },
            }
            while let Ok(step) = self.steps.try_recv() {
                self.take(step);
            }
            if self.still > STILL_LEASES * terms.lease {
                self.report.failure = Some(format!(
                    "the search has stood still at {} for {:.0?}",
                    self.progress.cursor, self.still
                ));
                return Ok(false);
            }
            let (request, is_urgent) = (&self.next_report(false), self.unsent.is_urgent());
            match link
                .try_once(|transport| async { WorkClient::new(transport).report(request.clone()).await })
                .await
            {
                Ok(response) => {
                    self.unsent.acknowledge(request);
                    self.halt.fetch_or(response.verdict() != Verdict::Continue, Ordering::Relaxed);
                    self.still += if is_urgent { Duration::ZERO } else { terms.checkpoint };
                    let offered = Terms::read(response.lease_seconds, response.checkpoint_seconds);
                    terms = offered.ok().filter(|offered| offered.lease > terms.lease).unwrap_or(terms);
                    (due, failures) = (Instant::now() + terms.checkpoint, 0);
                }
                Err(error @ LinkError::Refused(_)) => return Err(error),
                Err(error) => {
                    if failures % 20 == 0 {
                        tracing::warn!("{error}; searching on");
                    }
                    (due, failures) =
                        (Instant::now() + backoff(failures + 3, terms.checkpoint), failures + 1);
                }
            }
        }
    }

    async fn release(&mut self, link: &mut Link, patience: Duration) -> Result<(), LinkError> {
        loop {
            let request = &self.next_report(true);
            link.call(patience, |transport| async {
                WorkClient::new(transport).report(request.clone()).await
            })
            .await?;
            self.unsent.acknowledge(request);
            if request.release {
                return Ok(());
            }
        }
    }

    /// A cursor never travels ahead of the solutions and receipts that lie before it.
    fn next_report(&self, last: bool) -> v1::ReportRequest {
        let (Unsent { solutions, receipts }, all_fit) = (&self.unsent, self.unsent.fits_one_request());
        let receipts = receipts.iter().take(limits::RECEIPTS_PER_REQUEST);
        let core_seconds = Some(self.clock.elapsed().as_secs_f64());
        v1::ReportRequest {
            solutions: solutions.iter().take(limits::SOLUTIONS_PER_REQUEST).map(Into::into).collect(),
            receipts: receipts.map(|receipt| v1::Receipt::new(receipt.pair, receipt.worth)).collect(),
            checkpoint: all_fit.then(|| v1::Checkpoint { core_seconds, ..(&self.progress).into() }),
            release: last && all_fit,
            failure: self.report.failure.clone().filter(|_| all_fit),
            ..self.report.clone()
        }
    }

    /// Waits for the search to move. False once it has ended.
    async fn next_step(&mut self) -> bool {
        self.steps.recv().await.map(|step| self.take(step)).is_some()
    }

    fn take(&mut self, Step { done: step, receipts, cost, seconds }: Step) {
        let Progress { mut tally, found, .. } = self.progress;
        tally += step.tally;
        self.progress = Progress {
            cursor: step.cursor,
            tally,
            found: found + step.solutions.len() as u32,
            cost,
            seconds,
        };
        self.unsent.solutions.extend(step.solutions);
        self.unsent.receipts.extend(receipts);
        self.still = Duration::ZERO;
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        self.halt.store(true, Ordering::Relaxed);
    }
}

fn describe(panic: &tokio::task::JoinError) -> String {
    panic
        .to_string()
        .chars()
        .map(|c| if c.is_control() { ' ' } else { c })
        .take(limits::REASON_CHARS)
        .collect()
}
