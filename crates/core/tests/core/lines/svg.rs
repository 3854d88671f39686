use bevy_sightline_core::lines::Drawing;
use glam::{Vec3, vec3};

use super::{cube, draw, orthographic, perspective};
use crate::support::shapes::wall;

/// The points of each polyline in a group.
fn strokes<'a>(svg: &'a str, id: &str) -> Vec<Vec<&'a str>> {
    let group = svg.split_once(&format!(r#"<g id="{id}""#)).unwrap().1.split_once("</g>").unwrap().0;
    group.split(r#"points=""#).skip(1).map(|rest| rest.split_once('"').unwrap().0.split(' ').collect()).collect()
}

#[test]
fn a_square_is_one_closed_stroke() {
    let svg = draw(&orthographic(Vec3::Z, Vec3::ZERO), &wall(1.0, 1)).svg("");
    assert_eq!(strokes(&svg, "visible"), [["300,200", "300,400", "500,400", "500,200", "300,200"]]);
    assert!(strokes(&svg, "hidden").is_empty());
    assert!(svg.contains(r#"viewBox="0 0 800 600""#));
}

#[test]
fn a_box_takes_the_fewest_strokes() {
    let svg = draw(&perspective(vec3(3.0, 4.0, 5.0), Vec3::ZERO), &cube(Vec3::ZERO, 1.0)).svg("");
    for (id, segments) in [("visible", 9), ("hidden", 3)] {
        let strokes = strokes(&svg, id);
        assert_eq!(strokes.len(), 2);
        assert_eq!(strokes.iter().map(|points| points.len() - 1).sum::<usize>(), segments);
    }
    assert!(svg.lines().all(|line| line.contains("dasharray") == line.contains(r#"id="hidden""#)));
}

#[test]
fn the_title_is_escaped() {
    let svg = Drawing::default().svg("<a> & \"é\"\0");
    assert!(svg.contains("<title>&lt;a&gt; &amp; &quot;é&quot; </title>"), "{svg}");
}
