//! Levels in the words of a paper. Certificates hold these words, so they change only with their version.

use super::{ALLOWANCE, Base, Levels, POINTS_PER_LEVEL, PRIMES, Patch, log};
use cubes_common::number::in_latex;

impl Levels {
    /// Sentences in LaTeX that define p and the level L of a solution, where d = |x + y| and the base is stated.
    pub fn definition(&self) -> String {
        let shortfalls = |(_, points): (u8, &[u8])| {
            let best = points.iter().max().copied().unwrap_or_default();
            Vec::from_iter(points.iter().map(|own| (i32::from(best - own) / POINTS_PER_LEVEL).to_string()))
                .join(", ")
        };
        let [a, b, c] = &Vec::from_iter(self.weights.points().map(shortfalls))[..] else {
            unreachable!("three primes")
        };
        let g = r"$g = \max(\lfloor u/2 \rfloor - 2, \lfloor 5u/4 \rfloor - 25)$";
        let earlier = match self.base.rectangles() {
            [] if self.base == Base::NONE => "$g = 0$".into(),
            [] => {
                format!(r"{g}, where $u = \lfloor 2({} - \ell(d))/3 \rfloor + 2$", log(Base::HEIGHT.into()))
            }
            _ => format!(
                "$g = 0$ if nothing is left out for this $d$. If $|z| \\le Z$ is the most that is, then {g}, where \
                 $u = \\ell(Z) - \\ell(d)$"
            ),
        };
        format!(
            "Let $p$ be the largest prime factor of $d$, or $1$ if $d = 1$. With $\\ell(n) = \\lfloor 4 \\log_2 n \
             \\rfloor$ and $\\ell(0) = 0$, the level of a solution is $L = \\ell(d) + \\max(0, a + b + c - {ALLOWANCE}) + \
             \\max(f, g)$. Here $a$, $b$ and $c$ are the entries of $({a})$, $({b})$ and $({c})$, counted from $0$, at \
             the residues of $x + y$ modulo $2$, $7$ and $13$. For the least $t \\ge 0$ with $|z| < (3 + {} \\cdot 2^t) d$, \
             $f = 0$ if $t = 0$, and $f = 5t + 6$ if not. And {earlier}.",
            Self::span(self.k)
        )
    }
}

impl Patch {
    /// Its conditions on L and p, in LaTeX.
    pub fn conditions(&self) -> String {
        let below = |name: &str, start: u64, least: u64, end: u64| match start > least {
            true => format!(r"${} \le {name} < {}$", in_latex(start.into()), in_latex(end.into())),
            false => format!("${name} < {}$", in_latex(end.into())),
        };
        let levels = below("L", self.levels.start.into(), 0, self.levels.end.into());
        match self.primes == PRIMES {
            true => levels,
            false => format!("{levels} and {}", below("p", self.primes.start, PRIMES.start, self.primes.end)),
        }
    }
}
