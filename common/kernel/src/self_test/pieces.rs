//! Compares the kernel with the reference on random pieces of its region.

use super::{SelfTestError, other_witnesses};
use crate::Kernel;
use cubes_common::{Interval, Position, Tally};
use cubes_reference::{Listing, Reference};

/// The pieces of its own region on which a kernel is tested, and their time in all.
const OWN_PIECES: u32 = 8;
const OWN_SECONDS: f64 = 0.25;
/// From here on, a piece of primes takes longer to start than to search.
const SLOW_START_FROM: u64 = 1 << 50;

/// Compares a kernel with the reference on random pieces of its own region.
///
/// It takes about half a second, or a small share of the time that a small region needs.
pub fn self_test_kernel(kernel: &Kernel) -> Result<(), SelfTestError> {
    let mut within = kernel.region().interval();
    let seconds = (kernel.cost().of(&within) / 100.0).min(OWN_SECONDS) / f64::from(OWN_PIECES);
    for _ in 0..OWN_PIECES {
        let piece = kernel.check_piece(&within, seconds, fastrand::u64(..))?.interval;
        if piece.start.p() >= SLOW_START_FROM {
            within.end = Position::at_prime(SLOW_START_FROM);
        }
        if within.is_empty() {
            break;
        }
    }
    Ok(())
}

impl Kernel {
    /// Searches a random piece of `within` with both the kernel and the reference, and compares them.
    ///
    /// The piece takes about `seconds`. The same seed gives the same piece.
    ///
    /// # Panics
    /// If `within` does not lie within the region's interval.
    pub fn check_piece(&self, within: &Interval, seconds: f64, seed: u64) -> Result<Listing, SelfTestError> {
        let reference = self.reference();
        let rest = Interval { start: reference.random_start(within, seed), end: within.end.clone() };
        // The reference passes over what the region leaves out, and can then be the faster of the two.
        let most = Interval { end: self.cost().cut(&rest, seconds), start: rest.start };
        self.compare(reference.list_for(&most, seconds))
    }

    pub(super) fn reference(&self) -> &Reference {
        self.reference.get_or_init(|| Reference::new(self.target(), *self.region()))
    }

    pub(super) fn compare(&self, listing: Listing) -> Result<Listing, SelfTestError> {
        let Tally { primes, roots, witnesses, .. } = self.search(&listing.interval, 1).tally;
        let listed = listing.tallied();
        let difference = if (primes, roots) != (listing.primes, listing.roots) {
            format!(
                "it counts {primes} primes and {roots} roots, not {} and {}",
                listing.primes, listing.roots
            )
        } else if witnesses != listed {
            other_witnesses(witnesses.count, listed.count)
        } else {
            return Ok(listing);
        };
        Err(self.disagreement(listing.interval, difference))
    }

    pub(super) fn disagreement(&self, piece: Interval, difference: String) -> SelfTestError {
        let search = format!("{} {}", self.target(), self.region());
        SelfTestError::Disagreement { search, piece: Box::new(piece), difference }
    }
}
