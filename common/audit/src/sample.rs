//! Does some of the work again, at random, for as long as the auditor cares to.
//!
//! An interval that fits the time is done whole, which tests its record exactly. Those of a large campaign
//! take core-hours each, and are reached by pieces instead.

use crate::Effort;
use crate::faults::Faults;
use crate::ledger::Row;
use cubes_common::{Region, Tally, Target, Witness, Witnesses};
use cubes_kernel::{InstructionSet, Kernel, count_primes};
use cubes_messages::v1;
use std::ops::Range;
use std::time::Instant;

/// The intervals that are held as candidates.
const SIZE: usize = 20_000;
/// The length of one piece, if time allows. Shorter ones reach more intervals, and spend more on setting up.
const PIECE_SECONDS: f64 = 0.4;
/// The seconds that a recount may take unasked, to reach one whole interval.
const LONGEST_RECOUNT: f64 = 900.0;

#[derive(Default)]
pub struct Sample {
    seen: usize,
    rows: Vec<Row>,
}

impl Sample {
    pub fn add(&mut self, row: Row) {
        self.seen += 1;
        if self.rows.len() < SIZE {
            self.rows.push(row);
        } else if let Some(slot) = self.rows.get_mut(fastrand::usize(..self.seen)) {
            *slot = row;
        }
    }

    /// Counts primes again with primesieve. Returns the number of intervals.
    pub fn recount(&mut self, region: &Region, effort: Effort, faults: &mut Faults) -> u64 {
        let primes_of = |row: &Row| row.prime_ranges(region);
        let estimate = |row: &Row| {
            primes_of(row).map_or(f64::INFINITY, |ranges| ranges.into_iter().map(seconds_to_count).sum())
        };
        let seconds = recount_time(effort, self.rows.iter().map(estimate));
        self.each_that_fits(seconds, estimate, |row| {
            let (claimed, counted) =
                (row.tally.primes, primes_of(row).into_iter().flatten().map(count_primes).sum::<u64>());
            if counted != claimed {
                faults.prove(row, format_args!("claims {claimed} primes, and holds {counted}"));
            }
        })
    }

    /// Gives up to half of the time to whole intervals, and the rest to pieces. There is at least one piece.
    pub fn search_again(
        &mut self,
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
        let estimate = |row: &Row| kernel.cost().of(&row.interval);
        evidence.searched_again = self.each_that_fits(seconds / 2.0, estimate, |row| {
            let again = kernel.search(&row.interval, 1);
            if let Some(difference) = difference(row, &region, again.tally, again.solutions.len() as u64) {
                faults.prove(row, difference);
            }
        });
        let taken = started.elapsed().as_secs_f64();
        let left = match asked_for {
            None if evidence.searched_again == self.seen as u64 => taken / 4.0,
            // On a slow machine the intervals overrun, and the pieces still get their half.
            _ => (seconds - taken).max(seconds / 2.0),
        };
        for row in self.rows.iter().cycle() {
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

    /// Takes intervals in random order, passing over those that do not fit the time left. Returns how many.
    fn each_that_fits(
        &mut self,
        mut seconds: f64,
        estimate: impl Fn(&Row) -> f64,
        mut check: impl FnMut(&Row),
    ) -> u64 {
        fastrand::shuffle(&mut self.rows);
        let mut checked = 0;
        for row in &self.rows {
            if let needed = estimate(row)
                && needed <= seconds
            {
                check(row);
                (seconds, checked) = (seconds - needed, checked + 1);
            }
        }
        checked
    }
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
        sample.add(Row { interval, tally: Tally::default(), kernel_version: 2, found: 0, host: None });
        while evidence.piece_witnesses == 0 {
            assert!(faults.listed.is_empty() && evidence.pieces < 1000);
            sample.search_again(search, Some(0.2), &mut evidence, &mut faults);
        }
        assert!(evidence.searched_again == 0 && faults.proved[0].1.contains("missed the witness"));
    }
}
