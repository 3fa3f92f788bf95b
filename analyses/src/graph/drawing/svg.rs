//! A drawing as SVG. The font is of fixed width, so that the size of a text is known without it.

use std::fmt::Write;

use unicode_width::UnicodeWidthStr;

use super::layout::{self, Layout};
use super::{Drawing, PORT_COLOUR, PROCESS_COLOUR};

const FONT_SIZE: f64 = 13.0;
const LETTER_WIDTH: f64 = FONT_SIZE * 0.61;
const ROW_HEIGHT: f64 = 38.0;
const SHAPE_HEIGHT: f64 = 26.0;
/// Between a shape's text and its sides.
const PADDING: f64 = 10.0;
/// Between two columns, where lines change rows, and around the drawing.
const GAP: f64 = 26.0;

fn width(text: &str) -> f64 {
    text.width() as f64 * LETTER_WIDTH
}

fn text(x: f64, y: f64, text: &str) -> String {
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    format!("<text x=\"{x:.0}\" y=\"{y:.0}\">{text}</text>")
}

/// A layout in pixels.
struct Sheet {
    layout: Layout,
    /// Of each spot's shape or label.
    widths: Vec<f64>,
    /// Where each column starts, and where one more would.
    lefts: Vec<f64>,
    first_row: f64,
}

impl Sheet {
    fn new(drawing: &Drawing) -> Sheet {
        let edges: Vec<_> = drawing.arrows.iter().map(|arrow| (arrow.from, arrow.to)).collect();
        let layout = layout::arrange(drawing.shapes.len(), &edges);
        let mut widths: Vec<_> =
            drawing.shapes.iter().map(|shape| width(&shape.label) + 2.0 * PADDING).collect();
        widths.resize(layout.spots.len(), 0.0);
        for (route, arrow) in layout.routes.iter().zip(&drawing.arrows) {
            widths[route[1]] = width(&arrow.label);
        }
        let mut lefts = vec![0.0; layout.spots.iter().map(|spot| spot.column + 2).max().unwrap_or(1)];
        for (spot, &width) in layout.spots.iter().zip(&widths) {
            lefts[spot.column + 1] = width.max(lefts[spot.column + 1]);
        }
        let mut end = 0.0;
        for left in &mut lefts {
            end += *left + GAP;
            *left = end;
        }
        let first_row = layout.spots.iter().map(|spot| spot.row).fold(f64::INFINITY, f64::min);
        Sheet { layout, widths, lefts, first_row }
    }

    /// The left and right sides of a spot's column, and the height of its row.
    fn cell(&self, spot: usize) -> (f64, f64, f64) {
        let spot = &self.layout.spots[spot];
        let y = (spot.row - self.first_row) * ROW_HEIGHT + GAP;
        (self.lefts[spot.column], self.lefts[spot.column + 1] - GAP, y)
    }

    fn centre(&self, spot: usize) -> (f64, f64) {
        let (left, right, y) = self.cell(spot);
        ((left + right) / 2.0, y)
    }

    /// A line that is level within each column, and curves between them. It starts `drop` below the middle of
    /// its shape.
    fn path(&self, route: &[usize], drop: f64) -> String {
        let side = |spot: usize, sign: f64| self.centre(spot).0 + sign * self.widths[spot] / 2.0;
        let (_, mut x, mut y) = self.cell(route[0]);
        y += drop;
        let mut path = format!("M{:.0} {y:.0}H{x:.0}", side(route[0], 1.0));
        for (step, &spot) in route.iter().enumerate().skip(1) {
            let (left, right, next) = self.cell(spot);
            let is_end = step > 1 && step + 1 == route.len();
            // An arrow's head needs a level stretch.
            let (middle, level) = if is_end { (x + 8.0, left - 9.0) } else { (x + GAP / 2.0, left) };
            if (next - y).abs() >= 0.5 {
                let _ = write!(path, "C{middle:.0} {y:.0} {middle:.0} {next:.0} {level:.0} {next:.0}");
            }
            (x, y) = (if is_end { side(spot, -1.0) } else { right }, next);
            let _ = write!(path, "H{x:.0}");
        }
        if let [shape, _] = *route {
            let (_, right, back) = self.cell(shape);
            let (middle, below, back) = (right + GAP / 2.0 + 4.0, y + 9.0, back + 9.0);
            let _ = write!(path, "a4.5 4.5 0 0 1 0 9H{:.0}", right + GAP);
            let _ =
                write!(path, "C{middle:.0} {below:.0} {middle:.0} {back:.0} {:.0} {back:.0}", right + 9.0);
            let _ = write!(path, "H{:.0}", side(shape, 1.0));
        }
        path
    }
}

impl Drawing {
    pub fn svg(&self) -> String {
        let sheet = Sheet::new(self);
        let width = sheet.lefts[sheet.lefts.len() - 1];
        let height = (0..sheet.widths.len()).map(|spot| sheet.centre(spot).1).fold(0.0, f64::max) + GAP;
        // On white, so that it can be read on a dark page.
        let mut lines = vec![format!(
            r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0}" height="{height:.0}" viewBox="0 0 {width:.0} {height:.0}" font-family="monospace" font-size="{FONT_SIZE}" text-anchor="middle">
<rect width="100%" height="100%" fill="white"/>
<marker id="to" markerWidth="8" markerHeight="8" refX="8" refY="4" orient="auto"><path d="M0 1L8 4L0 7Z" fill="#444"/></marker>
<marker id="back" markerWidth="8" markerHeight="8" refX="0" refY="4" orient="auto"><path d="M8 1L0 4L8 7Z" fill="#444"/></marker>"##
        )];
        for (route, arrow) in sheet.layout.routes.iter().zip(&self.arrows) {
            let (x, y) = sheet.centre(route[1]);
            // A line that points back keeps clear of those that leave its shape.
            let (marker, drop) = match route[0] == arrow.from {
                true => ("marker-end=\"url(#to)\"", 0.0),
                false => ("marker-start=\"url(#back)\"", 8.0f64.copysign(y - sheet.centre(route[0]).1)),
            };
            lines.push(format!(
                r##"<path d="{}" fill="none" stroke="#444" {marker}/>"##,
                sheet.path(route, drop)
            ));
            lines.push(text(x, y - 5.0, &arrow.label));
        }
        for (spot, shape) in self.shapes.iter().enumerate() {
            let ((x, y), width) = (sheet.centre(spot), sheet.widths[spot]);
            let (left, top) = (x - width / 2.0, y - SHAPE_HEIGHT / 2.0);
            let (radius, colour) =
                if shape.is_port { (SHAPE_HEIGHT / 2.0, PORT_COLOUR) } else { (3.0, PROCESS_COLOUR) };
            lines.push(format!(
                r##"<rect x="{left:.0}" y="{top:.0}" width="{width:.0}" height="{SHAPE_HEIGHT}" rx="{radius}" fill="{colour}" stroke="#444"/>"##
            ));
            lines.push(text(x, y + FONT_SIZE / 3.0, &shape.label));
        }
        lines.join("\n") + "\n</svg>\n"
    }
}
