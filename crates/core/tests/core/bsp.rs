use bevy_sightline_core::bsp::{Bsp, Order, Piece, clusters};
use bevy_sightline_core::geometry::{Bounds, Polygon, View};
use fastrand::Rng;
use glam::{Affine3A, DVec4, Quat, Vec3, uvec2, vec3};

use crate::support::random::Random;
use crate::support::reference::{CENTER, Ray, pixels};
use crate::support::shapes::{Triangle, grid, moved, rooms, soup, sphere, wall};

fn walk(bsp: &Bsp, eye: DVec4, order: Order) -> Vec<&Piece> {
    let mut pieces = Vec::new();
    bsp.walk(eye, order, |_| true, |piece| pieces.push(piece));
    pieces
}

fn hit(ray: Ray, piece: &Piece) -> Option<f64> {
    let (&apex, rest) = piece.polygon.corners().split_first()?;
    rest.array_windows().find_map(|&[b, c]| ray.hit_triangle([apex, b, c]))
}

/// Builds the tree, and checks that each triangle's pieces lie in it and add up to it.
#[track_caller]
fn build(triangles: &[Triangle]) -> Bsp {
    let bsp = Bsp::new(triangles.iter().copied()).unwrap();
    let mut areas = vec![0.0; triangles.len()];
    for piece in bsp.pieces() {
        let source = Polygon::from(triangles[piece.source as usize]);
        assert_eq!(Some(piece.plane), source.plane());
        assert!(source.bounds().contains(&piece.polygon.bounds()) && bsp.bounds().contains(&piece.polygon.bounds()));
        areas[piece.source as usize] += piece.polygon.area();
    }
    for (&triangle, area) in triangles.iter().zip(areas) {
        let whole = Some(Polygon::from(triangle).area()).filter(|area| area.is_finite()).unwrap_or(0.0);
        assert!((area - whole).abs() <= 1e-9 * whole + 1e-13, "{area} is left of {whole} in {triangle:?}");
    }
    bsp
}

#[track_caller]
fn assert_ordered(bsp: &Bsp, rng: &mut Rng) {
    let mut pairs = 0;
    for _ in 0..4 {
        let (eye, target, size) = (rng.point(12.0), rng.point(1.0), uvec2(12, 12));
        let views =
            [View::perspective(eye, target, 1.0, 0.01, size), View::orthographic(eye, target, 9.0, -30.0, 30.0, size)];
        for view in views.map(Result::unwrap) {
            for (order, sign) in [(Order::FrontToBack, 1.0), (Order::BackToFront, -1.0)] {
                let pieces = walk(bsp, view.eye(), order);
                assert_eq!(pieces.len(), bsp.pieces().len());
                for ray in pixels(&view).filter_map(|pixel| Ray::through(&view, pixel.as_dvec2() + CENTER)) {
                    let hits: Vec<_> = pieces.iter().filter_map(|&piece| Some((hit(ray, piece)?, piece))).collect();
                    for [(first, a), (second, b)] in hits.array_windows() {
                        // Surfaces that single precision cannot tell apart have no order.
                        let slant = [a, b].map(|piece| piece.plane.normal.dot(ray.direction).abs());
                        let overtaken = (first - second) * sign * slant[0].min(slant[1]);
                        assert!(overtaken < 1e-5, "{order:?}: {first} comes before {second}");
                        pairs += 1;
                    }
                }
            }
        }
    }
    assert!(pairs > 0);
}

#[test]
fn orders_crossing_triangles() {
    for seed in 0..6 {
        let rng = &mut Rng::with_seed(seed);
        assert_ordered(&build(&soup(rng, 120, 4.0, 6.0)), rng);
    }
}

#[test]
fn a_point_is_painted_after_what_is_behind_it() {
    let rng = &mut Rng::with_seed(0);
    let bsp = build(&soup(rng, 120, 4.0, 6.0));
    let mut hits = 0;
    for _ in 0..200 {
        let (origin, point) = (rng.point(8.0).as_dvec3(), rng.point(4.0).as_dvec3());
        let (eye, ray) = (origin.extend(1.0), Ray { origin, direction: (point - origin).normalize() });
        let before = bsp.painted_before(eye, point);
        for (place, piece) in walk(&bsp, eye, Order::BackToFront).into_iter().enumerate() {
            if let Some(distance) = hit(ray, piece).filter(|&distance| distance > 0.0) {
                assert_eq!(place < before, distance > origin.distance(point));
                hits += 1;
            }
        }
    }
    assert!(hits > 100);
}

#[test]
fn orders_rooms() {
    let rng = &mut Rng::with_seed(0);
    let level = rooms(rng, 2);
    assert_ordered(&build(&level), rng);
    assert_ordered(&build(&moved(&level, Affine3A::from_quat(rng.rotation()))), rng);
}

