//! A drawing as SVG. The font is of fixed width, so that the size of a text is known without it.

use unicode_width::UnicodeWidthStr;

use super::layout::{self, Layout};
use super::{BACKED_UP_COLOUR, Drawing};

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
struct Geometry {
    layout: Layout,
    /// Of each vertex's shape or label.
    widths: Vec<f64>,
    /// Where each column starts, and where one more would.
    lefts: Vec<f64>,
    first_row: f64,
}

/// The sides of a vertex's column, and the height of its row.
struct Cell {
    left: f64,
    right: f64,
    y: f64,
}

impl Geometry {
    fn new(drawing: &Drawing) -> Geometry {
        let edges: Vec<_> = drawing.arrows.iter().map(|arrow| (arrow.from, arrow.to)).collect();
        let layout = layout::arrange(drawing.shapes.len(), &edges);
        let mut widths: Vec<_> =
            drawing.shapes.iter().map(|shape| width(&shape.label) + 2.0 * PADDING).collect();
        widths.resize(layout.vertices.len(), 0.0);
        for (route, arrow) in layout.routes.iter().zip(&drawing.arrows) {
            widths[route[1]] = width(&arrow.label);
        }
        let mut column_widths = vec![0.0; layout.column_count()];
        for (vertex, &width) in layout.vertices.iter().zip(&widths) {
            column_widths[vertex.column] = width.max(column_widths[vertex.column]);
        }
        let mut left = GAP;
        let mut lefts = vec![left];
        for width in column_widths {
            left += width + GAP;
            lefts.push(left);
        }
        let first_row = layout.vertices.iter().map(|vertex| vertex.row).fold(f64::INFINITY, f64::min);
        Geometry { layout, widths, lefts, first_row }
    }

    fn cell(&self, vertex: usize) -> Cell {
        let vertex = &self.layout.vertices[vertex];
        Cell {
            left: self.lefts[vertex.column],
            right: self.lefts[vertex.column + 1] - GAP,
            y: (vertex.row - self.first_row) * ROW_HEIGHT + GAP,
        }
    }

    fn centre(&self, vertex: usize) -> (f64, f64) {
        let Cell { left, right, y } = self.cell(vertex);
        ((left + right) / 2.0, y)
    }

    fn left_side(&self, shape: usize) -> f64 {
        self.centre(shape).0 - self.widths[shape] / 2.0
    }

    fn right_side(&self, shape: usize) -> f64 {
        self.centre(shape).0 + self.widths[shape] / 2.0
    }

    /// A line that is level within each column, and curves between them. It starts `offset` below the middle of
    /// its shape.
    fn path(&self, route: &[usize], offset: f64) -> String {
        let start = self.cell(route[0]);
        let (mut x, mut y) = (start.right, start.y + offset);
        let mut path = format!("M{:.0} {y:.0}H{x:.0}", self.right_side(route[0]));
        for (step, &vertex) in route.iter().enumerate().skip(1) {
            let next = self.cell(vertex);
            let is_end = step > 1 && step + 1 == route.len();
            // An arrow's head needs a level stretch.
            let (bend, level) = if is_end { (x + 8.0, next.left - 9.0) } else { (x + GAP / 2.0, next.left) };
            if (next.y - y).abs() >= 0.5 {
                path += &curve(y, bend, level, next.y);
            }
            x = if is_end { self.left_side(vertex) } else { next.right };
            y = next.y;
            path += &format!("H{x:.0}");
        }
        if let [shape, _label] = *route {
            // An edge from a node to itself turns round after its label, and comes back 9 pixels lower.
            path += &format!("a4.5 4.5 0 0 1 0 9H{:.0}", start.right + GAP);
            path += &curve(y + 9.0, start.right + GAP / 2.0 + 4.0, start.right + 9.0, start.y + 9.0);
            path += &format!("H{:.0}", self.right_side(shape));
        }
        path
    }
}

/// An S from the current point, at the height `from_y`, to `(to_x, to_y)`. Both control points are at `bend_x`.
fn curve(from_y: f64, bend_x: f64, to_x: f64, to_y: f64) -> String {
    format!("C{bend_x:.0} {from_y:.0} {bend_x:.0} {to_y:.0} {to_x:.0} {to_y:.0}")
}

impl Drawing {
    pub fn svg(&self) -> String {
        let geometry = Geometry::new(self);
        let width = geometry.lefts[geometry.lefts.len() - 1];
        let height =
            (0..geometry.widths.len()).map(|vertex| geometry.cell(vertex).y).fold(0.0, f64::max) + GAP;
        // On white, so that it can be read on a dark page.
        let mut lines = vec![format!(
            r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0}" height="{height:.0}" viewBox="0 0 {width:.0} {height:.0}" font-family="monospace" font-size="{FONT_SIZE}" text-anchor="middle">
<rect width="100%" height="100%" fill="white"/>
<marker id="to" markerWidth="8" markerHeight="8" refX="8" refY="4" orient="auto"><path d="M0 1L8 4L0 7Z" fill="#444"/></marker>
<marker id="back" markerWidth="8" markerHeight="8" refX="0" refY="4" orient="auto"><path d="M8 1L0 4L8 7Z" fill="#444"/></marker>"##
        )];
        for (route, arrow) in geometry.layout.routes.iter().zip(&self.arrows) {
            let (x, y) = geometry.centre(route[1]);
            // A line that points back keeps clear of those that leave its shape.
            let (marker, offset) = if route[0] == arrow.from {
                ("marker-end=\"url(#to)\"", 0.0)
            } else {
                ("marker-start=\"url(#back)\"", 8.0f64.copysign(y - geometry.cell(route[0]).y))
            };
            let stroke = if arrow.is_backed_up { BACKED_UP_COLOUR } else { "#444" };
            lines.push(format!(
                r#"<path d="{}" fill="none" stroke="{stroke}" {marker}/>"#,
                geometry.path(route, offset)
            ));
            lines.push(text(x, y - 5.0, &arrow.label));
        }
        for (vertex, shape) in self.shapes.iter().enumerate() {
            let (x, y) = geometry.centre(vertex);
            let width = geometry.widths[vertex];
            let (left, top) = (x - width / 2.0, y - SHAPE_HEIGHT / 2.0);
            let (radius, colour) = (if shape.is_port { SHAPE_HEIGHT / 2.0 } else { 3.0 }, &shape.colour);
            lines.push(format!(
                r##"<rect x="{left:.0}" y="{top:.0}" width="{width:.0}" height="{SHAPE_HEIGHT}" rx="{radius}" fill="{colour}" stroke="#444"/>"##
            ));
            lines.push(text(x, y + FONT_SIZE / 3.0, &shape.label));
        }
        lines.join("\n") + "\n</svg>\n"
    }
}
