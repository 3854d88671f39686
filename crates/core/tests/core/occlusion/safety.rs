//! Nothing that shows is hidden, in random scenes through every kind of lens.

use std::f32::consts::FRAC_PI_2;
use std::ops::Range;

use bevy_sightline_core::geometry::{Bounds, OrientedBox, Overlap, Sides, View};
use fastrand::Rng;
use glam::{Affine3A, Mat4, Quat, UVec2, Vec3, uvec2, vec3};

use super::{cube, kept, kept_lazily, look};
use crate::support::random::Random;
use crate::support::reference::{CENTER, Ray, Reference, pixels};
use crate::support::scene::{Cullers, Model};
use crate::support::shapes::{cuboid, grid, moved, rooms, soup, sphere, wall};

/// Scenes and boxes lie about this far round the camera.
const REACH: f32 = 9.0;
const FAR_AWAY: Vec3 = vec3(4000.0, 150.0, -4000.0);

pub struct Case {
    pub models: Vec<Model>,
    pub view: View,
    pub swaps_sides: bool,
}

impl Case {
    fn new(models: Vec<Model>, view: View) -> Self {
        Self { models, view, swaps_sides: false }
    }
}

/// Returns how many of the outlines that were painted were rims of patches.
#[track_caller]
pub fn assert_safe(seeds: Range<u64>, make: impl Fn(&mut Rng) -> Case) -> usize {
    let mut cullers = Cullers::new();
    let (mut showing_count, mut hidden_count, mut rim_count) = (0, 0, 0);
    for seed in seeds {
        let rng = &mut Rng::with_seed(seed);
        let Case { models, view, swaps_sides } = make(rng);
        let view = view.with_swapped_sides(swaps_sides);
        let reference = Reference::new(&view, &models, swaps_sides, CENTER);
        let boxes = Vec::from_iter((0..200).map(|_| {
            let point = (view.size().as_vec2() * rng.point(0.55).truncate() + view.size().as_vec2() / 2.0).as_dvec2();
            let ray = Ray::through(&view, point);
            let center = ray.map_or(view.position(), |ray| ray.at(rng.between(-0.5, 2.0 * REACH).into()));
            let largest = rng.pick(&[0.1, 0.5, 0.5, 3.0]);
            rng.oriented_box(center.as_vec3(), largest)
        }));
        let showing: Vec<_> = boxes.iter().map(|oriented| reference.showing(oriented)).collect();
        showing_count += showing.iter().flatten().count();

        for (set, culler) in cullers.draw(&view, &models) {
            let outlines = culler.buffer().outlines(|index| Some(models[index].placed()));
            rim_count += outlines.filter(|corners| corners.len() > 4).count();
            for pixel in pixels(&view) {
                let (depth, truth) = (culler.buffer().depth_at(pixel), reference.depth_at(pixel));
                assert!(!reference.exposes(pixel, depth.into()), "seed {seed}, {set}: {depth} for {truth} at {pixel}");
            }
            for ((kept, showing), oriented) in kept(culler, &view, &boxes).into_iter().zip(&showing).zip(&boxes) {
                assert!(kept || showing.is_none(), "seed {seed}, {set}: {oriented:?} shows at {showing:?}");
                hidden_count += usize::from(!kept && view.volume().overlap(&oriented.bounds()) != Overlap::Outside);
            }
            for (index, kept) in kept_lazily(culler, &view, &models, &boxes).into_iter().enumerate() {
                assert!(kept || showing[index].is_none(), "seed {seed}, {set}: `cull` loses {:?}", boxes[index]);
            }
        }
    }
    assert!(showing_count > 100 && hidden_count > 100, "only {showing_count} show and {hidden_count} are hidden");
    rim_count
}

pub fn any_size(rng: &mut Rng) -> UVec2 {
    uvec2(rng.u32(1..200), rng.u32(1..120))
}

fn any_pose(rng: &mut Rng) -> Affine3A {
    Affine3A::from_rotation_translation(rng.rotation(), rng.point(REACH / 2.0) * vec3(1.0, 0.3, 1.0))
}

