//! Depth against p, in a panel for each k. A page's style sheet can change its colours, by their classes.

use cubes_planner::{Ground, Level, Levels, Patch};
use std::collections::BTreeSet;
use std::ops::Range;

const LEAST_PANEL_WIDTH: u32 = 340;
const PANEL_HEIGHT: u32 = 170;
const LEGEND_HEIGHT: u32 = 28;
/// Around the plot in a panel.
const LEFT: u32 = 36;
const RIGHT: u32 = 22;
const TOP: u32 = 24;
const BOTTOM: u32 = 26;
/// p is below 10 to this power.
const DECADES: u32 = 19;
/// In the order in which they are painted.
const PAINTS: [(&str, &str); 3] = [("planned", "#b9cdea"), ("reserved", "#e3a008"), ("searched", "#2563c4")];

/// What one panel shows.
#[non_exhaustive]
pub struct Layers {
    pub levels: Levels,
    pub searched: Ground,
    pub reserved: Ground,
    pub planned: Ground,
}

/// With as many panels side by side as fit the width.
pub fn picture(panels: &[Layers], width: u32) -> String {
    let across = (width / LEAST_PANEL_WIDTH).clamp(1, panels.len().max(1) as u32);
    let height = LEGEND_HEIGHT + PANEL_HEIGHT * (panels.len() as u32).div_ceil(across);
    let key = |(at, (name, colour)): (u32, &(&str, &str))| {
        let x = LEFT + 85 * at;
        format!(
            r#"<rect class="{name}" fill="{colour}" x="{x}" y="6" width="10" height="10"/>{}"#,
            text(x + 14, 15, "start", name)
        )
    };
    let placed = |(at, layers): (u32, &Layers)| {
        let (x, y) = (at % across * (width / across), LEGEND_HEIGHT + at / across * PANEL_HEIGHT);
        format!("<g transform=\"translate({x} {y})\">{}</g>\n", layers.panel(width / across))
    };
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
         role=\"img\" font-family=\"sans-serif\" font-size=\"12\" fill=\"#555\">\n<title>The levels that are searched, \
         reserved and planned, against the largest prime factor p of d</title>\n\
         <rect class=\"paper\" width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n{}\n{}</svg>\n",
        String::from_iter((0..).zip(PAINTS.iter().rev()).map(key)),
        String::from_iter((0..).zip(panels).map(placed)),
    )
}

impl Layers {
    fn grounds(&self) -> [&Ground; PAINTS.len()] {
        [&self.planned, &self.reserved, &self.searched]
    }

    /// From the first level that has a pair to just past the deepest, in four even steps.
    fn shown(&self) -> Range<Level> {
        let first = self.levels.shallowest();
        let ends = self.grounds().into_iter().flat_map(Ground::patches).map(|patch| patch.levels.end);
        first..first + (ends.max().unwrap_or(0).saturating_sub(first) + 1).next_multiple_of(4).max(8)
    }

    fn panel(&self, width: u32) -> String {
        let (shown, wide, high) = (self.shown(), width - LEFT - RIGHT, PANEL_HEIGHT - TOP - BOTTOM);
        let x = |decades: f64| LEFT + (f64::from(wide) * decades / f64::from(DECADES)) as u32;
        let y = |level: Level| {
            TOP + high - high * u32::from(level.saturating_sub(shown.start)) / shown.len() as u32
        };
        let mut svg = text(LEFT, 14, "start", &format!("k = {}: level against p", self.levels.k()));
        for level in (shown.start..=shown.end).step_by(shown.len() / 4) {
            let (y, right) = (y(level), LEFT + wide);
            svg += &format!(r##"<line stroke="#ddd" x1="{LEFT}" x2="{right}" y1="{y}" y2="{y}"/>"##);
            svg += &text(LEFT - 5, y + 4, "end", &level.to_string());
        }
        for power in (0..DECADES).step_by(3) {
            let label = format!(r#"10<tspan dy="-5" font-size="9">{power}</tspan>"#);
            svg += &text(x(power.into()), TOP + high + 18, "middle", if power == 0 { "1" } else { &label });
        }
        for (ground, (name, colour)) in self.grounds().into_iter().zip(PAINTS) {
            // However thin, a patch gets a pixel.
            let outline = |Patch { primes, levels, .. }: &Patch| {
                let [left, right] = [primes.start, primes.end].map(|p| x((p as f64).log10()));
                let [low, high] = [levels.start, levels.end].map(y);
                format!("M{left} {low}V{high}H{}V{low}Z", right.max(left + 1))
            };
            let path = String::from_iter(BTreeSet::from_iter(ground.patches().iter().map(outline)));
            svg.extend(
                (!path.is_empty()).then(|| format!(r#"<path class="{name}" fill="{colour}" d="{path}"/>"#)),
            );
        }
        svg
    }
}

/// `markup` is never a user's.
fn text(x: u32, y: u32, anchor: &str, markup: &str) -> String {
    format!(r#"<text x="{x}" y="{y}" text-anchor="{anchor}">{markup}</text>"#)
}
