use std::hint::black_box;

use bevy_sightline_core::geometry::{ConvexVolume, Polygon};
use glam::UVec2;

use super::harness::fuzz;
use super::wild::Wild;
use crate::support::random::Random;

#[test]
fn views() {
    fuzz("views", |wild| {
        let sizes = [wild.picture_size(4000), UVec2::ZERO, UVec2::MAX];
        let views = Vec::from_iter(sizes.repeat(8).into_iter().filter_map(|size| wild.try_view(size)));
        for view in &views {
            assert_eq!(view.size(), sizes[0]);
            assert!(view.screen_from_world().is_finite() && view.world_from_screen().is_finite());
            assert!(view.position().is_finite() && view.eye().is_finite());
            black_box(view.volume().overlap(&wild.bounds()));
        }
        !views.is_empty()
    });
}

#[test]
fn volumes_and_polygons() {
    fuzz("volumes and polygons", |wild| {
        let (ball, oriented) = (wild.ball(), wild.oriented_box());
        black_box((ball.clip(&oriented.bounds()), oriented.ball().touches(&ball.bounds())));
        black_box(ConvexVolume::new(wild.several(8, Wild::equation)).overlap(&oriented.local));

        let mut was_cut = false;
        for triangle in wild.mesh() {
            let (length, plane) = (wild.length(0.01).into(), wild.plane());
            let (front, back) = Polygon::from(triangle).split(&plane, wild.rng.pick(&[0.0, length]));
            was_cut |= front.area() > 0.0 && back.area() > 0.0;
            let part = wild.several(4, Wild::plane).iter().fold(front, |part, plane| part.clipped(plane));
            black_box((part.plane(), part.bounds(), part.center()));
        }
        was_cut
    });
}
