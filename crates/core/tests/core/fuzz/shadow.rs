use std::hint::black_box;
use std::ops::ControlFlow;

use bevy_sightline_core::geometry::{Bounds, OrientedBox, Overlap};
use bevy_sightline_core::pace::finish;
use bevy_sightline_core::shadow::sheets::{Caster, Light, Receiver, Sheets, Surroundings};
use bevy_sightline_core::shadow::{Beam, FlatFaces, Projection, Relief, ShadowVolume, is_closed, sun_shadow};
use glam::{Affine3A, DMat4, Mat3, Vec3, dvec3};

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

struct Everything(Vec<[Vec3; 3]>);

impl Surroundings for Everything {
    fn shows(&self, _: &Bounds) -> bool {
        true
    }

    fn search_stops(&self, _: impl Fn(&Bounds) -> Overlap, visit: impl FnMut([Vec3; 4]) -> ControlFlow<()>) {
        _ = self.0.iter().map(|&[a, b, c]| [a, b, c, a]).try_for_each(visit);
    }
}

#[test]
fn sheets() {
    fuzz("sheets of shadows", |wild| {
        let (view, triangles, level) = (wild.view(400), wild.mesh(), Everything(wild.mesh()));
        black_box(finish(is_closed(&triangles)));
        let relief =
            finish(Relief::new(triangles.iter().map(|&corners| (corners, wild.rng.bool().then_some(corners)))));
        let local = Bounds::from_points(triangles.iter().flatten().copied());
        let receivers = [
            Receiver::new(OrientedBox { local, transform: Affine3A::IDENTITY }).with_relief(Some(&relief)),
            Receiver::new(wild.oriented_box()).with_depth_bias(wild.rng.i32(..), wild.float(1.0)),
        ];
        let size = view.size().as_dvec2();
        let clip_from_screen =
            DMat4::from_translation(dvec3(-1.0, 1.0, 0.0)) * DMat4::from_scale(dvec3(2.0 / size.x, -2.0 / size.y, 1.0));
        let mut sheets = Sheets::default();
        sheets.begin(clip_from_screen * view.screen_from_world(), view.size(), wild.rng.bool());
        for id in 0..12 {
            let light = Light::new(id % 2, wild.homogeneous().as_vec4()).with_range(wild.length(200.0));
            let caster = Caster::new(id, wild.oriented_box()).with_own_stops(wild.rng.bool());
            sheets.cast(&light.with_shielding(wild.rng.bool()), &caster, receivers, &level);
        }
        let longest_side = wild.rng.pick(&[0, 1, 64, 2048]);
        let size = sheets.pack(longest_side);
        assert!(size.max_element() <= longest_side);
        assert!(sheets.shadows().all(|it| (it.tile.corner + it.tile.size).cmple(size).all()));
        black_box((sheets.stops(true).count(), sheets.lookups().count(), sheets.face_count()));
        sheets.footprints().count() > 0
    });
}
