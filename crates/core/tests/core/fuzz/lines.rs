use bevy_sightline_core::heights::Heights;
use bevy_sightline_core::lines::{Drawing, edges, outline};
use glam::{Vec2, Vec3};

use super::harness::fuzz;
use super::wild::Wild;

/// Returns whether something shows and something is hidden.
fn draw(wild: &mut Wild, faces: &[[Vec3; 3]], lines: &[[Vec3; 2]]) -> bool {
    let drawing = Drawing::new(&wild.view(2000), faces, lines);
    for end in drawing.visible.iter().chain(&drawing.hidden).flatten() {
        assert!(end.cmpge(Vec2::splat(-0.01)).all() && end.cmple(drawing.size.as_vec2() + 0.01).all(), "{end}");
    }
    let title = String::from_iter(wild.several(8, |wild| wild.rng.char(..'\u{100}')));
    let mut edited = drawing.clone();
    edited.visible.extend(wild.several(4, |wild| [wild.point().truncate(), wild.point().truncate()]));
    let svg = edited.svg(&title);
    let strokes = svg.split_once("</title>").expect("it has a title").1;
    assert!(!strokes.contains("NaN") && !strokes.contains("inf"));
    !drawing.visible.is_empty() && !drawing.hidden.is_empty()
}

#[test]
fn hidden_lines() {
    fuzz("lines", |wild| {
        let triangles = wild.mesh();
        let mut lines = outline(&triangles, &edges(&triangles, wild.between(0.0, 1.0)), wild.homogeneous());
        lines.extend(wild.several(10, |wild| [wild.point(), wild.point()]));
        draw(wild, &triangles, &lines)
    });
}

#[test]
fn heights() {
    fuzz("heights", |wild| {
        let (columns, rows) = (wild.count(16).saturating_add(1), wild.rng.usize(1..24));
        let Ok(heights) = Heights::from_fn(columns, rows, |_, _| wild.between(-1.0, 1.0)) else {
            assert!(Heights::new(columns, rows, vec![0.0; 4]).is_err());
            return false;
        };
        let corners = heights.cell(wild.count(16), wild.count(16)).into_iter().flatten().flatten();
        assert!(corners.max().is_none_or(|corner| (corner as usize) < columns * rows));

        let size = Vec3::new(wild.length(20.0), wild.length(5.0), wild.length(20.0));
        assert!(heights.points(size).iter().all(|point| point.is_finite()) || !size.is_finite());
        draw(wild, &heights.triangles(size), &heights.grid_lines(size))
    });
}
