//! Comparing budgets. They travel as floats, and a sum or a trip through JSON can change the last digits.

/// Far more than rounding makes, and less than a core-second in a thousand core-years.
const BLUR: f64 = 1e-14;

pub fn are_alike(a: Option<f64>, b: Option<f64>) -> bool {
    a.zip(b).map_or(a.is_none() && b.is_none(), |(a, b)| (a - b).abs() <= BLUR * a.max(b))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_makes_no_difference_and_a_core_second_does() {
        let (seven_minutes, large) = (420.0_f64 / 3600.0, 1000.0 * 8766.0);
        assert!(are_alike(Some(seven_minutes), Some(seven_minutes.next_up())) && are_alike(None, None));
        assert!(!are_alike(Some(large), Some(large + 1.0 / 3600.0)) && !are_alike(Some(large), None));
    }
}
