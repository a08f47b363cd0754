//! Shares an interval among threads in short pieces, and puts their results back in order.

use cubes_common::{Checkpoint, Interval, Position};
use cubes_planner::Measure;
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, mpsc};

/// One thread's search of a piece. It gives `None` if it was stopped.
pub type Searcher<'a> = Box<dyn FnMut(&Interval) -> Option<Checkpoint> + 'a>;

/// The work that is not yet handed out, and the results that wait for earlier ones.
struct Ledger<'a> {
    cost: &'a Measure,
    threads: usize,
    /// From the start of each interval to its end.
    waiting: BTreeMap<Position, Position>,
    finished: BTreeMap<Position, Checkpoint>,
    cursor: Position,
}

pub fn run<'a>(
    cost: &Measure,
    new_searcher: &(dyn Fn() -> Searcher<'a> + Sync),
    interval: &Interval,
    threads: usize,
    stop: &AtomicBool,
    mut report: impl FnMut(Checkpoint),
) {
    let cursor = interval.start.clone();
    let mut ledger = Ledger { cost, threads, waiting: BTreeMap::new(), finished: BTreeMap::new(), cursor };
    ledger.put_back(interval.clone());
    let (give, pieces) = mpsc::channel::<Interval>();
    let (pieces, (finish, results)) = (Mutex::new(pieces), mpsc::channel());
    let search_next = |search: &mut Searcher| {
        let piece = pieces.lock().ok()?.recv().ok()?;
        let result = catch_unwind(AssertUnwindSafe(|| search(&piece)));
        finish.send((piece, result)).ok()
    };
    let work = || {
        let mut searcher = new_searcher();
        while search_next(&mut searcher).is_some() {}
    };
    // Moving `give` in means that the threads run out of pieces when this closure ends, even by a panic.
    std::thread::scope(move |scope| {
        let (mut spawned, mut busy, mut own_searcher) = (0, 0, None);
        loop {
            while busy < threads
                && !stop.load(Ordering::Relaxed)
                && let Some(piece) = ledger.next_piece()
            {
                give.send(piece).expect("the receiver outlives the threads");
                busy += 1;
                // Under a limit on threads, those that did start share the pieces.
                if spawned < busy && std::thread::Builder::new().spawn_scoped(scope, work).is_ok() {
                    spawned += 1;
                }
            }
            ledger.advance().map(&mut report);
            if busy == 0 {
                return;
            }
            if spawned == 0 {
                search_next(own_searcher.get_or_insert_with(new_searcher));
            }
            let (piece, result) = results.recv().expect("the sender outlives the threads");
            busy -= 1;
            ledger.record(piece, result.unwrap_or_else(|panic| resume_unwind(panic)));
        }
    });
}

impl Ledger<'_> {
    fn put_back(&mut self, interval: Interval) {
        if !interval.is_empty() {
            self.waiting.insert(interval.start, interval.end);
        }
    }

    fn next_piece(&mut self) -> Option<Interval> {
        let (start, end) = self.waiting.pop_first()?;
        let rest = Interval { start, end };
        let (shortest, longest) = self.cost.piece_seconds(&rest.start).into_inner();
        let share = self.cost.of(&rest) / (2 * self.threads - 1) as f64;
        // The last few pieces of one thread are made equal, so that none is a sliver.
        let seconds =
            if self.threads == 1 { 1.01 * share / (share / longest).ceil() } else { share.min(longest) };
        let cut = self.cost.cut(&rest, seconds.max(shortest));
        self.put_back(Interval { start: cut.clone(), end: rest.end });
        Some(Interval { start: rest.start, end: cut })
    }

    fn record(&mut self, piece: Interval, result: Option<Checkpoint>) {
        match result {
            Some(result) => _ = self.finished.insert(piece.start, result),
            None => self.put_back(piece),
        }
    }

    /// Joins the finished pieces that follow on from the cursor.
    fn advance(&mut self) -> Option<Checkpoint> {
        let mut step = self.finished.remove(&self.cursor)?;
        while let Some(next) = self.finished.remove(&step.cursor) {
            step.extend(next);
        }
        self.cursor = step.cursor.clone();
        Some(step)
    }
}
