//! Every method against brute-force rays. Each method's own promises are in its file.

mod a_buffer;
mod area_subdivision;
mod depth_sort;
mod octree;
mod ray_cast;
mod scan_line;
mod z_buffer;

use bevy_sightline_core::geometry::{Polygon, Sides, View};
use bevy_sightline_core::methods::{Material, Method, Options, Picture, Renderer, Scene};
use fastrand::Rng;
use glam::{DVec2, UVec2, Vec3, uvec2, vec3};

use crate::support::random::Random;
use crate::support::reference::{Ray, pixels, project};
use crate::support::shapes;

const SIZE: UVec2 = uvec2(161, 119);

fn draw(method: Method, scene: &Scene, view: &View, options: Options) -> Picture {
    let mut picture = Picture::default();
    Renderer::new(method, scene.clone(), options).unwrap().draw(view, &mut picture).unwrap();
    picture
}

fn scene_of(triangles: impl IntoIterator<Item = [Vec3; 3]>, sides: Sides) -> Scene {
    let mut scene = Scene::default();
    scene.add(triangles, Material::default().with_sides(sides));
    scene
}

/// Looks down the Z axis at 64 by 64 pixels, each one unit wide, with the origin in the middle.
fn head_on() -> View {
    View::orthographic(Vec3::Z * 50.0, Vec3::ZERO, 64.0, 0.1, 200.0, uvec2(64, 64)).unwrap()
}

/// A triangle that fills [`head_on`].
fn wall_at(z: f32) -> [Vec3; 3] {
    [vec3(-200.0, -100.0, z), vec3(200.0, -100.0, z), vec3(0.0, 200.0, z)]
}

/// 150 triangles that cut through each other, and a view whose near plane cuts through them.
fn tangle(seed: u64, is_orthographic: bool) -> (Scene, View) {
    let rng = &mut Rng::with_seed(seed);
    let mut scene = Scene::default();
    for _ in 0..30 {
        let triangles = [(); 5].map(|()| rng.point(3.0)).map(|center| [(); 3].map(|()| center + rng.point(2.2)));
        scene.add(triangles, Material::default().with_sides(rng.sides()));
    }
    let (eye, target) = (rng.point(1.0).normalize() * 4.5, rng.point(0.5));
    let view = if is_orthographic {
        View::orthographic(eye, target, 6.0, 2.5, 6.5, SIZE)
    } else {
        View::perspective(eye, target, 1.1, 2.0, SIZE)
    };
    (scene, view.unwrap())
}

/// The id and the depth at each pixel, from a ray through every triangle.
fn brute_force(scene: &Scene, view: &View, culls_back_faces: bool) -> Vec<(u32, f64)> {
    let is_drawn = |corners, material: &Material| {
        let plane = Polygon::from(corners).plane();
        plane.is_some_and(|plane| !culls_back_faces || material.sides.draws(plane.faces(view.eye())))
    };
    let drawn: Vec<_> = (1..).zip(scene.triangles()).filter(|&(_, (corners, it))| is_drawn(corners, it)).collect();
    let nearest = |pixel: UVec2| {
        let ray = Ray::through(view, pixel.as_dvec2() + DVec2::splat(0.5))?;
        let hits = drawn.iter().filter_map(|&(id, (corners, _))| {
            Some((id, project(view, ray.at(ray.hit_triangle(corners.map(|corner| corner.as_dvec3()))?))?.z))
        });
        hits.filter(|(_, depth)| (0.0..=1.0).contains(depth)).max_by(|a, b| a.1.total_cmp(&b.1))
    };
    pixels(view).map(|pixel| nearest(pixel).unwrap_or_default()).collect()
}

/// The share of pixels in which a method may differ from rays.
fn allowance(method: Method) -> f64 {
    if method == Method::ABuffer { 0.02 } else { 0.001 }
}

fn share(flags: impl Iterator<Item = bool>) -> f64 {
    let (set, all) = flags.fold((0.0, 0.0), |(set, all), flag| (set + f64::from(flag), all + 1.0));
    set / all
}

