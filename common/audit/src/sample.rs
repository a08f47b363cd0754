//! Does some of the work again, at random, for as long as the auditor cares to.
//!
//! An interval that fits the time is done whole, which tests its record exactly. Those of a large campaign
//! take core-hours each, and are reached by pieces instead. Both are drawn by what their ground
//! costs, so cutting some of it fine hides none of the rest.

use crate::Effort;
use crate::best::Best;
use crate::faults::Faults;
use crate::ledger::Row;
use cubes_common::{Checkpoint, Interval, Region, Tally, Target, Witness, Witnesses};
use cubes_kernel::{CoreClock, InstructionSet, Kernel, Till, count_primes};
use cubes_messages::v1;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

/// The intervals that are held as candidates.
pub const SIZE: usize = 5000;
/// What an interval is taken to cost at least. Even an empty one must be able to be drawn.
const LEAST_COST: f64 = 1e-6;
/// A stranger can make ground whose estimate is far too low. So a search is given up after so many times that, and
/// these seconds more, and any check is charged at least that part of its real time.
const MOST_OVERRUN: f64 = 20.0;
const SLOWEST_START: f64 = 15.0;
const LOOK_EVERY: Duration = Duration::from_millis(100);
/// The length of one piece, if time allows. Shorter ones reach more intervals, and spend more on setting up.
const PIECE_SECONDS: f64 = 0.4;
/// The seconds that a recount may take unasked, to reach one whole interval.
const LONGEST_RECOUNT: f64 = 900.0;

/// Holds each interval with a chance in proportion to its cost (Duffield, Lund and Thorup's priority sampling).
pub struct Sample {
    seen: u64,
    rows: Best<(Row, f64)>,
}

/// The intervals that were held, in their random order, each with its cost.
pub struct Drawn {
    seen: u64,
    rows: Vec<(Row, f64)>,
    /// A cheaper interval also stands for those that were not held, which brings it up to this cost.
    bar: f64,
}

impl Default for Sample {
    fn default() -> Self {
        Self { seen: 0, rows: Best::new(SIZE) }
    }
}

impl Sample {
    pub fn add(&mut self, row: Row, cost: f64) {
        self.seen += 1;
        self.rows.offer(cost.max(LEAST_COST) / (1.0 - fastrand::f64()), || (row, cost));
    }

    pub fn merge(&mut self, other: Self) {
        self.seen += other.seen;
        self.rows.merge(other.rows);
    }

    pub fn draw(self) -> Drawn {
        Drawn {
            seen: self.seen,
            bar: self.rows.bar().max(LEAST_COST),
            rows: self.rows.into_items().collect(),
        }
    }
}

impl Drawn {
    /// Counts primes again with primesieve. Returns the number of intervals.
    pub fn recount(&self, region: &Region, effort: Effort, faults: &mut Faults) -> u64 {
        let primes_of =
            |row: &Row| Some(row.prime_ranges(region)).filter(|[a, b]| a == b).map(|[ranges, _]| ranges);
        let estimate = |(row, _): &(Row, f64)| {
            primes_of(row).map_or(f64::INFINITY, |ranges| ranges.into_iter().map(seconds_to_count).sum())
        };
        let seconds = recount_time(effort, self.rows.iter().map(estimate));
        self.each_that_fits(seconds, estimate, |row, _| {
            let (claimed, counted) =
                (row.tally.primes, primes_of(row).into_iter().flatten().map(count_primes).sum::<u64>());
            if counted != claimed {
                faults.prove(row, format_args!("claims {claimed} primes, and holds {counted}"));
            }
            true
        })
    }

