//! Tables of the numbers whose primes are all small, with their cube roots.

use super::{Lane, Roots, roots_mod_power};
use cubes_numbers::Primes;
use std::ops::{Range, RangeInclusive};

/// The entries that are looked at, or passed over, together.
const SLICE: usize = 512;

/// A number that can divide d with a coprime quotient.
pub struct Cofactor {
    pub roots: Roots,
    pub largest_prime: u64,
}

/// One entry for each root modulo each product of some primes from 5 on. They rise, starting with 1.
pub struct Products {
    pub primes_below: u64,
    pub limit: u64,
    /// Products often share a factor with the sieve's moduli, which then leave so many times more terms.
    pub leakiness: f32,
    entries: Vec<Entry>,
}

#[derive(Clone, Copy)]
struct Entry {
    modulus: u32,
    root: u32,
    largest_prime: u32,
}

/// Some neighbouring entries, and at least one.
pub struct Slice<'a>(&'a [Entry]);

/// For each of some primes in turn, its powers that can divide d exactly.
type Powers = Vec<(u64, Roots)>;

impl Products {
    /// `known` roots are not found again.
    pub fn new(k: u64, primes_below: u64, limit: u64, known: &[(u32, u32)]) -> Self {
        assert!(primes_below <= 5 || limit >> 32 == 0);
        let mut entries = Vec::new();
        each_product(
            &Roots::one(),
            1,
            &prime_powers(k, 5..primes_below, limit, known),
            limit,
            &mut |roots, p| {
                let (modulus, largest_prime) = (roots.modulus as u32, p as u32);
                entries.extend(roots.iter().map(|root| Entry { modulus, root: root as u32, largest_prime }));
            },
        );
        entries.sort_unstable_by_key(|entry| entry.modulus);
        entries.shrink_to_fit();
        let leakiness = if primes_below > limit { 1.6 } else { 3.0 };
        Self { primes_below, limit, leakiness, entries }
    }

    /// The entries up to `room`.
    pub fn slices(&self, room: u64) -> impl Iterator<Item = Slice<'_>> {
        self.entries[..self.entries.partition_point(|entry| u64::from(entry.modulus) <= room)]
            .chunks(SLICE)
            .map(Slice)
    }
}

impl Slice<'_> {
    pub fn sizes(&self) -> RangeInclusive<u64> {
        self.0[0].modulus.into()..=self.0[self.0.len() - 1].modulus.into()
    }

    /// Appends those whose primes are below `y`, with no branch to mispredict.
    pub fn append_to(&self, lanes: &mut Vec<Lane>, y: u64) {
        let mut count = lanes.len();
        lanes.resize(count + self.0.len(), Lane::default());
        for entry in self.0 {
            lanes[count] = Lane { modulus: entry.modulus.into(), root: entry.root.into() };
            count += usize::from(u64::from(entry.largest_prime) < y);
        }
        lanes.truncate(count);
    }
}

impl Cofactor {
    /// Every cofactor up to `limit` whose primes are in a range, in order. `known` roots are not found again.
    pub fn list(k: u64, primes: Range<u64>, limit: u64, known: &[(u32, u32)]) -> Vec<Self> {
        let mut list = Vec::new();
        each_product(&Roots::one(), 1, &prime_powers(k, primes, limit, known), limit, &mut |roots, p| {
            list.push(Self { roots: roots.clone(), largest_prime: p });
        });
        list.sort_unstable_by_key(|cofactor| cofactor.roots.modulus);
        list
    }
}

fn prime_powers(k: u64, primes: Range<u64>, limit: u64, mut known: &[(u32, u32)]) -> Powers {
    let (known_to, mut powers) = (known.last().map_or(0, |&(p, _)| u64::from(p)), Vec::new());
    for p in Primes::new(primes.start..primes.end.min(limit.saturating_add(1))) {
        if p <= 3 || p > known_to || k.is_multiple_of(p) {
            powers.extend((1..=limit.ilog(p)).filter_map(|e| Some((p, roots_mod_power(k, p, e)?))));
            continue;
        }
        known = &known[known.iter().take_while(|&&(q, _)| u64::from(q) < p).count()..];
        let roots = known.iter().take_while(|&&(q, _)| u64::from(q) == p).map(|&(_, root)| root.into());
        let prime = Roots::of_prime(p, roots);
        powers.extend((1..=limit.ilog(p)).filter(|_| prime.count() > 0).map(|e| (p, prime.lifted(k, e))));
    }
    powers
}

/// Visits `product`, and its multiples up to `limit` by powers of larger primes, each with its largest prime.
fn each_product(
    product: &Roots,
    largest_prime: u64,
    powers: &[(u64, Roots)],
    limit: u64,
    visit: &mut impl FnMut(&Roots, u64),
) {
    visit(product, largest_prime);
    let room = limit / product.modulus;
    for (index, (p, power)) in powers.iter().enumerate().take_while(|(_, (p, _))| *p <= room) {
        if *p > largest_prime && power.modulus <= room {
            each_product(&product.times(power), *p, &powers[index + 1..], limit, visit);
        }
    }
}
