//! The long sieve.

use super::*;
use crate::sieve::candidates::Candidates;
use crate::sieve::long;
use crate::sieve::progression::Progression;

fn random_progression(rng: &mut Rng, tables: &SieveTables, terms: u128) -> Option<Progression> {
    let bits = rng.u32(1..62);
    let roots = random_fixed(rng, tables.target.size(), bits);
    let sum = roots.modulus as i64 * if rng.bool() { 1 } else { -1 };
    let (rule, d) = (tables.congruences.rule(sum)?, u128::from(roots.modulus));
    let (stride, root) = (u128::from(rule.stride), u128::from(roots.iter().last()?));
    let least = if sum < 0 { root } else { d - root };
    let first =
        (0..stride).map(|i| least + i * d).find(|w| w % stride == d * u128::from(rule.residue) % stride)?;
    let start = rng.u128(..1 << 94);
    Some(Progression::new(sum, first, rule.stride).within(start..start + terms * stride * d))
}

#[test]
fn the_wheel_keeps_every_term_that_its_spokes_allow_and_none_twice() {
    for set in InstructionSet::available() {
        let (mut rng, mut kept, mut visited) = (Rng::with_seed(7), 0, 0);
        for k in TARGETS {
            let tables = tables(k, 1 << 94);
            for terms in [1, 700, 50_000, 1 << 20, 1 << 22].repeat(3) {
                let Some(progression) = random_progression(&mut rng, &tables, terms) else { continue };
                // With every spoke nothing would be left to compare, so take a random few.
                let mut spokes = progression.spokes(&tables);
                spokes.retain(|spoke| rng.u8(..3) == 0 && spoke.modulus() % 2 == 1);
                spokes.truncate(9);
                let allowed =
                    |&t: &u128| spokes.iter().all(|spoke| spoke.allowed[t as usize % spoke.allowed.len()]);
                let term = |t: u128| (progression.sum, progression.first + t * progression.step);
                let expected: Vec<_> = (0..terms).filter(allowed).map(term).collect();

                let mut out = Candidates::new(&tables);
                (out.heights, out.seen) = (0..1 << 95, Some(Vec::new()));
                with_simd!(set, simd => long::search(simd, &progression, spokes, &mut Stop::new(&STOP), &mut out));
                out.flush(Portable);
                let mut seen = out.seen.unwrap();
                seen.sort();
                assert_eq!(seen, expected, "k = {k}, {progression:?}");
                (kept, visited) = (kept + seen.len(), visited + 1);
            }
        }
        assert!(kept > 100_000 && visited > 50);
    }
}

#[test]
fn a_progression_that_would_take_hours_heeds_a_stop() {
    let (tables, flag) = (tables(114, 1 << 94), std::sync::atomic::AtomicBool::new(true));
    let rule = tables.congruences.rule(1).unwrap();
    let progression = Progression::new(1, rule.residue.into(), rule.stride).within(1 << 20..1 << 63);
    let (mut stop, mut out) = (Stop::new(&flag), Candidates::new(&tables));
    long::search(Portable, &progression, progression.spokes(&tables), &mut stop, &mut out);
    assert!(stop.has_stopped());
}

#[test]
fn spokes_allow_every_term_that_is_locally_solvable() {
    let mut rng = Rng::with_seed(8);
    for k in TARGETS.into_iter().filter(|&k| k != 3) {
        let tables = tables(k, 1 << 94);
        for progression in (0..30).filter_map(|_| random_progression(&mut rng, &tables, 1000)) {
            for spoke in progression.spokes(&tables) {
                let (p, _) = factorise(spoke.modulus())[0];
                let power = p.pow(cubes_numbers::modular::split_off(p, progression.sum.unsigned_abs()).0);
                let modulus = if p == 3 { 243 } else { power * spoke.modulus() };
                for t in (0..2 * spoke.modulus()).filter(|_| modulus < 5000) {
                    let w = (progression.first + u128::from(t) * progression.step) as i128;
                    let naive = solvable(
                        k,
                        progression.sum,
                        -i128::from(progression.sum.signum()) * w,
                        modulus.into(),
                    );
                    assert_eq!(
                        spoke.allowed[(t % spoke.modulus()) as usize],
                        naive,
                        "k = {k}, mod {modulus}, {progression:?}"
                    );
                }
            }
        }
    }
}
