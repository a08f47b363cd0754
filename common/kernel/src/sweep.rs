//! Shares an interval among threads in short pieces, and puts their results back in order.
//!
//! Pieces are cut by the cost model. Where that is far too low, or the machine far slower, a piece is given up at
//! a deadline and the next are cut shorter, so that the cursor always moves on.

use crate::tuning::{DEADLINE_FACTOR, DEADLINE_MARGIN_SECONDS, FIRST_PIECE_SECONDS, SHARE_AT_STAKE};
use cubes_common::{Checkpoint, Interval, Position};
use cubes_planner::Measure;
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{LazyLock, Mutex, mpsc};
use std::time::{Duration, Instant};

/// One thread's search of a piece by a deadline. It gives `None` if it was stopped or late.
pub type Searcher<'a> = Box<dyn FnMut(&Interval, Instant) -> Option<Checkpoint> + 'a>;

/// The work that is not yet handed out, and the results that wait for earlier ones.
struct Ledger<'a> {
    cost: &'a Measure,
    threads: usize,
    /// Since when this process has searched, if the search can be stopped.
    since: Option<Instant>,
    /// From the start of each interval to its end.
    waiting: BTreeMap<Position, Position>,
    finished: BTreeMap<Position, Checkpoint>,
    cursor: Position,
    /// The share of their usual length at which pieces are cut.
    scale: f64,
}

struct Piece {
    interval: Interval,
    scale: f64,
    /// The seconds that it should take, and may.
    expected: f64,
    allowed: f64,
}

pub fn run<'a>(
    cost: &Measure,
    new_searcher: &(dyn Fn() -> Searcher<'a> + Sync),
    interval: &Interval,
    threads: usize,
    stop: Option<&AtomicBool>,
    mut report: impl FnMut(Checkpoint),
) {
    // A worker in a hunt has a new kernel for most units, and should not start from short pieces each time.
    static FIRST_SWEEP: LazyLock<Instant> = LazyLock::new(Instant::now);
    let (cursor, since) = (interval.start.clone(), stop.map(|_| *FIRST_SWEEP));
    let mut ledger = Ledger {
        cost,
        threads,
        since,
        waiting: BTreeMap::new(),
        finished: BTreeMap::new(),
        cursor,
        scale: 1.0,
    };
    ledger.put_back(interval.clone());
    let (give, pieces) = mpsc::channel::<Piece>();
    let (pieces, (finish, results)) = (Mutex::new(pieces), mpsc::channel());
    let search_next = |search: &mut Searcher| {
        let piece = pieces.lock().ok()?.recv().ok()?;
        let started = Instant::now();
        let deadline = started + Duration::from_secs_f64(piece.allowed);
        let result = catch_unwind(AssertUnwindSafe(|| search(&piece.interval, deadline)));
        finish.send((piece, started.elapsed().as_secs_f64(), result)).ok()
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
                && !stop.is_some_and(|stop| stop.load(Ordering::Relaxed))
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
            let (piece, seconds, result) = results.recv().expect("the sender outlives the threads");
            busy -= 1;
            ledger.record(piece, seconds, result.unwrap_or_else(|panic| resume_unwind(panic)));
        }
    });
}

impl Ledger<'_> {
    fn put_back(&mut self, interval: Interval) {
        if !interval.is_empty() {
            self.waiting.insert(interval.start, interval.end);
        }
    }

    fn next_piece(&mut self) -> Option<Piece> {
        let (start, end) = self.waiting.pop_first()?;
        let rest = Interval { start, end };
        let (shortest, longest) = self.cost.piece_seconds(&rest.start).into_inner();
        // A stop loses the pieces in hand. So they grow only with the time that the process has lasted.
        let at_stake =
            |since: Instant| shortest + FIRST_PIECE_SECONDS + SHARE_AT_STAKE * since.elapsed().as_secs_f64();
        let longest = self.since.map_or(longest, |since| longest.min(at_stake(since)));
        let share = self.cost.of(&rest) / (2 * self.threads - 1) as f64;
        // The last few pieces of one thread are made equal, so that none is a sliver.
        let seconds =
            if self.threads == 1 { 1.01 * share / (share / longest).ceil() } else { share.min(longest) };
        let (expected, scale) = (seconds.max(shortest), self.scale);
        let cut = self.cost.piece_end(&rest, scale * expected);
        self.put_back(Interval { start: cut.clone(), end: rest.end });
        // A piece may be as short as it can be cut, so each that is late earns the next more time.
        let allowed = (DEADLINE_MARGIN_SECONDS + DEADLINE_FACTOR * expected) / scale.powf(0.2);
        Some(Piece { interval: Interval { start: rest.start, end: cut }, scale, expected, allowed })
    }

    fn record(&mut self, piece: Piece, seconds: f64, result: Option<Checkpoint>) {
        match result {
            Some(result) => {
                self.scale = if seconds < piece.expected {
                    (2.0 * piece.scale).min(1.0)
                } else {
                    piece.scale.min(self.scale)
                };
                self.finished.insert(piece.interval.start, result);
            }
            None => {
                self.scale = self.scale.min(piece.scale / 16.0).max(1e-30);
                self.put_back(piece.interval);
            }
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

#[cfg(test)]
mod tests {
    use super::*;
    use cubes_common::{Bounds, Region, Target};

    #[test]
    fn pieces_that_are_late_are_cut_shorter_until_the_interval_is_done() {
        let region = Region::new(Bounds { zmax: 10u128.pow(9), ..Bounds::default() }).unwrap();
        let (cost, whole) = (Measure::cost(Target::new(57).unwrap(), &region), region.interval());
        let (cost, mut done) = (&cost, Checkpoint::at(whole.start.clone()));
        // From some p on, only a piece far shorter than usual is ever in time.
        let is_late = |piece: &Interval| piece.end.p() > 1_000_000 && cost.of(piece) > 0.01;
        let search = move |piece: &Interval, _| (!is_late(piece)).then(|| Checkpoint::at(piece.end.clone()));
        run(cost, &|| Box::new(search), &whole, 3, None, |step| done.extend(step));
        assert_eq!(done.cursor, whole.end);
    }

    #[test]
    fn a_piece_is_long_only_if_a_stop_is_unlikely_and_then_ends_between_primes() {
        let region =
            Region::new(Bounds { zmax: 10u128.pow(20), dmax: Some(10u128.pow(18)), ..Bounds::default() })
                .unwrap();
        let cost = &Measure::cost(Target::new(114).unwrap(), &region);
        let first_piece = |since| {
            let cursor = Position::at_prime(3_000_000_000);
            let waiting = BTreeMap::from([(cursor.clone(), region.interval().end)]);
            let mut ledger =
                Ledger { cost, threads: 2, since, waiting, finished: BTreeMap::new(), cursor, scale: 1.0 };
            ledger.next_piece().unwrap().interval
        };
        let (short, long) = (first_piece(Some(Instant::now())), first_piece(None));
        assert!(cost.of(&short) < 5.0 && cost.of(&long) > 10.0, "{short}, {long}");
        assert_eq!(long.end, Position::at_prime(long.end.p()));
    }
}
