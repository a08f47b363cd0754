//! Takes one chunk of lanes through the stages: Chinese remainders, a sieve, and the test.

use super::candidates::Candidates;
use super::lanes::{Chunk, Goal, Inverses, Progressions, row};
use super::short::{ShortSieve, SievePlan};
use super::{SieveTables, long};
use crate::roots::Roots;
use crate::simd::{SignedRing, Simd, WIDEST_SIGNED_RING, stage};
use crate::stop::Stop;
use cubes_common::Tally;
use cubes_numbers::congruences::Rule;

/// Their scratch memory, and what they have counted and found.
pub struct Stages<'a, S> {
    pub simd: S,
    pub tables: &'a SieveTables,
    progressions: Box<Progressions>,
    short: Box<ShortSieve>,
    pub candidates: Candidates<'a>,
    pub tally: Tally,
    pub stop: Stop<'a>,
}

/// The fixed part with one sign, and the rule that it makes with one class of lanes.
#[derive(Clone, Copy)]
pub struct Signed<'a> {
    pub roots: &'a Roots,
    pub value: i64,
    pub rule: Rule,
    /// The largest w/a.
    pub top_multiple: u128,
}

impl Signed<'_> {
    /// a·c, unless that is too large for the type.
    #[inline(always)]
    pub fn modulus(self) -> u64 {
        self.roots.modulus.saturating_mul(self.rule.stride.into())
    }
}

impl<'a, S: Simd> Stages<'a, S> {
    pub fn new(simd: S, tables: &'a SieveTables, stop: Stop<'a>) -> Self {
        let (progressions, short, candidates) =
            (Progressions::new(), ShortSieve::new(), Candidates::new(tables));
        Self { simd, tables, progressions, short, candidates, tally: Tally::default(), stop }
    }

    /// Without a plan, the progressions are long. The ring is not used if it cannot hold a·c.
    #[inline(never)]
    pub fn run<R: SignedRing<S>>(
        &mut self,
        inverses: &mut Inverses<R::Element>,
        fixed: Signed,
        chunk: Chunk,
        plan: Option<&SievePlan>,
    ) {
        let (simd, a, rule) = (self.simd, fixed.roots.modulus, fixed.rule);
        let over_a = self.tables.strides.stride(rule.stride).inverses[(a % u64::from(rule.stride)) as usize];
        let modulus = Some(fixed.modulus()).filter(|modulus| R::MODULI.contains(modulus));
        simd.run(
            stage::Remainders,
            #[inline(always)]
            || {
                let ring = R::new(simd, &[modulus.unwrap_or(R::MODULI.start); WIDEST_SIGNED_RING]);
                if let Some(modulus) = modulus {
                    inverses.prepare(ring, modulus, chunk);
                }
                for root in fixed.roots.iter() {
                    // z has the sign opposite to A·B, and the lane's start already carries that of B.
                    let goal = Goal::new(a, if fixed.value < 0 { root } else { a - root }, rule, over_a);
                    let j = &mut self.progressions.j[..chunk.count.next_multiple_of(row::<S, R>())];
                    match modulus {
                        Some(_) => inverses.combine(ring, goal, j),
                        None if goal.modulus == 1 => j.fill(0),
                        None => self.progressions.find_singly(goal, chunk),
                    }
                    let digest = self.progressions.finish(simd, goal.modulus, chunk);
                    self.tally.digest = self.tally.digest.wrapping_add(digest);
                    match plan {
                        _ if self.stop.is_due() => return,
                        Some(plan) => {
                            self.short.run(simd, plan, chunk, &self.progressions, &mut self.candidates)
                        }
                        None => self.sieve_long(chunk, rule.stride),
                    }
                }
            },
        );
    }

    #[inline(never)]
    fn sieve_long(&mut self, chunk: Chunk, stride: u16) {
        for lane in 0..chunk.count {
            let whole = chunk.progression(&self.progressions, lane, stride);
            let (block, wanted) =
                (&self.candidates.heights, self.tables.heights(whole.sum, self.candidates.sheet));
            let progression = whole.within(block.start.max(wanted.start)..block.end.min(wanted.end));
            if progression.terms > 0 && !self.stop.is_due_now() {
                long::search(
                    self.simd,
                    &progression,
                    progression.spokes(self.tables),
                    &mut self.stop,
                    &mut self.candidates,
                );
            }
        }
    }
}