pub fn perspective_lens(rng: &mut Rng) -> Mat4 {
    let (fov, aspect, near) = (rng.between(0.3, 2.4), rng.between(0.7, 2.0), rng.scale(0.01, 2.0));
    if rng.bool() {
        Mat4::perspective_infinite_reverse_rh(fov, aspect, near)
    } else {
        Mat4::perspective_rh(fov, aspect, near + rng.between(5.0, 30.0), near)
    }
}

pub fn orthographic_lens(rng: &mut Rng) -> Mat4 {
    let (right, top, near) = (rng.between(1.0, REACH), rng.between(1.0, REACH), rng.between(-REACH, 1.0));
    Mat4::orthographic_rh(-right * rng.f32(), right, -top, top, near + rng.scale(10.0, 1000.0), near)
}

/// A lens whose near plane is tilted, as for a mirror or a portal.
pub fn oblique_lens(rng: &mut Rng) -> Mat4 {
    let mut rows = perspective_lens(rng).transpose();
    let plane = (rng.point(2.0).with_z(-1.0)).normalize().extend(-rng.scale(0.05, 3.0));
    rows.z_axis = rows.w_axis - plane * rng.scale(0.2, 1.5);
    rows.transpose()
}

fn view_through(rng: &mut Rng, lens: fn(&mut Rng) -> Mat4) -> View {
    View::new(any_pose(rng), lens(rng), any_size(rng)).unwrap()
}

fn any_view(rng: &mut Rng) -> View {
    let lens = rng.pick(&[perspective_lens, perspective_lens, orthographic_lens, oblique_lens]);
    view_through(rng, lens)
}

/// A soup in several surfaces, with any sides, some of them disabled.
fn soup_model(rng: &mut Rng, triangles: usize) -> Model {
    let surfaces = (0..5).map(|_| (soup(rng, triangles / 5, REACH, REACH), rng.sides()));
    let mut model = Model::with_surfaces(surfaces.collect());
    model.enabled.fill_with(|| rng.u8(..5) > 0);
    model
}

fn any_model(rng: &mut Rng) -> Model {
    if rng.bool() { soup_model(rng, 150) } else { Model::new(rooms(rng, 3), Sides::Front) }
}

#[test]
fn in_perspective() {
    assert_safe(0..40, |rng| Case::new(vec![any_model(rng)], view_through(rng, perspective_lens)));
}

#[test]
fn in_orthographic_views() {
    assert_safe(0..40, |rng| Case::new(vec![any_model(rng)], view_through(rng, orthographic_lens)));
}

#[test]
fn with_an_oblique_near_plane() {
    assert_safe(0..60, |rng| Case::new(vec![any_model(rng)], view_through(rng, oblique_lens)));
}

#[test]
fn in_pictures_wider_than_2048_or_as_tall() {
    assert_safe(0..6, |rng| {
        let size = rng.pick(&[uvec2(2049, 19), uvec2(4500, 9), uvec2(View::MAX_SIDE, 3), uvec2(17, 2500)]);
        Case::new(vec![any_model(rng)], View::new(any_pose(rng), perspective_lens(rng), size).unwrap())
    });
}

#[test]
fn with_mirrored_models_and_cameras_and_swapped_sides() {
    assert_safe(0..30, |rng| {
        let (place, eye) = (rng.point(1.0), rng.point(2.0));
        let view = View::new(rng.transform(eye), perspective_lens(rng), any_size(rng)).unwrap();
        Case { models: vec![any_model(rng).at(rng.transform(place))], view, swaps_sides: rng.bool() }
    });
}

#[test]
fn with_large_and_small_trees_together() {
    assert_safe(0..12, |rng| {
        let mut models = vec![Model::new(rooms(rng, 3), Sides::Front), soup_model(rng, 300)];
        models.push(Model::new(sphere(2.0, 12), Sides::Front).at(any_pose(rng)));
        for _ in 0..40 {
            let (door, place) = (Bounds::from_center(Vec3::ZERO, vec3(0.6, 1.1, 0.05)), rng.point(REACH));
            models.push(Model::new(cuboid(door), rng.sides()).at(rng.transform(place)));
        }
        rng.shuffle(&mut models);
        Case::new(models, any_view(rng))
    });
}

