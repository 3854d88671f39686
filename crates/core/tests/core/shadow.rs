use bevy_sightline_core::geometry::{Ball, OrientedBox};
use bevy_sightline_core::shadow::{Beam, sun_shadow};
use fastrand::Rng;
use glam::{Mat3, Vec3};

use crate::support::random::Random;

fn holds(oriented: &OrientedBox, point: Vec3) -> bool {
    oriented.local.distance(oriented.transform.inverse().transform_point3(point)) < 1e-3
}

#[test]
fn the_boxes_hold_all_that_is_lit_or_shaded_and_little_else() {
    let mut outside = 0;
    for seed in 0..2000 {
        let rng = &mut Rng::with_seed(seed);
        let (reach, center) = (Ball { center: rng.point(3.0), radius: rng.between(2.0, 9.0) }, rng.point(4.0));
        let caster = rng.oriented_box(center, 1.0);
        let inner = caster.local.center() + caster.local.half_size() * rng.point(1.5).clamp(Vec3::NEG_ONE, Vec3::ONE);
        let point = caster.transform.transform_point3(inner);

        let (direction, distance) = (point - reach.center).normalize_and_length();
        let shaded = reach.center + direction * rng.between(distance, reach.radius);
        assert!(
            distance > reach.radius || Beam::of_shadow(reach, &caster).any(|part| holds(part, shaded)),
            "seed {seed}"
        );
        outside += usize::from(!Beam::of_shadow(reach, &caster).any(|part| holds(part, reach.center - direction)));

        let (aim, half_angle) = (rng.point(1.0).normalize(), rng.between(0.1, 2.0));
        let lit = reach.center + direction * rng.between(0.0, reach.radius);
        assert!(
            direction.angle_between(aim) > half_angle
                || Beam::of_light(reach, aim, half_angle).any(|part| holds(part, lit)),
            "seed {seed}"
        );
        assert!(distance > reach.radius || reach.clip(&caster.bounds()).distance(point) < 1e-3, "seed {seed}");

        let rotation = Mat3::from_quat(rng.rotation());
        let shaded = point - rotation.z_axis * rng.between(0.0, 10.0);
        let beyond = aim.extend(rng.between(-5.0, 5.0));
        let is_held = |point| sun_shadow(rotation, &caster, 20.0, 0.0, beyond).is_some_and(|it| holds(&it, point));
        assert!(is_held(shaded) || beyond.dot(shaded.extend(1.0)) < 0.0, "seed {seed}");
        assert!(!is_held(point + rotation.z_axis * 15.0), "seed {seed}");
    }
    assert!(outside > 1500);
}
