//! The speed of ray casting: against the `obvhs` crate, by acceleration, and by threads.

use std::time::Duration;

use bevy_sightline_core::geometry::View;
use bevy_sightline_core::methods::{self, Acceleration, Material, Method, Options, Picture, Renderer};
use glam::{UVec2, Vec4Swizzles, dvec4, uvec2};
use obvhs::BvhBuildParams;
use obvhs::cwbvh::builder::build_cwbvh_from_tris;
use obvhs::ray::{Ray, RayHit};
use obvhs::triangle::Triangle;

use crate::scenes::{LEVEL_SIZE, Scene};
use crate::timing::best_times;

const SIZE: UVec2 = uvec2(320, 180);
const VIEWS: usize = 6;
/// Few enough for every ray to try them all.
const SMALL_SIZE: usize = 500;

pub fn report() {
    against_obvhs();
    println!("\n{:<18}{:>10}{:>12}{:>12}{:>12}", "rays, Mrays/s", "none", "volumes", "hierarchy", "grid");
    for scene in Scene::all(SMALL_SIZE) {
        let all = [Acceleration::None, Acceleration::Volumes, Acceleration::Hierarchy, Acceleration::Grid];
        let [none, volumes, hierarchy, grid] = speeds(&scene, all.map(|it| one_thread().with_acceleration(it)));
        println!("{:<18}{none:>10.2}{volumes:>12.2}{hierarchy:>12.2}{grid:>12.2}", scene.name);
    }
    println!("\n{:<18}{:>10}{:>12}{:>12}", "rays, Mrays/s", "one thread", "all cores", "ratio");
    for scene in Scene::all(LEVEL_SIZE) {
        let [one, all] = speeds(&scene, [one_thread(), one_thread().with_threads(0)]);
        println!("{:<18}{one:>10.2}{all:>12.2}{:>12.2}", scene.name, all / one);
    }
}

/// Ours also makes its rays, depths and colours in the time. `obvhs` is handed its rays.
fn against_obvhs() {
    println!("{:<18}{:>10}{:>12}{:>12}{:>12}", "rays, Mrays/s", "hierarchy", "obvhs", "ratio", "same ids");
    for scene in Scene::all(LEVEL_SIZE) {
        let (views, mut ours) = (views(&scene), renderer(&scene, one_thread()));
        let rays: Vec<_> = views.iter().map(rays).collect();
        let corners = scene.triangles.iter().map(|corners| corners.map(|corner| corner.to_array().into()));
        let triangles: Vec<_> = corners.map(|[v0, v1, v2]| Triangle { v0, v1, v2 }).collect();
        let theirs = build_cwbvh_from_tris(&triangles, BvhBuildParams::medium_build(), &mut Duration::default());
        let ordered: Vec<_> = theirs.primitive_indices.iter().map(|&index| triangles[index as usize]).collect();
        let id = |ray: &Ray| {
            let mut hit = RayHit::none();
            let is_hit = theirs.ray_traverse(*ray, &mut hit, |ray, index| ordered[index].intersect(ray));
            if is_hit { theirs.primitive_indices[hit.primitive_id as usize] + 1 } else { 0 }
        };

        let (mut pictures, mut ids) = (vec![Picture::default(); VIEWS], vec![Vec::new(); VIEWS]);
        let times = best_times(2 * VIEWS, 7, |job| match (job / VIEWS, job % VIEWS) {
            (0, view) => ours.draw(&views[view], &mut pictures[view]).unwrap(),
            (_, view) => ids[view] = rays[view].iter().map(id).collect(),
        });
        let pairs = pictures.iter().flat_map(Picture::ids).zip(ids.iter().flatten());
        let same = 100.0 * pairs.filter(|(a, b)| a == b).count() as f64 / ids.iter().flatten().count() as f64;
        let (ours, theirs) = (speed(&times[..VIEWS]), speed(&times[VIEWS..]));
        println!("{:<18}{ours:>10.2}{theirs:>12.2}{:>12.2}{same:>11.2}%", scene.name, ours / theirs);
    }
}

/// With no culling, as `obvhs` has none.
fn one_thread() -> Options {
    Options::default().with_threads(1).with_back_face_culling(false)
}

/// Each dozen triangles are an object, with a bounding volume.
fn renderer(scene: &Scene, options: Options) -> Renderer {
    let mut objects = methods::Scene::default();
    scene.triangles.chunks(12).for_each(|object| objects.add(object.iter().copied(), Material::default()));
    Renderer::new(Method::RayCast, objects, options).unwrap()
}

fn views(scene: &Scene) -> Vec<View> {
    scene.views_of_size(SIZE).into_iter().take(VIEWS).collect()
}

fn rays(view: &View) -> Vec<Ray> {
    let through = |x: u32, y: u32| {
        let start = view.world_from_screen() * dvec4(f64::from(x) + 0.5, f64::from(y) + 0.5, 1.0, 1.0);
        let origin = start.xyz() / start.w;
        let [origin, direction] = [origin, (origin - view.position()).normalize()].map(|it| it.as_vec3().to_array());
        Ray::new_inf(origin.into(), direction.into())
    };
    (0..SIZE.y).flat_map(|y| (0..SIZE.x).map(move |x| through(x, y))).collect()
}

fn speeds<const N: usize>(scene: &Scene, options: [Options; N]) -> [f64; N] {
    let (views, mut renderers, mut picture) = (views(scene), options.map(|it| renderer(scene, it)), Picture::default());
    let times = best_times(N * VIEWS, 3, |job| renderers[job / VIEWS].draw(&views[job % VIEWS], &mut picture).unwrap());
    std::array::from_fn(|index| speed(&times[index * VIEWS..][..VIEWS]))
}

/// In millions of rays a second, from each view's time.
fn speed(times: &[f64]) -> f64 {
    f64::from(SIZE.element_product()) * times.len() as f64 / times.iter().sum::<f64>() / 1e6
}