#[test]
fn on_surfaces_that_are_nearly_flat() {
    assert_safe(0..20, |rng| {
        let swell = rng.scale(1e-6, 1.0);
        let hills =
            grid(14, 14, |u, v| vec3(u - 0.5, v - 0.5, (9.0 * u).sin() * (7.0 * v).cos() * swell / 20.0) * 20.0);
        Case::new(vec![Model::new(moved(&hills, any_pose(rng)), Sides::Both)], any_view(rng))
    });
}

#[test]
fn with_the_eye_in_or_beside_a_surface() {
    assert_safe(0..60, |rng| {
        let pose = if rng.bool() { any_pose(rng) } else { Affine3A::IDENTITY };
        let height = rng.pick(&[0.0, 1e-7, -1e-6, 1e-5, -1e-3, 0.02, 0.1]);
        let eye = pose.transform_point3(rng.point(3.0).round().with_z(height));
        let triangles = [moved(&wall(REACH, 3), pose), cuboid(cube(eye + Vec3::splat(2.0), 2.0))].concat();
        let target = eye + if rng.bool() { rng.point(1.0) } else { rng.pick(&Vec3::AXES) };
        Case::new(vec![Model::new(triangles, Sides::Both)], look(eye, target, any_size(rng)))
    });
}

#[test]
fn four_kilometres_from_the_origin() {
    let far_away = Affine3A::from_translation(FAR_AWAY);
    assert_safe(0..40, |rng| {
        let triangles = if rng.bool() { soup(rng, 150, REACH, REACH) } else { rooms(rng, 3) };
        let place = far_away * Affine3A::from_quat(Quat::from_rotation_y(rng.f32()));
        let model = if rng.bool() {
            Model::new(moved(&triangles, place), Sides::Front)
        } else {
            Model::new(triangles, Sides::Front).at(place)
        };
        let lens = rng.pick(&[perspective_lens, perspective_lens, orthographic_lens]);
        Case::new(vec![model], View::new(far_away * any_pose(rng), lens(rng), any_size(rng)).unwrap())
    });
}

#[test]
fn with_a_margin() {
    assert_safe(0..20, |rng| Case::new(vec![any_model(rng)], any_view(rng).with_margin(rng.pick(&[1, 2, 40]))));
}

/// The outline of a flat box has edges that are shorter than rounding, and their directions must still be right.
#[test]
fn posters_and_needles_show_through_a_peephole() {
    let (rng, mut cullers) = (&mut Rng::with_seed(0), Cullers::new());
    for _ in 0..20 {
        let pose = any_pose(rng);
        let view = View::new(pose, Mat4::perspective_infinite_reverse_rh(1.9, 1.0, 0.1), uvec2(41, 41)).unwrap();
        let frame = [0, 1, 2, 3].map(|quarter| {
            let turn = Affine3A::from_rotation_z(quarter as f32 * FRAC_PI_2);
            moved(&cuboid(Bounds { min: vec3(0.02, -2.0, -0.6), max: vec3(2.0, 2.0, -0.5) }), pose * turn)
        });
        let boxes = Vec::from_iter((0..2000).map(|_| {
            let half = rng.point(4.0).abs() * rng.pick(&[vec3(1.0, 1.0, 0.0), vec3(1.0, 1e-6, 1e-6)]);
            // Nearly face on, so that the thickness points nearly at the eye.
            let turn = Quat::from_scaled_axis(rng.point(0.3)) * Quat::from_rotation_z(rng.between(0.0, 6.3));
            let place = Affine3A::from_rotation_translation(turn, Vec3::NEG_Z * rng.between(5.0, 20.0));
            OrientedBox { local: Bounds::from_center(half * rng.point(0.95), half), transform: pose * place }
        }));
        for (set, culler) in cullers.draw(&view, &[Model::new(frame.concat(), Sides::Front)]) {
            let lost = boxes.iter().find(|oriented| !culler.buffer().sees(oriented));
            assert!(lost.is_none(), "{set}: {lost:?} is on the axis of {pose:?}");
            assert!(!culler.buffer().sees_point(pose.transform_point3(vec3(1.0, 0.0, -9.0))));
        }
    }
}