#[test]
fn a_sphere_of_100_000_faces_builds_a_shallow_tree() {
    let triangles = sphere(10.0, 160);
    let bsp = build(&triangles);
    assert!(triangles.len() > 100_000 && bsp.pieces().len() < 3 * triangles.len());

    // A chain of faces would ask about every one on the way to the last.
    for triangle in triangles.iter().step_by(5001) {
        let (spot, mut asked) = (Polygon::from(*triangle).center().as_vec3(), 0);
        let wanted = |bounds: &Bounds| {
            asked += 1;
            bounds.distance(spot) == 0.0
        };
        bsp.walk(DVec4::W, Order::FrontToBack, wanted, |_| {});
        assert!(asked < 500, "{asked} nodes lie on the way to {spot}");
    }
}

#[test]
fn loses_no_area_of_awkward_triangles() {
    for seed in 0..4 {
        let rng = &mut Rng::with_seed(seed);
        let slivers = soup(rng, 100, 4.0, 8.0).into_iter().map(|[a, b, _]| [a, b, a.midpoint(b) + rng.point(1e-6)]);
        let mut triangles: Vec<_> = slivers.collect();
        let [a, b, c] = soup(rng, 1, 1.0, 5.0)[0];
        triangles.extend([[a, a, a], [a, b, b], [c, b, a]]);
        triangles.extend([[a, b, c]; 50]);
        for layer in 0..8 {
            let nearly_coplanar =
                Affine3A::from_rotation_translation(Quat::from_scaled_axis(rng.point(1e-6)), rng.point(1e-6));
            triangles.extend(moved(&wall(4.0, 1 + layer % 3), nearly_coplanar));
        }
        for (row, cells) in [(0.0, 3), (1.0, 7)] {
            triangles.extend(grid(cells, 1, |u, v| vec3(5.0 * u, row + v, u + 1.0)));
        }
        assert_ordered(&build(&moved(&triangles, Affine3A::from_quat(rng.rotation()))), rng);
    }
}

#[test]
fn skips_corners_that_are_not_finite() {
    let [a, b, c] = [Vec3::X, Vec3::Y, Vec3::Z];
    let bsp = build(&[[a, b, Vec3::NAN], [a, b, c], [Vec3::INFINITY, b, c], [a, Vec3::NEG_INFINITY, Vec3::INFINITY]]);
    assert_eq!(Vec::from_iter(bsp.pieces().iter().map(|piece| piece.source)), [1]);
}

#[test]
fn an_empty_tree_has_nothing_to_walk() {
    let bsp = build(&[]);
    assert!(bsp.bounds().is_empty() && walk(&bsp, DVec4::W, Order::FrontToBack).is_empty());
}

#[test]
fn coplanar_pieces_come_together_in_the_order_of_the_input() {
    let triangles = wall(5.0, 100);
    let bsp = build(&triangles);
    let sources = walk(&bsp, DVec4::ONE, Order::BackToFront).into_iter().map(|piece| piece.source);
    assert!(sources.eq(0..triangles.len() as u32));
}

#[test]
fn a_walk_passes_over_unwanted_subtrees_only() {
    let bsp = build(&rooms(&mut Rng::with_seed(0), 4));
    let wanted = |bounds: &Bounds| bounds.distance(vec3(6.0, 0.0, 6.0)) < 2.0;
    let mut visited = Vec::new();
    bsp.walk(DVec4::W, Order::FrontToBack, wanted, |piece| visited.push(piece));
    assert!(visited.len() < bsp.pieces().len() / 2);
    let count = |pieces: Vec<&Piece>| pieces.iter().filter(|piece| wanted(&piece.polygon.bounds())).count();
    assert_eq!(count(visited), count(bsp.pieces().iter().collect()));
}

#[test]
fn clusters_hold_each_triangle_once_and_keep_distant_ones_apart() {
    let rng = &mut Rng::with_seed(0);
    let islands = [Vec3::ZERO, Vec3::X * 100.0]
        .map(|at| soup(rng, 20, 1.0, 0.5).into_iter().map(move |it| it.map(|corner| corner + at)));
    let islands: Vec<_> = islands.into_iter().flatten().collect();
    for group in clusters(&islands, 64, 0.0) {
        assert!(group.iter().all(|&index| index < 20) || group.iter().all(|&index| index >= 20));
    }

    let triangles = soup(rng, 5000, 30.0, 4.0);
    let groups = clusters(&triangles, 64, 0.0);
    assert!(groups.iter().all(|group| group.len() <= 64 && group.is_sorted()) && groups.len() < 5000 / 16);
    let mut all = groups.concat();
    all.sort_unstable();
    assert_eq!(all, Vec::from_iter(0..5000));
    assert_eq!(clusters(&triangles, 64, 100.0).len(), 1);
    assert_eq!(clusters(&[triangles[0]; 1000], 64, 0.0).len(), 1);
}

#[test]
fn a_distant_triangle_leaves_the_rest_in_order() {
    let pane = |z: f32, size: f32| [Vec3::X, Vec3::Y, Vec3::NEG_ONE].map(|corner| (corner * size).with_z(z));
    let tree = Bsp::new([pane(2.0, 1.0), pane(0.0, 1.0), pane(-1e9, 1e3), pane(1.0, 1.0)]).unwrap();
    let mut sources = Vec::new();
    tree.walk(DVec4::Z, Order::BackToFront, |_| true, |piece| sources.push(piece.source));
    assert_eq!(sources, [2, 1, 3, 0]);
}
