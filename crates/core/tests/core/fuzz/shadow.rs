use std::hint::black_box;

use bevy_sightline_core::geometry::{Bounds, Overlap};
use bevy_sightline_core::shadow::{Beam, FlatFaces, Projection, ShadowVolume, sun_shadow};
use glam::Mat3;

use super::harness::fuzz;
use crate::support::random::Random;

#[test]
fn reach_of_lights_and_shadows() {
    fuzz("reach of lights and shadows", |wild| {
        let mut was_sliced = false;
        for _ in 0..20 {
            let (caster, target) = (wild.oriented_box(), wild.ball());
            let light = Beam::of_light(wild.ball(), wild.direction(), wild.between(0.0, 2.0));
            for beam in [light, Beam::of_shadow(wild.ball(), &caster)] {
                let (beam, mut tests) = (beam.blurred(wild.length(0.1), wild.between(0.0, 0.1)), 0);
                beam.any(|part| {
                    tests += 1;
                    target.touches(&part.bounds())
                });
                was_sliced |= tests > 1;
            }
            let rotation = Mat3::from_quat(wild.rng.rotation()).to_cols_array();
            let rotation = Mat3::from_cols_array(&wild.floats(rotation));
            black_box(sun_shadow(rotation, &caster, wild.length(50.0), wild.length(0.1), wild.equation()));
        }
        was_sliced
    });
}

#[test]
fn planar_shadows() {
    fuzz("planar shadows", |wild| {
        let triangles = wild.mesh();
        let with_normals = |corners| (corners, (wild.rng.u8(..4) == 0).then(|| [(); 3].map(|()| wild.direction())));
        let (faces, mut has_fallen) = (FlatFaces::new(triangles.into_iter().map(with_normals)), false);
        for _ in 0..4 {
            let (light, reach) = (wild.homogeneous(), wild.ball());
            let volume = ShadowVolume::new(light, &wild.oriented_box());
            let overlap = |bounds: &Bounds| if reach.touches(bounds) { Overlap::Partial } else { Overlap::Outside };
            faces.search(overlap, |triangle| {
                let (corners, face) = faces.triangle(triangle);
                if let Some(projection) = Projection::new(&faces.plane(face), light) {
                    black_box((projection.matrix(), projection.limits()));
                    has_fallen |= !volume.planes().is_empty() && volume.clip(corners.into()).area() > 0.0;
                }
            });
        }
        has_fallen
    });
}
