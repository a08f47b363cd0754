//! The sieve for progressions that are too short for a wheel of their own: nearly all of them.
//!
//! Modulo a small prime, whether a term survives depends only on its ratio u and on D³, so all lanes share a few
//! patterns of bits. `locate` works out where each lane begins in them. Its runs of bits are then ANDed together,
//! without a branch, and the few bits that are left become candidates.
//!
//! | Terms | Sieved by | With the bits of |
//! |---|---|---|
//! | up to [`Simd::REGISTER_TERMS`] | `registers`, a vector of lanes at a time | `patterns` |
//! | up to about 3,000 | `steps`, a lane at a time | `rows` |
//! | more | `small_wheel`, and then `steps` for each class that it leaves | `rows` |

pub(super) mod locate;
mod mesh;
mod patterns;
mod plan;
mod registers;
pub(super) mod rows;
pub(super) mod small_wheel;
mod steps;
mod strides;

pub use patterns::{REGISTER_PAIRS, classes_of};
pub use plan::{Reach, SievePlan};
pub use strides::Strides;

use super::candidates::Candidates;
use super::lanes::{Chunk, Progressions};
use super::moduli::{PAIRS, PARTNERS, Pair};
use crate::simd::{NARROW, Simd, stage};
use crate::tuning::CHUNK_LANES;
use locate::{Fractions, locate};
use mesh::Mesh;
use plan::{RowPlan, Way};
use registers::{Registers, Task};
use rows::Indices;
use small_wheel::{Place, SmallWheel};
use steps::Steps;

/// Scratch memory.
#[repr(C, align(64))]
pub struct ShortSieve {
    fractions: Fractions,
    registers: Registers,
    indices: Indices,
    steps: Steps,
    /// The classes that a wheel has left, as lanes of their own, and the lane and class that each is.
    places: [Place; CHUNK_LANES],
    classes: [(u16, u16); CHUNK_LANES],
}

impl ShortSieve {
    pub fn new() -> Box<Self> {
        Box::new(Self {
            fractions: [[0; CHUNK_LANES]; PAIRS],
            registers: Registers::NEW,
            indices: [[0; CHUNK_LANES]; NARROW],
            steps: Steps::NEW,
            places: [[0; NARROW]; CHUNK_LANES],
            classes: [(0, 0); CHUNK_LANES],
        })
    }

    #[inline(never)]
    pub fn run<S: Simd>(
        &mut self,
        simd: S,
        plan: &SievePlan,
        chunk: Chunk,
        progressions: &Progressions,
        out: &mut Candidates,
    ) {
        if plan.terms == 0 {
            return;
        }
        locate(simd, plan.locators(), chunk, progressions, &mut self.fractions);
        let job = Job { plan, chunk, progressions };
        match &plan.way {
            Way::Registers(patterns) => simd.run(
                stage::Survivors,
                #[inline(always)]
                || {
                    let task = Task {
                        patterns,
                        pairs: plan.locators().len(),
                        fractions: &self.fractions,
                        chunk,
                        terms: job.terms(0),
                    };
                    self.registers.sieve(
                        simd,
                        task,
                        #[inline(always)]
                        |lane, term| job.emit(simd, lane, term, out),
                    );
                },
            ),
            Way::Rows(rows) => simd.run(
                stage::Rows,
                #[inline(always)]
                || {
                    self.point(simd, rows, chunk);
                    match rows.wheel {
                        Some(wheel) => self.by_classes(simd, job, rows.mesh, wheel, out),
                        None => self.by_steps(simd, job, rows.mesh, out),
                    }
                },
            ),
        }
    }

    /// From the fractions to the indices.
    #[inline(always)]
    fn point<S: Simd>(&mut self, simd: S, rows: &RowPlan, chunk: Chunk) {
        for (pair, partners) in PARTNERS.into_iter().enumerate() {
            for (side, modulus) in partners.into_iter().enumerate().filter(|&(_, at)| at < rows.mesh.used) {
                let lanes = [&self.fractions[pair], chunk.kinds::<S>(pair)];
                rows.fixed(modulus).point(simd, Pair::number(pair), side, lanes, &mut self.indices[modulus]);
            }
        }
    }

    #[inline(always)]
    fn by_steps<S: Simd>(&mut self, simd: S, job: Job, mesh: Mesh, out: &mut Candidates) {
        self.steps.sieve(
            simd,
            mesh,
            &mut self.indices,
            job.terms(0),
            #[inline(always)]
            |term| job.lanes_with(term),
            #[inline(always)]
            |lane, term| job.emit(simd, lane, term, out),
        );
    }

    #[inline(always)]
    fn by_classes<S: Simd>(
        &mut self,
        simd: S,
        job: Job,
        mesh: Mesh,
        wheel: &SmallWheel,
        out: &mut Candidates,
    ) {
        let mut count = 0;
        for lane in 0..job.chunk.count.min(CHUNK_LANES) {
            let start = self.indices.each_ref().map(|column| column[lane]);
            wheel.each_class(
                simd,
                &start,
                #[inline(always)]
                |class, place| {
                    (self.places[count], self.classes[count]) = (place, (lane as u16, class));
                    count += 1;
                    if count == CHUNK_LANES {
                        self.sieve_classes(simd, job, mesh, wheel, std::mem::take(&mut count), out);
                    }
                },
            );
        }
        if count > 0 {
            self.sieve_classes(simd, job, mesh, wheel, count, out);
        }
    }

    #[inline(never)]
    fn sieve_classes<S: Simd>(
        &mut self,
        simd: S,
        job: Job,
        mesh: Mesh,
        wheel: &SmallWheel,
        count: usize,
        out: &mut Candidates,
    ) {
        let classes = &self.classes[..count];
        simd.run(
            stage::SmallWheel,
            #[inline(always)]
            || {
                self.steps.sieve(
                    simd,
                    mesh,
                    &mut self.places,
                    job.terms(classes[0].0.into()).div_ceil(wheel.modulus),
                    #[inline(always)]
                    |turn| {
                        let lanes = job.lanes_with(wheel.modulus * turn);
                        classes.partition_point(|&(lane, _)| usize::from(lane) < lanes)
                    },
                    #[inline(always)]
                    |at, turn| {
                        let (lane, class) = classes[at];
                        job.emit(simd, lane.into(), u64::from(class) + wheel.modulus * turn, out);
                    },
                );
            },
        );
    }
}

/// The progressions that are to be sieved, and how.
#[derive(Clone, Copy)]
struct Job<'a> {
    plan: &'a SievePlan<'a>,
    chunk: Chunk<'a>,
    progressions: &'a Progressions,
}

impl Job<'_> {
    /// At least as many as this lane has left, or any later one.
    #[inline(always)]
    fn terms(self, lane: usize) -> u64 {
        self.plan.terms_of(self.chunk.b(lane))
    }

    /// How many of the first lanes may have the term with this number.
    #[inline(always)]
    fn lanes_with(self, term: u64) -> usize {
        if term == 0 { self.chunk.count } else { self.chunk.lanes_up_to(self.plan.largest_with_term(term)) }
    }

    #[inline(always)]
    fn emit<S: Simd>(self, simd: S, lane: usize, term: u64, out: &mut Candidates) {
        let ratios = (self.plan.skipped + term) * u64::from(self.plan.stride);
        let (sum, height) = self.chunk.term(self.progressions, lane, ratios);
        if self.plan.locators().len() < PAIRS {
            out.push(simd, sum, height);
        } else {
            out.push_screened(simd, sum, height);
        }
    }
}