fn agrees_with_rays(method: Method) {
    for seed in 0..8 {
        let ((scene, view), culls) = (tangle(seed, seed % 2 == 1), seed % 4 < 2);
        let picture = draw(method, &scene, &view, Options::default().with_back_face_culling(culls));
        let expected = brute_force(&scene, &view, culls);
        assert!(share(expected.iter().map(|&(id, _)| id != 0)) > 0.4);
        let samples = || picture.ids().iter().zip(picture.depths()).zip(&expected);
        let wrong = share(samples().map(|((id, _), (right, _))| id != right));
        assert!(wrong < allowance(method), "seed {seed}: {wrong} of the ids are wrong");
        let wrong = share(samples().map(|((_, &depth), (_, right))| (f64::from(depth) - right).abs() > 1e-3));
        assert!(wrong < allowance(method), "seed {seed}: {wrong} of the depths are wrong");
    }
}

/// The grid's edges and corners lie exactly on pixel centres.
fn fills_shared_edges_once(method: Method) {
    let grid = shapes::grid(8, 8, |u, v| vec3(64.0 * u - 32.5, 64.0 * v - 32.5, 0.0));
    let view = View::orthographic(Vec3::Z, Vec3::ZERO, 48.0, 0.1, 9.0, uvec2(48, 48)).unwrap();
    let picture = draw(method, &scene_of(grid, Sides::Both), &view, Options::default());
    assert!(picture.ids().iter().all(|&id| id != 0));
    assert!([0, 48 * 48].contains(&picture.counters().pixels_painted), "{:?}", picture.counters());
}

/// Walls meet in T-junctions and share planes, near the origin and 4 km from it.
fn agrees_with_the_z_buffer_indoors(method: Method) {
    let rng = &mut Rng::with_seed(0);
    for offset in [Vec3::ZERO, vec3(4000.0, 0.0, -4000.0)] {
        let rooms = shapes::rooms(rng, 3).into_iter().map(|triangle| triangle.map(|corner| corner + offset));
        let scene = scene_of(rooms, Sides::Front);
        let mut renderer = Renderer::new(method, scene.clone(), Options::default()).unwrap();
        let mut picture = Picture::default();
        for size in [uvec2(320, 240), uvec2(403, 251)] {
            let eye = (scene.bounds().center() + rng.point(2.0)).with_y(1.6);
            let view = View::perspective(eye, eye + rng.point(1.0).with_y(-0.1), 1.0, 0.1, size).unwrap();
            renderer.draw(&view, &mut picture).unwrap();
            let wrong = share(picture.disagreements(&draw(Method::ZBuffer, &scene, &view, Options::default()), &scene));
            assert!(wrong < allowance(method), "{wrong} of the pixels disagree at {offset}");
        }
    }
}

fn keeps_ids_past_bad_triangles(method: Method) {
    let good = [vec3(-9.0, -9.0, 0.0), vec3(9.0, -9.0, 0.0), vec3(0.0, 9.0, 0.0)];
    let bad = [[Vec3::NAN; 3], [Vec3::ZERO; 3], [Vec3::INFINITY, Vec3::X, Vec3::Y]];
    let view = View::perspective(Vec3::Z, Vec3::ZERO, 1.0, 0.1, uvec2(5, 3)).unwrap();
    let ids = |triangles: &[[Vec3; 3]]| {
        draw(method, &scene_of(triangles.iter().copied(), Sides::Front), &view, Options::default()).ids().to_vec()
    };
    assert_eq!(ids(&[]), [0; 15]);
    assert_eq!(ids(&bad), [0; 15]);
    assert_eq!(ids(&[&bad[..], &[good]].concat()), [4; 15]);
}

macro_rules! test_each {
    ($($name:ident: $method:ident),*) => {$(
        mod $name {
            test_each!(@$method agrees_with_rays fills_shared_edges_once agrees_with_the_z_buffer_indoors keeps_ids_past_bad_triangles);
        }
    )*};
    (@$method:ident $($test:ident)*) => {$(
        #[test]
        fn $test() {
            super::$test(super::Method::$method);
        }
    )*};
}

test_each!(
    by_z_buffer: ZBuffer, by_scan_line: ScanLine, by_depth_sort: DepthSort, by_bsp: Bsp,
    by_area_subdivision: AreaSubdivision, by_octree: Octree, by_ray_cast: RayCast, by_a_buffer: ABuffer
);
