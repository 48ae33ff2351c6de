//! Writes placed vertices and their edges as SVG. A graph's text only ever becomes character data.

use std::collections::{BTreeSet, HashMap};

use super::layout::{Point, distance};

const RADIUS: f64 = 14.0;
const MARGIN: f64 = 90.0;
const LEGEND_WIDTH: f64 = 200.0;
const LEGEND_ROW: f64 = 22.0;
const CAPTION_CHARS: usize = 22;
/// With more edges than this, their labels would hide the picture, and show only on hovering.
const MAX_LABELLED_EDGES: usize = 60;
/// Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
const PALETTE: [&str; 7] = [
    "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442",
];

const DEFINITIONS: &str = r##"<style>
text{font:12px sans-serif;fill:#222}
.caption,.label{text-anchor:middle}
.label{font-size:10px;fill:#555}
.halo{fill:#fff;stroke:#fff;stroke-width:3px;stroke-linejoin:round}
.edge{fill:none;stroke:#8a9099;marker-end:url(#head)}
</style>
<marker id="head" viewBox="0 0 10 10" refX="9" refY="5" markerWidth="8" markerHeight="8" orient="auto"><path d="M0 1L10 5L0 9z" fill="#8a9099"/></marker>
"##;

pub struct DrawnVertex {
    pub id: String,
    /// All labels, joined.
    pub label: String,
    pub caption: String,
    pub is_centre: bool,
}

/// The edges of one label from one vertex to another, which are given by their index.
pub struct DrawnEdge {
    pub from: usize,
    pub to: usize,
    pub label: String,
    pub count: i64,
}

pub fn render(vertices: &[DrawnVertex], edges: &[DrawnEdge], points: &[Point]) -> String {
    let labels: BTreeSet<&str> = vertices
        .iter()
        .map(|drawn_vertex| drawn_vertex.label.as_str())
        .collect();
    let colours: HashMap<&str, String> = labels.iter().copied().zip((0..).map(colour)).collect();
    let has_labels = edges.len() <= MAX_LABELLED_EDGES;
    // The more labels there are, the more room each needs.
    let spread = match has_labels {
        true => (0.5 + edges.len() as f64 / 50.0).clamp(0.8, 1.4),
        false => 1.0,
    };
    let (points, [width, height]) = onto_page(points, spread);
    let height = height.max(LEGEND_ROW * (labels.len() + 2) as f64);
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width:.0}\" height=\"{height:.0}\" \
         viewBox=\"0 0 {width:.0} {height:.0}\">\n{DEFINITIONS}\
         <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n"
    );
    let mut texts = String::new();
    let opacity = (150.0 / edges.len().max(1) as f64).sqrt().clamp(0.2, 1.0);
    for (edge, (path, [x, y])) in edges.iter().zip(curves(edges, &points)) {
        let label = match edge.count {
            1 => edge.label.clone(),
            count => format!("{count} × {}", edge.label),
        };
        svg += &format!(
            "<path class=\"edge\" opacity=\"{opacity:.2}\" d=\"{path}\"><title>{}</title></path>\n",
            escape(&label)
        );
        if has_labels {
            texts += &text("label", [x, y + 3.0], &label);
        }
    }
    for (drawn_vertex, &[x, y]) in vertices.iter().zip(&points) {
        let (stroke, thickness) = if drawn_vertex.is_centre {
            ("#111", 3)
        } else {
            ("#fff", 1)
        };
        svg += &format!(
            "<circle class=\"vertex\" cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{RADIUS}\" fill=\"{}\" \
             stroke=\"{stroke}\" stroke-width=\"{thickness}\"><title>{} ({})</title></circle>\n",
            colours[drawn_vertex.label.as_str()],
            escape(&drawn_vertex.id),
            escape(&drawn_vertex.label),
        );
        texts += &text("caption", [x, y + RADIUS + 14.0], &drawn_vertex.caption);
    }
    for (label, row) in labels.iter().zip(1..) {
        let (y, fill) = (LEGEND_ROW * f64::from(row) + 6.0, &colours[label]);
        svg += &format!("<circle cx=\"24\" cy=\"{y}\" r=\"7\" fill=\"{fill}\"/>\n");
        let name = if label.is_empty() {
            "(no label)"
        } else {
            label
        };
        texts += &text("legend", [38.0, y + 4.0], name);
    }
    svg + &texts + "</svg>\n"
}

fn colour(index: usize) -> String {
    match PALETTE.get(index) {
        Some(colour) => (*colour).to_owned(),
        None => format!("hsl({},55%,{}%)", index * 137 % 360, 35 + index % 3 * 15),
    }
}

/// The points spread out and moved beside the legend, and the size of the page.
fn onto_page(points: &[Point], spread: f64) -> (Vec<Point>, Point) {
    let points: Vec<Point> = points.iter().map(|at| at.map(|x| x * spread)).collect();
    let extreme = |pick: fn(f64, f64) -> f64| {
        [0, 1].map(|axis| points.iter().map(|at| at[axis]).reduce(pick).unwrap_or(0.0))
    };
    let (low, high) = (extreme(f64::min), extreme(f64::max));
    let moved = |[x, y]: Point| {
        [
            x - low[0] + LEGEND_WIDTH + MARGIN / 2.0,
            y - low[1] + MARGIN,
        ]
    };
    let points = points.into_iter().map(moved).collect();
    (points, moved(high).map(|end| end + MARGIN))
}

/// The path of each arrow, and the place of its label. Arrows between the same two vertices fan out.
fn curves(edges: &[DrawnEdge], points: &[Point]) -> Vec<(String, Point)> {
    let pair = |edge: &DrawnEdge| (edge.from.min(edge.to), edge.from.max(edge.to));
    let (mut totals, mut drawn) = (HashMap::new(), HashMap::new());
    for edge in edges {
        *totals.entry(pair(edge)).or_insert(0.0) += 1.0;
    }
    let curve = |edge: &DrawnEdge| {
        let count = drawn.entry(pair(edge)).or_insert(0.0);
        let rank = std::mem::replace(count, *count + 1.0);
        if edge.from == edge.to {
            return self_loop(points[edge.from], rank);
        }
        let side = if edge.from < edge.to { 1.0 } else { -1.0 };
        let bend = side * 36.0 * (rank - (totals[&pair(edge)] - 1.0) / 2.0);
        arc(points[edge.from], points[edge.to], bend)
    };
    edges.iter().map(curve).collect()
}

fn arc(from: Point, to: Point, bend: f64) -> (String, Point) {
    let length = distance(from, to).max(1.0);
    let normal = [(to[1] - from[1]) / length, (from[0] - to[0]) / length];
    let control @ [cx, cy] = [0, 1].map(|axis| (from[axis] + to[axis]) / 2.0 + bend * normal[axis]);
    let rim = |centre: Point| {
        let share = (RADIUS + 1.0) / distance(centre, control).max(1.0);
        [0, 1].map(|axis| centre[axis] + share * (control[axis] - centre[axis]))
    };
    let ([ax, ay], [bx, by]) = (rim(from), rim(to));
    let path = format!("M{ax:.1} {ay:.1}Q{cx:.1} {cy:.1} {bx:.1} {by:.1}");
    // Side by side, the labels of a fan would cover each other.
    let t = (0.5 + bend / 200.0).clamp(0.2, 0.8);
    let u = 1.0 - t;
    let along = |axis: usize| u * u * from[axis] + 2.0 * u * t * control[axis] + t * t * to[axis];
    (path, [0, 1].map(along))
}

fn self_loop([x, y]: Point, rank: f64) -> (String, Point) {
    let (reach, start) = (44.0 + 18.0 * rank, y - RADIUS + 1.0);
    let (left, right, top) = (x - 0.7 * reach, x + 0.7 * reach, start - reach);
    let (a, b) = (x - 7.0, x + 7.0);
    let path =
        format!("M{a:.1} {start:.1}C{left:.1} {top:.1} {right:.1} {top:.1} {b:.1} {start:.1}");
    (path, [x, start - 0.75 * reach - 6.0])
}

/// Text over a white copy of itself, which keeps it readable where edges cross it.
fn text(class: &str, [x, y]: Point, content: &str) -> String {
    let mut shown: String = content.chars().take(CAPTION_CHARS).collect();
    if shown.len() < content.len() {
        shown.push('…');
    }
    let rest = format!("x=\"{x:.1}\" y=\"{y:.1}\">{}</text>", escape(&shown));
    format!(
        "<text class=\"{class} halo\" aria-hidden=\"true\" {rest}<text class=\"{class}\" {rest}\n"
    )
}

fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for character in text.chars() {
        match character {
            '&' => escaped += "&amp;",
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '\t' | '\n' | '\r' => escaped.push(' '),
            // XML has no way to write these.
            '\0'..='\u{1f}' | '\u{fffe}' | '\u{ffff}' => escaped.push('\u{fffd}'),
            _ => escaped.push(character),
        }
    }
    escaped
}
