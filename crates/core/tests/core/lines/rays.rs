//! Drawings against rays.

use bevy_sightline_core::geometry::View;
use bevy_sightline_core::lines::Drawing;
use fastrand::Rng;
use glam::{DVec2, DVec3, Vec2, Vec3, vec3};

use super::{cube, draw, length, orthographic, outline, perspective, touches};
use crate::support::random::Random;
use crate::support::reference::{Ray, project};
use crate::support::shapes::{Triangle, moved, rooms, soup, sphere};

/// The pixel of a point that is in the picture, and whether a face is more than `gap` before it.
fn cast(view: &View, faces: &[Triangle], point: DVec3, gap: f64) -> Option<(DVec2, bool)> {
    let in_picture = |at: &DVec3| at.min_element() >= 0.0 && at.cmple(view.size().as_dvec2().extend(1.0)).all();
    let pixel = project(view, point).filter(in_picture)?.truncate();
    let ray = Ray::through(view, pixel)?;
    let reach = ray.origin.distance(point) - gap;
    let mut hits = faces.iter().filter_map(|face| ray.hit_triangle(face.map(|corner| corner.as_dvec3())));
    Some((pixel, hits.any(|distance| distance < reach)))
}

#[test]
fn overlapping_boxes_have_the_lengths_that_rays_give() {
    const SAMPLES: u32 = 5000;
    let faces = [cube(Vec3::ZERO, 1.0), cube(vec3(0.9, 0.7, 0.8), 0.6), cube(vec3(-1.2, 0.3, -2.0), 0.8)].concat();
    let eye = vec3(3.0, 2.5, 6.0);
    for view in [perspective(eye, Vec3::ZERO), orthographic(eye, Vec3::ZERO)] {
        let mut expected = [0.0; 2];
        for [a, b] in outline(&view, &faces) {
            let at = |step: f64| a.as_dvec3().lerp(b.as_dvec3(), step / f64::from(SAMPLES));
            let pixel = |step: f64| project(&view, at(step)).unwrap().truncate();
            for step in (0..SAMPLES).map(f64::from) {
                if let Some((_, hidden)) = cast(&view, &faces, at(step + 0.5), 1e-5) {
                    expected[usize::from(hidden)] += pixel(step).distance(pixel(step + 1.0));
                }
            }
        }
        let drawing = draw(&view, &faces);
        for (found, expected) in [length(&drawing.visible), length(&drawing.hidden)].into_iter().zip(expected) {
            assert!(expected > 1000.0 && (found - expected).abs() < 1.0, "{found} for {expected}");
        }
    }
}

#[test]
fn random_scenes_agree_with_rays() {
    let mut checked = [0; 2];
    for seed in 0..150 {
        let rng = &mut Rng::with_seed(seed);
        let mut solid = |shape: Vec<Triangle>| {
            let place = rng.point(2.0);
            moved(&shape, rng.transform(place))
        };
        let faces = match seed % 3 {
            0 => [cube(Vec3::ZERO, 0.7), cube(Vec3::ZERO, 1.0), sphere(1.0, 8)].map(&mut solid).concat(),
            1 => soup(rng, 60, 3.0, 4.0),
            _ => rooms(rng, 1),
        };
        let view = rng.pick(&[perspective, perspective, orthographic])(rng.point(5.0), rng.point(1.0));
        for edge in outline(&view, &faces) {
            let drawing = Drawing::new(&view, &faces, &[edge]);
            for _ in 0..8 {
                let point = edge[0].as_dvec3().lerp(edge[1].as_dvec3(), rng.f64());
                let [strict, lax] = [1e-9, 1e-2].map(|gap| cast(&view, &faces, point, gap));
                // A point that is only just behind a face may be taken to lie in it.
                if let Some((pixel, hidden)) = strict.filter(|_| strict == lax) {
                    let segments = if hidden { &drawing.hidden } else { &drawing.visible };
                    assert!(touches(segments, pixel), "seed {seed}: {pixel} of {edge:?} in {drawing:?}");
                    checked[usize::from(hidden)] += 1;
                }
            }
        }
    }
    assert!(checked.iter().all(|&count| count > 10_000), "{checked:?}");
}

#[test]
fn bad_floats_leave_the_drawing_in_the_picture() {
    let odd = [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, f32::MAX, f32::MIN, 1e20, 1e-20, 1e-45, 0.0, -0.0];
    for seed in 0..500 {
        let rng = &mut Rng::with_seed(seed);
        let mut faces = soup(rng, 12, 2.0, 3.0);
        for _ in 0..rng.usize(..200) {
            faces[rng.usize(..12)][rng.usize(..3)][rng.usize(..3)] = rng.pick(&odd);
        }
        let view = rng.pick(&[perspective, orthographic])(rng.point(4.0), Vec3::ZERO);
        let mut edges = outline(&view, &faces);
        edges.extend(faces.iter().map(|&[a, b, _]| [a, b]));
        let drawing = Drawing::new(&view, &faces, &edges);
        let mut ends = drawing.visible.iter().chain(&drawing.hidden).flatten();
        assert!(ends.all(|end| end.cmpge(Vec2::ZERO).all() && end.cmple(drawing.size.as_vec2()).all()), "seed {seed}");
    }
}
