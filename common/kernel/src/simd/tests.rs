//! One suite for every back end, against plain loops.

use super::*;
use std::collections::BTreeSet;

#[test]
fn vector_operations_keep_their_lanes_in_order() {
    fn check<S: Simd>(simd: S, rng: &mut fastrand::Rng) {
        let values = Vec::from_iter((0..S::LANES).map(|_| rng.u64(..)));
        let mut found = vec![0; S::LANES];
        for limb in 0..4 {
            simd.limbs(&values)[limb].store(&mut found);
            assert_eq!(found, Vec::from_iter(values.iter().map(|value| (value >> (16 * limb)) as u16)));
        }

        for size in 1..=144u16 {
            let entries = Vec::from_iter((0..size).map(|_| rng.u16(..)));
            let table = <SmallTable>::new(size, |index| entries[usize::from(index)]);
            for first in 0..size {
                let indices = Vec::from_iter((first..).take(S::LANES).map(|index| index % size));
                let above =
                    simd.load(bytemuck::cast_slice(&values)).mul_low(simd.splat(size.next_power_of_two()));
                simd.look_up(&table, size, simd.load(&indices).add(above)).store(&mut found);
                assert_eq!(found, Vec::from_iter(indices.iter().map(|&index| entries[usize::from(index)])));
            }
        }

        for round in 0..1000 {
            let [high, low, shifts] =
                [u16::MAX, u16::MAX, 127].map(|most| Vec::from_iter((0..S::LANES).map(|_| rng.u16(..=most))));
            let mut check = |vector: S::Vector, naive: &dyn Fn(usize) -> u16| {
                vector.store(&mut found);
                assert_eq!(found, Vec::from_iter((0..S::LANES).map(naive)));
            };
            let [a, b, c] = [&high, &low, &shifts].map(|lanes| simd.load(lanes));
            let both = |at: usize| u32::from(high[at]) << 16 | u32::from(low[at]);
            check(simd.funnel(a, b, c), &|at| (both(at) << (shifts[at] % 16) >> 16) as u16);
            check(a.choose(b, c), &|at| high[at] & low[at] | !high[at] & shifts[at]);
            check(a.shift_down(round % 16), &|at| high[at] >> (round % 16));

            let sparse =
                Vec::from_iter((0..S::LANES).map(|_| u16::from(rng.u32(..999) < round) << rng.u32(..16)));
            let count = simd.list_occupied(simd.load(&sparse), 992, &mut found);
            let occupied = (992..).zip(&sparse).filter(|(_, value)| **value != 0);
            assert_eq!(found[..count], Vec::from_iter(occupied.map(|(lane, _)| lane)));
        }

        for bits in 0..=u8::MAX {
            let words = std::array::from_fn(|at| u64::from(bits >> at & 1) << rng.u32(..64));
            assert_eq!(simd.nonzero(&words), bits);
        }

        let sizes = [0, 1, 165, 32_766, 32_767];
        for (a, b) in sizes.into_iter().flat_map(|a| sizes.map(|b| (a, b))) {
            assert_eq!(simd.splat(a).greater(simd.splat(b)).xor(simd.splat(u16::MAX)).is_zero(), a > b);
        }
        for bit in 0..16 * S::LANES {
            found.fill(0);
            found[bit / 16] = 1 << (bit % 16);
            assert!(!simd.load(&found).is_zero());
        }
    }
    let mut rng = fastrand::Rng::with_seed(3);
    InstructionSet::available().into_iter().for_each(|set| with_simd!(set, simd => check(simd, &mut rng)));
}

#[test]
fn multiples_are_those_of_a_naive_search() {
    let mut rng = fastrand::Rng::with_seed(13);
    for round in 0..3000 {
        let least = [1 << 18, 1 << 29, 1 << 31, u32::MAX - 1999, rng.u32(1 << 18..1 << 31) >> rng.u32(..13)]
            [round % 5];
        let primes = Vec::from_iter((0..rng.u32(1..40)).map(|at| (least.max(1 << 18) + 50 * at) | 1));
        let length = [(1 << 30) - 1, 240, rng.u32(1..1 << 30) >> rng.u32(..12)][round % 3].max(1);
        // Often a multiple lies just before or after an edge of the window.
        let near =
            (rng.u64(1 << 62..(1 << 63) - 9) >> rng.u32(..23)) / u64::from(primes[0]) * u64::from(primes[0]);
        let window = Window { start: (near + rng.u64(..5) - [2, u64::from(length)][round % 2]) & !1, length };
        let of_prime = |&q: &u32| {
            (window.start.next_multiple_of(q.into())..window.start + u64::from(length))
                .step_by(q as usize)
                .map(move |n| (n / u64::from(q), n))
        };
        let is_coprime = |n: u64| cubes_numbers::modular::gcd(n, 210) == 1;
        let primes = Vec::from_iter(primes.into_iter().filter(|&q| is_coprime(q.into())));
        let naive = primes.iter().flat_map(of_prime).filter(|&(cofactor, _)| is_coprime(cofactor));
        let naive = BTreeSet::from_iter(naive.map(|(_, n)| (n - window.start) as u32));
        for set in InstructionSet::available().into_iter().filter(|_| !primes.is_empty()) {
            let mut offsets = vec![
                0;
                primes.len().next_multiple_of(Window::GROUP) * window.rounds(&primes)
                    + Window::GROUP
            ];
            let count = with_simd!(set, simd => simd.multiples(&primes, window, &mut offsets));
            assert_eq!(
                BTreeSet::from_iter(offsets[..count].iter().copied()),
                naive,
                "{window:?}, {primes:?}"
            );
        }
    }
}
