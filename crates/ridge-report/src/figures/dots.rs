//! One number for each gas, where a single temperature leaves no line to draw.

use maud::html;

use super::axis::{Axis, CHARACTER};
use super::bound;
use super::chart::{BOTTOM, COLOURS, FONT, Mark, TOP, WIDTH, frame, shortened};
use crate::claim::Claim;

/// In pixels: room for the names on the left, and at least as much for the values on the right.
const MARGIN: f64 = 96.0;
const GAP: f64 = 8.0;

pub(super) struct Dot<'a> {
    pub name: &'a str,
    pub claim: Claim<'a>,
    /// A bound that it cannot pass.
    pub limit: Option<f64>,
}

/// A row for each, along a logarithmic axis that includes any `origin`.
pub(super) fn draw(description: &str, label: &str, dots: &[Dot], origin: Option<f64>) -> String {
    let shown = dots.iter().flat_map(|dot| Mark::of(0.0, dot.claim).reach(f64::INFINITY).into_iter().chain(dot.limit));
    let longest = dots.iter().map(|dot| dot.claim.short().chars().count()).max().unwrap_or(0);
    let right = WIDTH - MARGIN.max((GAP + CHARACTER * longest as f64).round());
    let x = Axis::new(label, true, shown.chain(origin), [MARGIN, right]);
    let (start, spacing) = (origin.map_or(MARGIN, |origin| x.pixel(origin)), (BOTTOM - TOP) / dots.len() as f64);
    let content = html! {
        g font-size=(FONT.min(0.8 * spacing)) {
            @for (index, dot) in dots.iter().enumerate() {
                @let (y, colour) = ((TOP + spacing * (index as f64 + 0.5)).round(), COLOURS[index % COLOURS.len()]);
                @match Mark::of(0.0, dot.claim) {
                    Mark::Value(point) => {
                        @let [_, value, low, high] = point.map(|each| x.pixel(each));
                        path stroke=(colour) stroke-width=(spacing.min(36.0) / 2.0) opacity="0.3" d={ "M" (start) " " (y) "H" (value) } {}
                        path stroke=(colour) stroke-width="2" d={ "M" (low) " " (y) "H" (high) } {}
                        circle cx=(value) cy=(y) r="4.5" fill=(colour) {}
                    }
                    Mark::Bound(_, range) => (bound::draw(range, &x, y, colour)),
                }
                @if let Some(limit) = dot.limit { path.limit stroke=(colour) d={ "M" (x.pixel(limit)) " " (y - 9.0) "v18" } {} }
                text x=(MARGIN - 6.0) y=(y + 4.0) text-anchor="end" { (shortened(dot.name)) }
                text x=(right + GAP) y=(y + 4.0) { (dot.claim.short()) }
            }
        }
    };
    frame(description, &x, &Axis::blank([BOTTOM, TOP]), content)
}
