//! The mark of a bound: a ring at each end that is known, and an arrow towards each that is not.

use maud::{Markup, html};
use ridge_api::prediction::Range;

use super::axis::Axis;

/// In pixels.
const ARROW: f64 = 28.0;
const HEAD: f64 = 5.0;
const RING: f64 = 4.0;
/// An axis reaches this factor beyond a range's only end, to have room for the arrow.
const ROOM: f64 = 2.0;

/// What a logarithmic axis must include.
pub(super) fn reach(range: Range) -> impl Iterator<Item = f64> {
    [range.low.or(range.high.map(|high| high / ROOM)), range.high.or(range.low.map(|low| low * ROOM))]
        .into_iter()
        .flatten()
}

/// Along `axis`, at the pixel `across` of the other one. With no end known it spans the whole axis.
pub(super) fn draw(range: Range, axis: &Axis, across: f64, colour: &str) -> Markup {
    let [start, end] = axis.pixels;
    let upwards = (end - start).signum();
    let point = |along: f64, aside: f64| if upwards < 0.0 { (across + aside, along) } else { (along, across + aside) };
    let place = |along: f64, aside: f64| format!("{:.1} {:.1}", point(along, aside).0, point(along, aside).1);
    let known = [range.low, range.high].map(|own| own.map(|own| axis.pixel(own)));
    let tip = |from: f64, direction: f64| (from + direction * ARROW).clamp(start.min(end), start.max(end));
    let low = known[0].or(known[1].map(|high| tip(high, -upwards))).unwrap_or(start);
    let high = known[1].or(known[0].map(|low| tip(low, upwards))).unwrap_or(end);
    html! {
        g.bound fill="none" stroke=(colour) stroke-width="1.6" {
            path stroke-dasharray=[(known == [None; 2]).then_some("2 4")] d={ "M" (place(low, 0.0)) "L" (place(high, 0.0)) } {}
            @for (pixel, known, inwards) in [(low, known[0], upwards), (high, known[1], -upwards)] {
                @if known.is_some() {
                    circle cx=(point(pixel, 0.0).0) cy=(point(pixel, 0.0).1) r=(RING) {}
                } @else {
                    @let back = pixel + inwards * HEAD;
                    path.arrow d={ "M" (place(back, -HEAD)) "L" (place(pixel, 0.0)) "L" (place(back, HEAD)) } {}
                }
            }
        }
    }
}
