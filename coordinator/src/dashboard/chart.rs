//! The charts of a campaign. The page's style sheet gives them their colours, in light and in dark.

use crate::store::{Outlook, Sample};
use cubes_planner::chance;
use plotters::prelude::*;

const HEIGHT: u32 = 170;
/// In the line of what is still to come.
const FORECAST_STEPS: u32 = 48;

/// Roots a second and cores are drawn against time, and the chance against core-hours.
#[derive(Clone, Copy, Default, PartialEq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Quantity {
    #[default]
    Roots,
    Cores,
    Chance,
}

type Points = Vec<(f64, f64)>;

/// `None` if there is too little to draw.
pub fn draw(quantity: Quantity, history: &[Sample], outlook: &[Outlook], width: u32) -> Option<String> {
    let point = |sample: &Sample| match quantity {
        Quantity::Roots => Some((sample.seconds, sample.roots_per_second?)),
        Quantity::Cores => Some((sample.seconds, sample.cores?)),
        Quantity::Chance => Some((sample.core_hours?, 100.0 * sample.chance?)),
    };
    let (mut past, future) = (Points::from_iter(history.iter().filter_map(point)), forecast(outlook));
    if quantity != Quantity::Chance {
        past = in_steps(&past);
    } else if let Some(&now) = future.first() {
        past = [&[(0.0, 0.0)], &past[..], &[now]].concat();
    }
    let all = [&past[..], &future[..]].concat();
    let &[(start, _), .., (end, _)] = &all[..] else { return None };
    let top = all.iter().map(|&(_, value)| value).fold(0.0, f64::max);
    let top = if top > 0.0 { 1.12 * top } else { 1.0 };
    let (unit, symbol) = match quantity {
        Quantity::Chance if end < 0.05 => (1.0 / 3600.0, " core-s"),
        Quantity::Chance if end < 3.0 => (1.0 / 60.0, " core-min"),
        Quantity::Chance => (1.0, ""),
        _ => [(86_400.0, " d"), (3600.0, " h"), (60.0, " min")]
            .into_iter()
            .find(|(unit, _)| end > 3.0 * unit)
            .unwrap_or((1.0, " s")),
    };
    if end <= start {
        return None;
    }
    let y_label = |&value: &f64| match quantity {
        Quantity::Chance if value <= 100.0 => format!("{}%", label(value)),
        Quantity::Roots | Quantity::Cores if value.fract() == 0.0 => label(value),
        _ => String::new(),
    };

    let mut svg = String::new();
    let area = SVGBackend::with_string(&mut svg, (width, HEIGHT)).into_drawing_area();
    let mut chart =
        (ChartBuilder::on(&area).margin_top(8).margin_right(32).x_label_area_size(22).y_label_area_size(58))
            .build_cartesian_2d(start / unit..end / unit, 0.0..top)
            .ok()?;
    (chart
        .configure_mesh()
        .disable_x_mesh()
        .max_light_lines(0)
        .x_labels(width as usize / (70 + 5 * symbol.len()))
        .y_labels(5))
    .bold_line_style(BLACK)
    .axis_style(TRANSPARENT)
    .label_style(("sans-serif", 14))
    .x_label_formatter(&|&x| label(x) + symbol)
    .y_label_formatter(&y_label)
    .draw()
    .ok()?;
    let scaled = |points: &Points| Points::from_iter(points.iter().map(|&(x, y)| (x / unit, y)));
    chart.draw_series([PathElement::new(scaled(&future), GREEN.stroke_width(2))]).ok()?;
    chart.draw_series(AreaSeries::new(scaled(&past), 0.0, BLUE).border_style(BLUE.stroke_width(2))).ok()?;
    drop(chart);
    drop(area);
    Some(svg)
}

/// Each value holds for the period that ends with it. A slope would show work in a pause.
fn in_steps(points: &[(f64, f64)]) -> Points {
    points.windows(2).flat_map(|period| [(period[0].0, period[1].1), period[1]]).collect()
}

/// Core-hours and the chance in percent, from now until all stages end, if they advance together.
fn forecast(stages: &[Outlook]) -> Points {
    let at = |step| {
        let along = f64::from(step) / f64::from(FORECAST_STEPS);
        let core_hours = stages.iter().map(|stage| stage.core_hours + along * stage.core_hours_left).sum();
        (core_hours, 100.0 * chance(stages.iter().map(|stage| expected_after(stage, along)).sum()))
    };
    if stages.is_empty() { Points::new() } else { (0..=FORECAST_STEPS).map(at).collect() }
}

/// When this share of its core-hours to come has been spent.
fn expected_after(stage: &Outlook, along: f64) -> f64 {
    if stage.core_hours_left == 0.0 || along == 0.0 {
        return stage.expected_so_far;
    }
    let yields = if stage.yields.is_empty() { &[stage.expected][..] } else { &stage.yields };
    let steps = (stage.share_done + along * stage.reach * (1.0 - stage.share_done)) * yields.len() as f64;
    let step = (steps as usize).min(yields.len() - 1);
    let before = step.checked_sub(1).map_or(0.0, |step| yields[step]);
    stage.expected_so_far.max(before + (yields[step] - before) * (steps - step as f64))
}

/// A tick, which has few digits.
fn label(value: f64) -> String {
    let prefixes = [(1e12, " T"), (1e9, " G"), (1e6, " M"), (1e4, " k")];
    let (least, prefix) = prefixes.into_iter().find(|&(least, _)| value >= least).unwrap_or((1.0, ""));
    let scaled = value / if prefix == " k" { 1e3 } else { least };
    // Rounding through text leaves no 0.30000000000000004.
    match format!("{scaled:.3e}").parse().unwrap_or(scaled) {
        small @ 1e-300..1e-4 => format!("{small:e}"),
        scaled => format!("{scaled}{prefix}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_forecast_starts_from_now_and_ends_with_all_that_is_still_wanted() {
        let stage = |core_hours_left| Outlook {
            core_hours: 10.0,
            core_hours_left,
            share_done: 0.25,
            reach: 1.0,
            expected_so_far: 0.3,
            expected: 0.5,
            yields: vec![0.4, 0.5],
        };
        let points = forecast(&[stage(30.0), stage(0.0)]);
        assert_eq!([points[0], points[48]], [(20.0, 100.0 * chance(0.6)), (50.0, 100.0 * chance(0.8))]);
        assert!(points.is_sorted());
        assert_eq!(
            [0.0, 0.1 + 0.2, 2500.0, 250_000.0, 3e-7].map(label),
            ["0", "0.3", "2500", "250 k", "3e-7"]
        );
    }
}
