//! A drawing as SVG, in long strokes so that a plotter seldom lifts its pen.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Display, Formatter, Write};

use glam::Vec2;

use super::Drawing;

/// Points are written, and joined, to this fraction of a pixel.
const STEPS_PER_PIXEL: f64 = 1000.0;

/// In steps.
type Point = [i64; 2];

impl Drawing {
    /// An SVG document with the groups `hidden`, which is dashed, and `visible`. Segments that meet
    /// are joined into polylines, and one that is repeated in a group is drawn once.
    pub fn svg(&self, title: &str) -> String {
        Document { drawing: self, title }.to_string()
    }
}

struct Document<'a> {
    drawing: &'a Drawing,
    title: &'a str,
}

impl Display for Document<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let Drawing { visible, hidden, size } = self.drawing;
        let (width, height) = (size.x, size.y);
        write!(f, r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" "#)?;
        writeln!(f, r#"viewBox="0 0 {width} {height}" fill="none" stroke-linecap="round" stroke-linejoin="round">"#)?;
        f.write_str("<title>")?;
        write_escaped(f, self.title)?;
        writeln!(f, "</title>")?;
        write_group(f, "hidden", r#"stroke="gray" stroke-width="0.5" stroke-dasharray="4 3""#, hidden)?;
        write_group(f, "visible", r#"stroke="black" stroke-width="1""#, visible)?;
        writeln!(f, "</svg>")
    }
}

fn write_escaped(f: &mut Formatter, text: &str) -> fmt::Result {
    text.chars().try_for_each(|character| match character {
        '&' => f.write_str("&amp;"),
        '<' => f.write_str("&lt;"),
        '>' => f.write_str("&gt;"),
        '"' => f.write_str("&quot;"),
        // XML has no way to write most of these.
        '\0'..' ' | '\u{fffe}' | '\u{ffff}' => f.write_char(' '),
        _ => f.write_char(character),
    })
}

fn write_group(f: &mut Formatter, id: &str, style: &str, segments: &[[Vec2; 2]]) -> fmt::Result {
    writeln!(f, r#"<g id="{id}" {style}>"#)?;
    for polyline in polylines(segments) {
        f.write_str(r#"<polyline points=""#)?;
        for (index, point) in polyline.into_iter().enumerate() {
            let [x, y] = point.map(|steps| steps as f64 / STEPS_PER_PIXEL);
            write!(f, "{}{x},{y}", if index == 0 { "" } else { " " })?;
        }
        writeln!(f, r#""/>"#)?;
    }
    writeln!(f, "</g>")
}

fn polylines(segments: &[[Vec2; 2]]) -> Vec<Vec<Point>> {
    let snap = |point: Vec2| (point.as_dvec2() * STEPS_PER_PIXEL).round().as_i64vec2().to_array();
    // Each segment is here both ways round, so that those from one point are together.
    let mut undrawn: BTreeSet<[Point; 2]> = segments
        .iter()
        .map(|segment| segment.map(snap))
        .filter(|[a, b]| a != b)
        .flat_map(|[a, b]| [[a, b], [b, a]])
        .collect();
    let mut degrees = BTreeMap::<Point, usize>::new();
    for &[point, _] in &undrawn {
        *degrees.entry(point).or_default() += 1;
    }

    // A stroke must end wherever an odd number of segments meet, so those are the places to start.
    let mut polylines = Vec::new();
    let mut odd: BTreeSet<_> = degrees.into_iter().filter(|(_, degree)| degree % 2 == 1).map(|entry| entry.0).collect();
    while let Some(mut pen) = odd.pop_first().or_else(|| undrawn.first().map(|segment| segment[0])) {
        let mut polyline = vec![pen];
        while let Some(&[_, next]) = undrawn.range([pen, [i64::MIN; 2]]..=[pen, [i64::MAX; 2]]).next() {
            undrawn.remove(&[pen, next]);
            undrawn.remove(&[next, pen]);
            polyline.push(next);
            pen = next;
        }
        odd.remove(&pen);
        polylines.push(polyline);
    }
    polylines
}
