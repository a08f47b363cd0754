//! The chart of throughput over time. The page's style sheet gives it its colours, in light and in dark.

use plotters::prelude::*;

const HEIGHT: u32 = 150;

/// Takes pairs of seconds since the start and roots a second. `None` if there are too few to draw.
pub fn throughput(history: &[(f64, f64)], width: u32) -> Option<String> {
    let &[(start, _), .., (end, _)] = history else { return None };
    let (unit, symbol) = [(86_400.0, "d"), (3600.0, "h"), (60.0, "min")]
        .into_iter()
        .find(|(unit, _)| end > 3.0 * unit)
        .unwrap_or((1.0, "s"));
    let top = history.iter().map(|&(_, rate)| rate).fold(1.0, f64::max) * 1.15;
    let (scale, prefix) = [(1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")]
        .into_iter()
        .find(|&(scale, _)| top > scale)
        .unwrap_or((1.0, ""));
    let label = |value: f64| format!("{}", (value * 100.0).round() / 100.0);

    let mut svg = String::new();
    let area = SVGBackend::with_string(&mut svg, (width, HEIGHT)).into_drawing_area();
    let mut chart =
        (ChartBuilder::on(&area).margin_top(8).margin_right(20).x_label_area_size(22).y_label_area_size(50))
            .build_cartesian_2d(start / unit..end / unit, 0.0..top / scale)
            .ok()?;
    (chart.configure_mesh().disable_x_mesh().max_light_lines(0).x_labels(width as usize / 90).y_labels(4))
        .bold_line_style(BLACK)
        .axis_style(TRANSPARENT)
        .label_style(("sans-serif", 14))
        .x_label_formatter(&|&time| format!("{} {symbol}", label(time)))
        .y_label_formatter(&|&rate| format!("{} {prefix}", label(rate)))
        .draw()
        .ok()?;
    let points = history.iter().map(|&(time, rate)| (time / unit, rate / scale));
    chart.draw_series(AreaSeries::new(points, 0.0, BLUE).border_style(BLUE.stroke_width(2))).ok()?;
    drop(chart);
    drop(area);
    Some(svg)
}