    /// Searches all intervals if they fit the time. Else it gives up to half of that to whole ones, and the rest to
    /// pieces. There is at least one piece.
    pub fn search_again(
        &self,
        (target, region): (Target, Region),
        asked_for: Option<f64>,
        evidence: &mut v1::Evidence,
        faults: &mut Faults,
    ) {
        let seconds = asked_for.unwrap_or(Effort::USUAL_SECONDS);
        if seconds == 0.0 || self.rows.is_empty() {
            return;
        }
        let started = Instant::now();
        let kernel = Kernel::new(target, region, InstructionSet::detect());
        let all_fit = self.rows.iter().map(|(_, cost)| cost).sum::<f64>() <= seconds;
        // Setting each search up is in no estimate, and has a second to spare.
        let for_whole = if all_fit { seconds + 1.0 } else { seconds / 2.0 };
        evidence.searched_again = self.each_that_fits(
            for_whole,
            |&(_, cost)| cost,
            |row, cost| {
                let Some(again) = search_within(&kernel, &row.interval, SLOWEST_START + MOST_OVERRUN * cost)
                else {
                    return false;
                };
                if let Some(difference) = difference(row, &region, again.tally, again.solutions.len() as u64)
                {
                    faults.prove(row, difference);
                }
                true
            },
        );
        evidence.is_all_searched_again = evidence.searched_again == self.seen;
        let taken = started.elapsed().as_secs_f64();
        let left = match asked_for {
            None if evidence.is_all_searched_again => taken / 4.0,
            // On a slow machine the intervals overrun, and the pieces still get their part.
            _ => (seconds - taken).max(seconds / if all_fit { 4.0 } else { 2.0 }),
        };
        for row in std::iter::repeat_with(|| self.random_row()) {
            match kernel.check_piece(&row.interval, PIECE_SECONDS.min(left / 4.0), fastrand::u64(..)) {
                Ok(piece) => {
                    evidence.piece_witnesses += piece.witnesses.len() as u64;
                    if let Some(missed) = piece.witnesses.iter().find(|&&witness| should_keep(row, witness)) {
                        faults.prove(row, format_args!("missed the witness {missed}"));
                    }
                }
                Err(error) => {
                    faults.prove(row, format_args!("has a piece that this build gets wrong: {error}"))
                }
            }
            evidence.pieces += 1;
            if started.elapsed().as_secs_f64() >= taken + left {
                break;
            }
        }
    }

    /// That of a random second of the work.
    fn random_row(&self) -> &Row {
        let wait = |&(_, cost): &(Row, f64)| -(1.0 - fastrand::f64()).ln() / cost.max(self.bar);
        let first = self.rows.iter().map(|drawn| (wait(drawn), &drawn.0)).min_by(|a, b| a.0.total_cmp(&b.0));
        first.expect("there are rows").1
    }

    /// Takes the intervals in their order, passing over those that do not fit the time left. Returns how many
    /// `check` got to the end of.
    fn each_that_fits(
        &self,
        mut seconds: f64,
        estimate: impl Fn(&(Row, f64)) -> f64,
        mut check: impl FnMut(&Row, f64) -> bool,
    ) -> u64 {
        let mut checked = 0;
        for drawn in &self.rows {
            if let needed = estimate(drawn)
                && needed <= seconds
            {
                let started = Instant::now();
                checked += u64::from(check(&drawn.0, needed));
                seconds -= needed.max(started.elapsed().as_secs_f64() / MOST_OVERRUN);
            }
        }
        checked
    }
}

/// `None` if it takes more processor time than that.
fn search_within(kernel: &Kernel, interval: &Interval, seconds: f64) -> Option<Checkpoint> {
    let mut done = Checkpoint::at(interval.start.clone());
    stopped_after(seconds, |clock, stop| {
        kernel.sweep_on(clock, &Till::default(), interval, 1, stop, |step| done.extend(step));
    });
    (done.cursor == interval.end).then_some(done)
}

/// Sets the work's flag once its clock shows so many seconds. A verdict must not depend on how busy the machine is.
fn stopped_after(seconds: f64, work: impl FnOnce(&CoreClock, &AtomicBool)) {
    let (clock, stop) = (&CoreClock::default(), &AtomicBool::new(false));
    thread::scope(|scope| {
        let (_working, ended) = mpsc::channel::<()>();
        scope.spawn(move || {
            while ended.recv_timeout(LOOK_EVERY) == Err(mpsc::RecvTimeoutError::Timeout) {
                stop.store(clock.elapsed().as_secs_f64() > seconds, Relaxed);
            }
        });
        work(clock, stop);
    });
}

fn seconds_to_count(range: Range<u64>) -> f64 {
    let (length, root) = (range.end.saturating_sub(range.start) as f64, (range.end as f64).sqrt());
    if range.is_empty() { 0.0 } else { 3e-9 * root + 2e-10 * length * (1.0 + root.sqrt() / 4e3) }
}

/// Near p = 10^17 no interval fits the usual time. Unless a time was asked for, the shortest is then counted.
fn recount_time(effort: Effort, needed: impl Iterator<Item = f64>) -> f64 {
    let is_usual = effort.search_seconds.is_none() && effort.recount_seconds == Effort::USUAL_SECONDS;
    let shortest = needed.filter(|&seconds| seconds > 0.0 && seconds <= LONGEST_RECOUNT).reduce(f64::min);
    effort.recount_seconds.max(shortest.filter(|_| is_usual).unwrap_or(0.0))
}

