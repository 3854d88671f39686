use bevy_sightline_core::geometry::{Bounds, Overlap, Plane};
use bevy_sightline_core::shadow::{FlatFaces, Projection, ShadowVolume};
use fastrand::Rng;
use glam::{DVec3, Vec3, dvec3};

use crate::support::random::Random;
use crate::support::shapes::{cuboid, moved, sphere, wall};

#[test]
fn a_lamp_over_the_ground_follows_the_textbook() {
    let (lamp, point) = (dvec3(1.0, 5.0, -2.0), dvec3(3.0, 2.0, 4.0));
    let ground = Plane::through(DVec3::ZERO, DVec3::Y).unwrap();
    let shadow = Projection::new(&ground, lamp.extend(1.0)).unwrap().matrix().project_point3(point);
    assert!(shadow.abs_diff_eq(lamp - (point - lamp) * lamp.y / (point.y - lamp.y), 1e-12) && shadow.y.abs() < 1e-12);
    for light in [DVec3::X.extend(1.0), DVec3::X.extend(0.0), DVec3::NEG_Y.extend(1.0), DVec3::NAN.extend(1.0)] {
        assert_eq!(Projection::new(&ground, light), None);
    }
}

#[test]
fn a_point_casts_exactly_when_it_is_between_the_light_and_the_plane() {
    let mut counts = [0; 2];
    for seed in 0..4000 {
        let rng = &mut Rng::with_seed(seed);
        let plane = Plane::through(rng.point(2.0).as_dvec3(), rng.point(1.0).as_dvec3()).unwrap();
        let (light, center) = (rng.point(5.0).as_dvec3().extend((seed % 2) as f64), rng.point(4.0));
        let caster = rng.oriented_box(center, 1.0);
        let point = caster
            .transform
            .transform_point3(caster.local.center() + caster.local.half_size() * rng.point(1.0))
            .as_dvec3();
        let Some(projection) = Projection::new(&plane, light) else { continue };

        let onwards = point * light.w - light.truncate();
        let distance = -plane.distance(point) / plane.normal.dot(onwards);
        let casts = distance > 0.0 && plane.distance(point) > 0.0;
        assert_eq!(projection.limits().iter().all(|limit| limit.dot(point.extend(1.0)) > 0.0), casts, "seed {seed}");
        if casts {
            let shadow = point + onwards * distance;
            assert!(
                projection.matrix().project_point3(point).abs_diff_eq(shadow, 1e-6 * (1.0 + distance)),
                "seed {seed}"
            );
            let volume = ShadowVolume::new(light, &caster);
            assert!(volume.planes().iter().all(|side| side.distance(shadow) > -1e-4 * (1.0 + distance)), "seed {seed}");
        }
        counts[usize::from(casts)] += 1;
    }
    assert!(counts.iter().all(|&count| count > 300));
}

#[test]
fn flat_faces_are_found_whole_and_a_smooth_ball_has_none() {
    let rng = &mut Rng::with_seed(0);
    let count = |triangles: Vec<[Vec3; 3]>| {
        let (faces, mut found) = (FlatFaces::new(triangles.into_iter().map(|corners| (corners, None))), Vec::new());
        faces.search(|_| Overlap::Partial, |triangle| found.push(faces.triangle(triangle).1));
        found.sort_unstable();
        found.dedup();
        found.len()
    };
    let transform = rng.transform(Vec3::splat(30.0));
    assert_eq!(count(moved(&cuboid(Bounds::from_center(Vec3::ZERO, Vec3::ONE)), transform)), 6);
    assert_eq!(count(moved(&wall(5.0, 20), transform)), 1);
    assert!(FlatFaces::new(sphere(1.0, 16).into_iter().map(|corners| (corners, Some(corners)))).is_empty());
}
