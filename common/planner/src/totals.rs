//! Estimates of a sum over a whole subtree, from a table that is filled once.
//!
//! Below a node a, what is left is the *room* X = dmax/a, and the bound y on further primes. For each root
//! modulo a, the total of a weight f is T(X, y) = f(X) + Σ r(q^e)·T(X/q^e, q) over the primes q < y, where r
//! counts cube roots. Small primes enter one by one; larger ones by their density, in narrow bands.

use cubes_numbers::count_roots;
use cubes_numbers::modular::is_prime;
use std::ops::Range;

/// Rows, and bands of primes, for each doubling.
pub const PER_OCTAVE: f64 = 4.0;
/// The primes below this enter one by one.
pub const EXACT_BELOW: u64 = 128;

pub struct Totals {
    small_primes: Vec<u64>,
    /// Where each small prime, and then each band, begins.
    edges: Vec<u64>,
    /// For each room, the total over the primes before each small prime, and then before each band.
    rows: Vec<Vec<f64>>,
}

impl Totals {
    /// `own` is f, of the room. `per_prime` is the weight of trying one prime as a child, of the room and that prime.
    pub fn new(
        k: u64,
        d_limit: u64,
        mean_roots: f64,
        own: impl Fn(f64) -> f64,
        per_prime: impl Fn(f64, f64) -> f64,
    ) -> Self {
        let small_primes: Vec<u64> = (2..EXACT_BELOW).filter(|&q| is_prime(q)).collect();

        let powers: Vec<Vec<(f64, f64)>> = (small_primes.iter())
            .map(|&q| {
                (1..=d_limit.ilog(q))
                    .map(|e| (f64::from(e) * row_of(q as f64), count_roots(k, q, e)))
                    .collect()
            })
            .collect();
        let first_band = row_of(EXACT_BELOW as f64);
        let band_edges =
            (0..256).map(|band| ((first_band + f64::from(band)) / PER_OCTAVE).exp2().ceil() as u64);
        let edges = small_primes.iter().copied().chain(band_edges).collect();
        let mut totals = Self { small_primes, edges, rows: Vec::new() };
        let bands: Vec<(f64, f64)> = (0..256)
            .map(|band| {
                let [low, high] =
                    [0.0, 1.0].map(|edge| ((first_band + f64::from(band) + edge) / PER_OCTAVE).exp2());
                let middle = (low * high).sqrt();
                ((high - low) / middle.ln(), middle)
            })
            .collect();
        for row in (0..row_of(d_limit as f64) as usize + 2).map(|row| row as f64) {
            let whole_room = (row / PER_OCTAVE).exp2();
            let mut total = own(whole_room);
            let mut columns = vec![total];
            for (column, powers) in powers.iter().enumerate() {
                total += per_prime(whole_room, totals.small_primes[column] as f64);
                total +=
                    powers.iter().map(|(size, roots)| roots * totals.at(row - size, column)).sum::<f64>();
                columns.push(total);
            }
            for (band, &(primes, middle)) in
                bands.iter().enumerate().take((row - first_band).max(0.0) as usize)
            {
                let (room, column) = (row - first_band - band as f64 - 0.5, columns.len() - 1);
                total += primes
                    * (per_prime(whole_room, middle)
                        + mean_roots * (totals.at(room, column) + totals.at(room, column + 1)) / 2.0);
                columns.push(total);
            }
            totals.rows.push(columns);
        }
        totals
    }

    /// T(room, y).
    pub fn below(&self, room: f64, y: u64) -> f64 {
        let row = row_of(room);
        if y <= EXACT_BELOW {
            return self.at(row, self.small_primes.partition_point(|&q| q < y));
        }
        let column = self.small_primes.len() as f64 + row_of(y as f64) - row_of(EXACT_BELOW as f64);
        blend(self.at(row, column as usize), self.at(row, column as usize + 1), column.fract())
    }

    /// Turns a `lot` in [0, 1) into a term of T(room, y), about in proportion to its size: a range of primes,
    /// or `None` for f itself. Returns it with its chance, which is above 0 for every term if f is.
    pub fn draw(&self, room: u64, y: u64, lot: f64) -> (Option<Range<u64>>, f64) {
        let (row, end) = (&self.rows[row_of(room as f64) as usize + 1], y.min(room + 1));
        let last = self.edges.partition_point(|&edge| edge < end).min(row.len() - 1);
        match row[..last].partition_point(|&total| total <= lot * row[last]) {
            0 => (None, row[0] / row[last]),
            at => (Some(self.edges[at - 1]..self.edges[at].min(end)), (row[at] - row[at - 1]) / row[last]),
        }
    }

    fn at(&self, row: f64, column: usize) -> f64 {
        let entry = |row: usize| {
            let columns = &self.rows[row.min(self.rows.len() - 1)];
            columns[column.min(columns.len() - 1)]
        };
        if row < 0.0 {
            0.0
        } else {
            blend(entry(row as usize), entry(row as usize + 1), row - (row as usize) as f64)
        }
    }
}

fn row_of(size: f64) -> f64 {
    size.log2() * PER_OCTAVE
}

fn blend(low: f64, high: f64, share: f64) -> f64 {
    low + (high - low) * share
}
