//! A margin of one pixel keeps what shows only away from pixel centres.

use bevy_sightline_core::geometry::{OrientedBox, Sides, View};
use fastrand::Rng;
use glam::{DVec2, DVec3, Vec3, dvec2, uvec2, vec3};

use super::{kept, look};
use crate::support::random::Random;
use crate::support::reference::{CENTER, Ray, Reference, corners_of, project};
use crate::support::scene::{Cullers, Model};
use crate::support::shapes::Triangle;

const MSAA_4X: [DVec2; 4] = [dvec2(0.375, 0.125), dvec2(0.875, 0.375), dvec2(0.125, 0.625), dvec2(0.625, 0.875)];

/// One triangle, which leaves no thin gap, and small boxes behind its outline.
fn triangle_and_boxes(rng: &mut Rng) -> (View, Triangle, Vec<OrientedBox>) {
    let view = look(Vec3::ZERO, Vec3::NEG_Z, uvec2(97, 61)).with_margin(1);
    let triangle = [(); 3].map(|()| rng.point(4.0) * vec3(1.0, 1.0, 0.3) - Vec3::Z * 5.0);
    let boxes = (0..300).map(|index| {
        let on_edge = triangle[index % 3].lerp(triangle[(index + 1) % 3], rng.f32());
        let center = on_edge * rng.between(1.0, 2.0) + rng.point(0.4);
        rng.oriented_box(center, 0.3)
    });
    (view, triangle, boxes.collect())
}

#[test]
fn keeps_what_shows_at_an_msaa_sample() {
    let mut cullers = Cullers::new();
    let (mut off_center, mut hidden) = (0, 0);
    for seed in 0..30 {
        let (view, triangle, boxes) = triangle_and_boxes(&mut Rng::with_seed(seed));
        let models = [Model::new(vec![triangle], Sides::Both)];
        let at_centers = Reference::new(&view, &models, false, CENTER);
        let at_samples = MSAA_4X.map(|sample| Reference::new(&view, &models, false, sample));
        let shows = |oriented| at_samples.iter().any(|reference| reference.showing(oriented).is_some());
        let showing: Vec<_> = boxes.iter().map(shows).collect();
        for (set, culler) in cullers.draw(&view, &models) {
            for ((kept, &shows), oriented) in kept(culler, &view, &boxes).into_iter().zip(&showing).zip(&boxes) {
                assert!(kept || !shows, "seed {seed}, {set}: lost {oriented:?}");
                off_center += usize::from(shows && at_centers.showing(oriented).is_none());
                hidden += usize::from(!kept);
            }
        }
    }
    assert!(off_center > 100 && hidden > 100, "only {off_center} show off centre and {hidden} are hidden");
}

/// Jitter can put a sample anywhere, and lines and points are drawn though their boxes have no area.
#[test]
fn keeps_every_box_with_a_point_in_the_clear() {
    let mut cullers = Cullers::new();
    let mut in_the_clear = 0;
    for seed in 0..60 {
        let (view, triangle, boxes) = triangle_and_boxes(&mut Rng::with_seed(seed));
        let is_clear = |corner: DVec3| {
            let point = project(&view, corner).unwrap().truncate();
            let in_view = point.cmpgt(DVec2::ZERO).all() && point.cmplt(view.size().as_dvec2()).all();
            in_view && Ray::through(&view, point).unwrap().hit_triangle(triangle.map(Vec3::as_dvec3)).is_none()
        };
        for (set, culler) in cullers.draw(&view, &[Model::new(vec![triangle], Sides::Both)]) {
            for (kept, oriented) in kept(culler, &view, &boxes).into_iter().zip(&boxes) {
                let shows = corners_of(oriented).into_iter().any(is_clear);
                assert!(kept || !shows, "seed {seed}, {set}: lost {oriented:?}");
                in_the_clear += usize::from(shows);
            }
        }
    }
    assert!(in_the_clear > 1000);
}
