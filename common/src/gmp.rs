//! Refuses a GMP that computes wrongly on this processor. `.cargo/gmp.site` says how one comes about.

use rug::Integer;

#[derive(Debug, thiserror::Error)]
#[error(
    "this build's GMP was made for a newer processor, and computes wrongly on this one: \
     build cubes in a checkout of its source, after `cargo clean`"
)]
#[non_exhaustive]
pub struct UnfitGmp;

/// Conversion counts leading zeros, as division and square roots do. Unlike them, it survives a wrong count.
pub fn check_gmp() -> Result<(), UnfitGmp> {
    if Integer::from(3).to_f64() == 3.0 { Ok(()) } else { Err(UnfitGmp) }
}
