//! The best few of a stream of any length.

use std::collections::BTreeMap;

/// Holds at most so many items, those with the greatest merits. Two of one merit are taken for the same.
pub struct Best<T> {
    most: usize,
    /// The bits of a float that is not negative are in its order.
    by_merit: BTreeMap<u64, T>,
}

impl<T> Best<T> {
    pub fn new(most: usize) -> Self {
        Self { most, by_merit: BTreeMap::new() }
    }

    /// The least merit that still gets an item in.
    pub fn bar(&self) -> f64 {
        let least = self.by_merit.keys().next().filter(|_| self.by_merit.len() == self.most);
        least.map_or(0.0, |&bits| f64::from_bits(bits))
    }

    pub fn offer(&mut self, merit: f64, item: impl FnOnce() -> T) {
        if merit >= self.bar() {
            self.by_merit.insert(merit.abs().to_bits(), item());
        }
        if self.by_merit.len() > self.most {
            self.by_merit.pop_first();
        }
    }

    pub fn merge(&mut self, other: Self) {
        other.by_merit.into_iter().for_each(|(bits, item)| self.offer(f64::from_bits(bits), || item));
    }

    /// The best first.
    pub fn into_items(self) -> impl Iterator<Item = T> {
        self.by_merit.into_values().rev()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_holds_what_sorting_would() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut merits = Vec::from_iter((0..1000).map(|_| f64::from(rng.u16(..700)) / 7.0));
        let [mut first, mut second] = [(); 2].map(|()| Best::new(50));
        for &merit in &merits {
            if rng.bool() { &mut first } else { &mut second }.offer(merit, || merit);
        }
        first.merge(second);
        merits.sort_by(|a, b| b.total_cmp(a));
        merits.dedup();
        assert_eq!((first.bar(), Vec::from_iter(first.into_items())), (merits[49], merits[..50].to_vec()));
    }
}
