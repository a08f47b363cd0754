//! The sieve for progressions that are too short for a wheel of their own: nearly all of them.
//!
//! For each modulus, vectors work out where each lane's run of bits begins in the rows. Then each lane ANDs
//! its runs together, without a branch. The few bits that are left become candidates.
//!
//! | Terms | Module |
//! |---|---|
//! | up to 64 | `words` |
//! | up to about 4,000 | `steps` |
//! | more | `small_wheel` |

mod locate;
mod plan;
mod rows;
pub(super) mod small_wheel;
mod steps;
mod strides;
mod words;

pub use plan::{Plan, Reach};
pub use strides::Strides;

use super::candidates::Candidates;
use super::lanes::{Chunk, Progressions};
use crate::simd::{NARROW, Simd, Vector, stage};
use crate::tuning::CHUNK_LANES;
use locate::Indices;
use plan::WORD_TERMS;
use steps::Steps;
use words::Words;

/// Scratch memory.
#[repr(C, align(64))]
pub struct ShortSieve {
    indices: Indices,
    words: Words,
    steps: Steps,
}

impl ShortSieve {
    pub fn new() -> Box<Self> {
        Box::new(Self { indices: [[0; CHUNK_LANES]; NARROW], words: Words::NEW, steps: Steps::NEW })
    }

    #[inline(never)]
    pub fn run<S: Simd>(
        &mut self,
        simd: S,
        plan: &Plan,
        chunk: Chunk,
        progressions: &Progressions,
        out: &mut Candidates,
    ) {
        if plan.terms == 0 {
            return;
        }
        let Self { indices, words, steps } = self;
        locate::start(simd, plan, chunk, progressions, indices);
        out.is_word = plan.terms <= WORD_TERMS;
        if let Some(wheel) = plan.wheel {
            return simd.run(
                stage::SmallWheel,
                #[inline(always)]
                || {
                    for lane in 0..chunk.count.min(CHUNK_LANES) {
                        let (start, terms) =
                            (indices.each_ref().map(|column| column[lane]), plan.terms_of(chunk.b(lane)));
                        let progression = chunk.progression(progressions, lane, plan.stride);
                        wheel.each_survivor(
                            simd,
                            &start,
                            plan.used,
                            terms,
                            #[inline(always)]
                            |term| progression.emit(simd, term.into(), out),
                        );
                    }
                },
            );
        }
        simd.run(
            stage::Survivors,
            #[inline(always)]
            || {
                if plan.terms == 1 {
                    // A lane whose first term is already too high is pointed at the clear bytes after the rows.
                    let top_ratio = simd.splat(plan.top_ratio as u16);
                    for at in (0..chunk.count).step_by(S::LANES) {
                        let (indices, i) = (&mut indices[0][at..], simd.load(&progressions.i[at..]));
                        simd.load(indices).or(i.greater(top_ratio)).store(indices);
                    }
                }
                let progression = |lane| chunk.progression(progressions, lane, plan.stride);
                if out.is_word {
                    words.sieve(
                        simd,
                        plan,
                        indices,
                        chunk.count,
                        #[inline(always)]
                        |lane, term| progression(lane).emit(simd, term.into(), out),
                    );
                } else {
                    steps.sieve(
                        simd,
                        plan,
                        indices,
                        chunk,
                        #[inline(always)]
                        |lane, term| progression(lane).emit(simd, term.into(), out),
                    );
                }
            },
        );
    }
}
