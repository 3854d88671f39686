use super::*;

fn from_above(triangles: impl IntoIterator<Item = [Vec3; 3]>) -> Picture {
    let view = View::orthographic(Vec3::Z * 9.0, Vec3::ZERO, 2.0, 0.1, 20.0, SIZE).unwrap();
    let scene = scene_of(triangles, Sides::Both);
    let picture = draw(Method::ScanLine, &scene, &view, Options::default());
    assert!(picture.ids().iter().eq(brute_force(&scene, &view, true).iter().map(|(id, _)| id)));
    picture
}

/// Fills the view, at a height that changes along x.
fn sheet(height: f32, slope: f32) -> [Vec3; 3] {
    [(-4.0, -2.0), (4.0, -2.0), (0.0, 4.0)].map(|(x, y)| vec3(x, y, height + slope * x))
}

#[test]
fn faces_that_only_touch_need_no_depth_tests() {
    let hills = shapes::grid(9, 7, |u, v| vec3(1.913 * u - 0.9, 1.737 * v - 0.8, (9.0 * u * v).sin()));
    let counters = *from_above(hills).counters();
    assert!(counters.pixels_painted > 10_000);
    assert_eq!((counters.depth_tests, counters.splits), (0, 0));
}

#[test]
fn an_overlap_costs_one_test_a_line() {
    let counters = *from_above([sheet(0.0, 0.3), sheet(1.0, 0.3)]).counters();
    assert_eq!((counters.depth_tests, counters.splits), (SIZE.y.into(), 0));
}

#[test]
fn spans_are_split_where_faces_cross() {
    let picture = from_above([sheet(0.0, -0.5), sheet(0.21, 0.0), sheet(0.0, 0.5)]);
    assert_eq!(picture.counters().splits, 2 * u64::from(SIZE.y));
}

#[test]
fn edges_are_reordered_only_where_they_cross() {
    let leaning =
        |x: f32, lean: f32, z| [vec3(x - lean, -2.0, z), vec3(x + 0.1 - lean, -2.0, z), vec3(x + lean, 2.0, z)];
    assert_eq!(from_above([leaning(-0.313, 0.51, 0.0), leaning(0.307, 0.51, 1.0)]).counters().reorderings, 0);
    assert!(
        (1..=4).contains(&from_above([leaning(0.013, 0.51, 0.0), leaning(0.007, -0.47, 1.0)]).counters().reorderings)
    );
}

#[test]
fn hundreds_of_edges_may_cross_between_two_lines() {
    from_above((0..300).map(|index| {
        let (x, z) = (index as f32 * 0.003_17 - 0.47, index as f32 * 0.01);
        [vec3(x, -0.9, z), vec3(x + 0.021, -0.9, z), vec3(-x, 0.9, z)]
    }));
}

#[test]
fn each_covered_pixel_is_painted_once() {
    let (scene, view) = tangle(2, false);
    let picture = draw(Method::ScanLine, &scene, &view, Options::default());
    assert_eq!(picture.counters().pixels_painted, picture.ids().iter().filter(|&&id| id != 0).count() as u64);
}
