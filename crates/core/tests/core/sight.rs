//! Rays and glances against every triangle in turn.

use bevy_sightline_core::geometry::{Bounds, Sides};
use bevy_sightline_core::occlusion::OcclusionBuffer;
use fastrand::Rng;
use glam::{Affine3A, DVec3, Vec3, vec3};

use crate::support::random::Random;
use crate::support::reference::Ray;
use crate::support::scene::Model;
use crate::support::shapes::{panel, rooms, soup, sphere, wall};

fn first_hit(model: &Model, origin: Vec3, direction: Vec3) -> Option<(f64, DVec3)> {
    let ray = Ray { origin: origin.as_dvec3(), direction: direction.as_dvec3() };
    let hits = model.faces().filter_map(|([a, b, c], _)| Some((ray.hit_triangle([a, b, c])?, (b - a).cross(c - a))));
    hits.filter(|hit| hit.0 >= 0.0).min_by(|a, b| a.0.total_cmp(&b.0))
}

#[test]
fn a_ray_meets_the_nearest_enabled_triangle() {
    let mut hits = 0;
    for seed in 0..12 {
        let rng = &mut Rng::with_seed(seed);
        let surfaces =
            vec![(rooms(rng, 2), Sides::Front), (soup(rng, 200, 6.0, 3.0), Sides::Back), (wall(9.0, 3), Sides::Both)];
        let center = rng.point(20.0);
        let mut model = Model::with_surfaces(surfaces).at(rng.transform(center));
        model.enabled[2] = seed % 2 == 0;
        for _ in 0..300 {
            let (origin, direction) = (center + rng.point(9.0), rng.point(1.0).normalize());
            let found = model.placed().cast_ray(origin, direction, f32::INFINITY);
            let Some((distance, normal)) = first_hit(&model, origin, direction) else {
                assert_eq!(found, None, "seed {seed}");
                continue;
            };
            let found = found.unwrap_or_else(|| panic!("seed {seed}: missed a hit at {distance}"));
            assert!((f64::from(found.distance) - distance).abs() < 1e-3, "seed {seed}: {found:?}, not {distance}");
            assert!(found.normal.as_dvec3().dot(normal.normalize()).abs() > 0.999 && found.normal.dot(direction) < 0.0);
            assert_eq!(model.placed().cast_ray(origin, direction, distance as f32 - 0.01), None);
            assert!(model.placed().blocks(origin, origin + direction * (distance as f32 + 0.01)) || distance < 0.01);
            assert!(!model.placed().blocks(origin, origin + direction * (distance as f32 - 0.01).max(0.0)));
            hits += 1;
        }
    }
    assert!(hits > 1000);
}

#[test]
fn no_ray_leaves_a_closed_shape_by_a_corner_or_an_edge() {
    let triangles = sphere(3.0, 24);
    let model = Model::new(triangles.clone(), Sides::Front);
    for [a, b, _] in triangles {
        for aim in [a, a.midpoint(b)] {
            assert!(model.placed().cast_ray(Vec3::ZERO, aim, 2.0).is_some(), "{aim}");
        }
    }
}

#[test]
fn a_ray_that_is_not_finite_or_has_no_direction_meets_nothing() {
    let model = Model::new(sphere(3.0, 8), Sides::Both);
    for (origin, direction, limit) in [
        (Vec3::ZERO, Vec3::ZERO, 9.0),
        (Vec3::NAN, Vec3::X, 9.0),
        (Vec3::ZERO, Vec3::INFINITY, 9.0),
        (Vec3::ZERO, Vec3::X, f32::NAN),
        (Vec3::ZERO, Vec3::X, -9.0),
    ] {
        assert_eq!(model.placed().cast_ray(origin, direction, limit), None);
    }
}

#[test]
fn a_hit_has_the_true_normal_at_any_scale() {
    for scale in [1e-25, 1e25] {
        let model = Model::new(wall(1.0, 1), Sides::Front).at(Affine3A::from_scale(Vec3::splat(scale)));
        let hit = model.placed().cast_ray(Vec3::Z * scale, vec3(0.5, 0.0, -1.0) * scale, 2.0).unwrap();
        assert!(hit.normal.abs_diff_eq(Vec3::Z, 1e-6) && (hit.distance - 1.0).abs() < 1e-6, "{hit:?}");
    }
}

#[test]
fn a_glance_finds_a_box_through_a_slit_that_misses_its_centre_and_corners() {
    let half = |from: f32, width: f32| panel(vec3(from, -50.0, 0.0), Vec3::X * width, Vec3::Y * 100.0);
    let mut buffer = OcclusionBuffer::default();
    for (side, size) in [(1.0, 1.0), (-1.0, 1.0), (1.0, 4.0)] {
        let target = Bounds::from_center(Vec3::Z * -4.1 * side, Vec3::splat(size)).into();
        for slit in [0.0, 0.02] {
            let model = Model::new([half(-50.0, 50.1), half(0.1 + slit, 50.0)].concat(), Sides::Front);
            assert_eq!(buffer.glance(Vec3::Z * side, &target, 1, |_| model.placed()), slit > 0.0, "{side} {size}");
        }
    }
}