/// How a row differs from a second search of it, in what can be compared.
fn difference(row: &Row, region: &Region, again: Tally, found: u64) -> Option<String> {
    let ([first, second], is_witnessed) =
        ([row.tally, again].map(v1::Tally::from), !row.tally.witnesses.partial);
    let fields = [
        ("primes", first.primes, second.primes, row.has_todays_counts(region)),
        ("roots", first.roots, second.roots, row.has_todays_counts(region)),
        ("found", row.found.to_string(), found.to_string(), true),
        ("witnesses", first.witnesses, second.witnesses, is_witnessed),
        ("witness_hash", first.witness_hash, second.witness_hash, is_witnessed),
        ("kept", first.kept.join(","), second.kept.join(","), is_witnessed),
        ("digest", first.digest, second.digest, row.kernel_version == cubes_kernel::VERSION),
    ];
    let (name, first, second, _) =
        fields.iter().find(|(_, first, second, compares)| *compares && first != second)?;
    Some(format!("has {name} = {first}, and a second search gives {second}"))
}

/// Whether a witness of the row's interval is missing from those kept, though its hash earns it a place.
fn should_keep(row: &Row, witness: Witness) -> bool {
    let record = row.tally.witnesses;
    let with_it = Witnesses::new(record.count, record.hash, false, record.kept().chain([witness]));
    !record.partial && with_it != record && record.kept().all(|kept| kept != witness)
}

#[cfg(test)]
mod tests {
    use super::*;
    use cubes_common::Bounds;

    #[test]
    fn the_usual_recount_reaches_a_ten_minute_interval_at_large_p() {
        let needed = seconds_to_count(10u64.pow(17)..10u64.pow(17) + 10u64.pow(11));
        let usual = Effort { recount_seconds: Effort::USUAL_SECONDS, search_seconds: None };
        let time = |effort, needed: &[f64]| recount_time(effort, needed.iter().copied());
        assert!(needed > 30.0 && time(usual, &[0.0, 2.0 * needed, needed]) == needed);
        assert_eq!([time(usual, &[1.0, needed]), time(usual, &[1e4])], [30.0; 2]);
        assert_eq!(time(Effort { recount_seconds: 10.0, ..usual }, &[needed]), 10.0);
    }

    #[test]
    fn pieces_convict_an_interval_that_is_too_long_to_search_again() {
        fastrand::seed(1);
        let bounds = Bounds { zmax: 10u128.pow(20), dmax: Some(10u128.pow(12)), ..Bounds::default() };
        let search = (Target::new(114).unwrap(), Region::new(bounds).unwrap());
        let (mut sample, mut evidence, mut faults) =
            (Sample::default(), v1::Evidence::default(), Faults::default());
        let interval = search.1.interval();
        sample.add(Row { interval, tally: Tally::default(), kernel_version: 2, found: 0, host: None }, 1e9);
        let sample = sample.draw();
        while evidence.piece_witnesses == 0 {
            assert!(faults.listed.is_empty() && evidence.pieces < 1000);
            sample.search_again(search, Some(0.2), &mut evidence, &mut faults);
        }
        assert!(evidence.searched_again == 0 && faults.proved[0].1.contains("missed the witness"));
    }

    #[test]
    fn an_interval_is_drawn_by_its_cost_however_many_others_there_are() {
        fastrand::seed(1);
        let row = |found| Row {
            interval: Region::new(Bounds::default()).unwrap().interval(),
            tally: Tally::default(),
            kernel_version: 3,
            found,
            host: None,
        };
        let (mut sample, cheap) = (Sample::default(), row(0));
        sample.add(row(1), 300.0);
        (0..100_000).for_each(|_| sample.add(cheap.clone(), 1e-3));
        let drawn = sample.draw();
        let of_the_dear_one = (0..400).filter(|_| drawn.random_row().found == 1).count();
        assert!((270..330).contains(&of_the_dear_one), "{of_the_dear_one}");
    }

    #[test]
    fn a_search_that_would_take_years_is_given_up() {
        let kernel = |zmax| {
            let region = Region::new(Bounds { zmax, dmax: Some(1000), ..Bounds::default() }).unwrap();
            (Kernel::new(Target::new(57).unwrap(), region, InstructionSet::detect()), region.interval())
        };
        let [(small, all), (large, endless)] = [1 << 20, 1 << 90].map(kernel);
        assert_eq!(search_within(&small, &all, 1e3).unwrap().tally, small.search(&all, 1).tally);
        assert!(search_within(&large, &endless, 0.01).is_none());
    }

    #[test]
    fn time_without_a_processor_does_not_count_against_a_search() {
        stopped_after(0.05, |clock, stop| {
            clock.count(|| thread::sleep(2 * LOOK_EVERY));
            thread::sleep(2 * LOOK_EVERY);
            assert!(!stop.load(Relaxed));
        });
    }
}
