//! The sieve for progressions that are too short for a wheel of their own: nearly all of them.
//!
//! For each modulus, vectors work out where each lane's run of bits begins in the rows. Then each lane ANDs
//! its runs together, without a branch. The few bits that are left become candidates.
//!
//! | Terms | Module |
//! |---|---|
//! | up to 64 | `words` |
//! | up to about 3,000 | `steps` |
//! | more | `small_wheel`, and then `steps` for each class that it leaves |

mod locate;
mod mesh;
mod plan;
pub(super) mod rows;
pub(super) mod small_wheel;
mod steps;
mod strides;
mod words;

pub use plan::{Reach, SievePlan};
pub use strides::Strides;

use super::candidates::Candidates;
use super::lanes::{Chunk, Progressions};
use crate::simd::{NARROW, Simd, Vector, stage};
use crate::tuning::CHUNK_LANES;
use locate::Indices;
use plan::WORD_TERMS;
use small_wheel::{Place, SmallWheel};
use steps::Steps;
use words::Words;

/// Scratch memory.
#[repr(C, align(64))]
pub struct ShortSieve {
    indices: Indices,
    words: Words,
    steps: Steps,
    /// The classes that a wheel has left, as lanes of their own, and the lane and class that each is.
    places: [Place; CHUNK_LANES],
    classes: [(u16, u16); CHUNK_LANES],
}

impl ShortSieve {
    pub fn new() -> Box<Self> {
        Box::new(Self {
            indices: [[0; CHUNK_LANES]; NARROW],
            words: Words::NEW,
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
        locate::start(simd, plan, chunk, progressions, &mut self.indices);
        out.is_word = plan.terms <= WORD_TERMS;
        let job = Job { plan, chunk, progressions };
        match plan.wheel {
            Some(wheel) => simd.run(
                stage::SmallWheel,
                #[inline(always)]
                || self.by_classes(simd, job, wheel, out),
            ),
            None if out.is_word => simd.run(
                stage::Survivors,
                #[inline(always)]
                || self.by_words(simd, job, out),
            ),
            None => simd.run(
                stage::Survivors,
                #[inline(always)]
                || self.by_steps(simd, job, out),
            ),
        }
    }

    #[inline(always)]
    fn by_words<S: Simd>(&mut self, simd: S, job: Job, out: &mut Candidates) {
        let Job { plan, chunk, progressions } = job;
        if plan.terms == 1 {
            // A lane whose first term is already too high is pointed at the clear bytes after the rows.
            let top_ratio = simd.splat(plan.top_ratio as u16);
            for at in (0..chunk.count).step_by(S::LANES) {
                let (indices, i) = (&mut self.indices[0][at..], simd.load(&progressions.i[at..]));
                simd.load(indices).or(i.greater(top_ratio)).store(indices);
            }
        }
        self.words.sieve(
            simd,
            plan,
            &self.indices,
            chunk.count,
            #[inline(always)]
            |lane, term| job.emit(simd, lane, term, out),
        );
    }

    #[inline(always)]
    fn by_steps<S: Simd>(&mut self, simd: S, job: Job, out: &mut Candidates) {
        self.steps.sieve(
            simd,
            job.plan.mesh(),
            &mut self.indices,
            job.terms(0),
            #[inline(always)]
            |term| job.lanes_with(term),
            #[inline(always)]
            |lane, term| job.emit(simd, lane, term, out),
        );
    }

    #[inline(always)]
    fn by_classes<S: Simd>(&mut self, simd: S, job: Job, wheel: &SmallWheel, out: &mut Candidates) {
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
                        self.sieve_classes(simd, job, wheel, std::mem::take(&mut count), out);
                    }
                },
            );
        }
        if count > 0 {
            self.sieve_classes(simd, job, wheel, count, out);
        }
    }

    #[inline(never)]
    fn sieve_classes<S: Simd>(
        &mut self,
        simd: S,
        job: Job,
        wheel: &SmallWheel,
        count: usize,
        out: &mut Candidates,
    ) {
        let classes = &self.classes[..count];
        simd.run(
            stage::Survivors,
            #[inline(always)]
            || {
                self.steps.sieve(
                    simd,
                    job.plan.mesh(),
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
    /// At least as many as this lane has, or any later one.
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
        self.chunk.progression(self.progressions, lane, self.plan.stride).emit(simd, term.into(), out);
    }
}
