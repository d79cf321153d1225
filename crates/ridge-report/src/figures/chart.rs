//! Line charts in SVG. Text and axes take the page's colour, so one figure serves light and dark pages; the plotting
//! crates fix their colours when they draw.

use maud::{Markup, html};
use ridge_api::result::Estimate;
use ridge_api::view::Figure;

use super::axis::{Axis, CHARACTER};

/// Okabe and Ito's palette, less its yellow and black. Each series also has its own marker and dashes.
pub(super) const COLOURS: [&str; 6] = ["#0f83c4", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9"];
const MARKERS: [&str; 4] =
    ["m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0", "m-3-3h6v6h-6z", "m0-4l4 7h-8z", "m0-4.5l4 4.5l-4 4.5l-4-4.5z"];
const DASHES: [&str; 5] = ["none", "7 3", "2 3", "9 3 2 3", "4 4"];
pub(super) const WIDTH: f64 = 520.0;
const HEIGHT: f64 = 350.0;
pub(super) const TOP: f64 = 8.0;
pub(super) const BOTTOM: f64 = HEIGHT - 46.0;
pub(super) const FONT: f64 = 13.0;
/// From the figure's left edge to the baseline of the vertical axis's label, and to where its marks may begin.
const LABEL: f64 = 14.0;
const BESIDE_LABEL: f64 = 30.0;
const LONGEST_NAME: usize = 10;

/// The axes round some content.
pub(super) fn frame(description: &str, x: &Axis, y: &Axis, content: Markup) -> String {
    let ([left, right], [bottom, top]) = (x.pixels, y.pixels);
    let svg = html! {
        svg xmlns="http://www.w3.org/2000/svg" viewBox={ "0 0 " (WIDTH) " " (HEIGHT) } role="img" aria-label=(printable(description))
            font-family="system-ui, sans-serif" font-size=(FONT) fill="currentColor" {
            @for (pixel, label) in x.ticks() {
                path d={ "M" (pixel) " " (top) "V" (bottom) } stroke="currentColor" opacity="0.12" {}
                text x=(pixel) y=(bottom + 20.0) text-anchor="middle" { (label) }
            }
            @for (pixel, label) in y.ticks() {
                path d={ "M" (left) " " (pixel) "H" (right) } stroke="currentColor" opacity="0.12" {}
                text x=(left - 6.0) y=(pixel + 4.0) text-anchor="end" { (label) }
            }
            (content)
            rect x=(left) y=(top) width=(right - left) height=(bottom - top) fill="none" stroke="currentColor" opacity="0.6" {}
            text x=((left + right) / 2.0) y=(bottom + 40.0) text-anchor="middle" { (printable(&x.label)) }
            text transform={ "translate(" (LABEL) " " ((top + bottom) / 2.0) ") rotate(-90)" } text-anchor="middle" { (printable(&y.label)) }
        }
    };
    svg.into_string()
}

/// XML has no way to write most control characters.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || c == '\u{fffe}' || c == '\u{ffff}', " ")
}

/// A gas's name, as far as a margin has room for it.
pub(super) fn shortened(name: &str) -> String {
    let name = printable(name);
    if name.chars().count() <= LONGEST_NAME {
        name
    } else {
        name.chars().take(LONGEST_NAME - 1).chain(['…']).collect()
    }
}

pub(super) struct Series {
    pub name: String,
    /// x, y, and the bounds of y's error band.
    pub points: Vec<[f64; 4]>,
    /// x and y of a bound that the points cannot pass.
    pub limit: Vec<[f64; 2]>,
}

impl Series {
    pub fn new(name: &str, points: impl Iterator<Item = [f64; 4]>) -> Self {
        Self { name: name.into(), points: points.collect(), limit: Vec::new() }
    }

    /// By rising x.
    pub fn sorted(mut self) -> Self {
        self.points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        self
    }
}

/// The errors are relative ones, so a band on a logarithmic axis is symmetric.
pub(super) fn banded(x: f64, y: Estimate) -> [f64; 4] {
    let factor = (y.error / y.value).min(5.0).exp();
    [x, y.value, y.value / factor, y.value * factor]
}

/// `draw` gets the caption, to describe the picture with.
pub(super) fn figure(name: &str, caption: String, draw: impl FnOnce(&str) -> String) -> Figure {
    Figure { name: name.into(), svg: draw(&caption), caption }
}

/// Each axis is a label, and whether it is logarithmic. With a `clip`, bands are cut off that far beyond the lines.
pub(super) fn lines(
    description: &str,
    x: (&str, bool),
    y: (&str, bool),
    series: &[Series],
    clip: Option<f64>,
) -> String {
    let points = || series.iter().flat_map(|series| &series.points);
    let reach = clip.unwrap_or(f64::INFINITY);
    let limits = series.iter().flat_map(|series| &series.limit).map(|limit| limit[1]);
    let shown = points().flat_map(|p| [p[2].max(p[1] - reach), p[3].min(p[1] + reach)]).chain(limits);
    let y = Axis::new(y.0, y.1, shown, [BOTTOM, TOP]);
    let widest = y.ticks().iter().map(|(_, text)| text.len()).max().unwrap_or(0);
    let left = (BESIDE_LABEL + CHARACTER * widest as f64).round();
    let x = Axis::new(x.0, x.1, points().map(|point| point[0]), [left, WIDTH - 112.0]);
    let spacing = ((BOTTOM - TOP) / series.len() as f64).min(19.0);
    let place = |point: &[f64; 4], k: usize| format!("{} {} ", x.pixel(point[0]), y.pixel(point[k]));
    let content = html! {
        @for (index, Series { name, points, limit }) in series.iter().enumerate() {
            @let (colour, marker, dashes) = (COLOURS[index % 6], MARKERS[index % 4], DASHES[index % 5]);
            @let row = 16.0 + index as f64 * spacing;
            polygon fill=(colour) stroke=(colour) opacity="0.22" points={ @for point in points { (place(point, 2)) } @for point in points.iter().rev() { (place(point, 3)) } } {}
            @if !limit.is_empty() {
                @let corners: Vec<String> = limit.iter().map(|[a, b]| format!("{} {} ", x.pixel(*a), y.pixel(*b))).collect();
                path.limit fill="none" stroke=(colour) stroke-width="0.9" d={ "M" (corners.concat()) @for corner in &corners { "M" (corner) "m-7 0h14" } } {}
            }
            polyline fill="none" stroke=(colour) stroke-width="1.8" stroke-dasharray=(dashes) points={ @for point in points { (place(point, 1)) } } {}
            path fill=(colour) d={ @for point in points { "M" (place(point, 1)) (marker) } "M" (WIDTH - 100.0) " " (row) (marker) } {}
            text x=(WIDTH - 91.0) y=(row + 4.0) font-size=(FONT.min(0.8 * spacing)) { (shortened(name)) }
        }
    };
    frame(description, &x, &y, content)
}
