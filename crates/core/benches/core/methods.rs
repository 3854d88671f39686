//! Every hidden-surface method on scenes of growing size, and what the textbooks claim of them.

use std::sync::Arc;
use std::time::Instant;

use bevy_sightline_core::geometry::{Bounds, View};
use bevy_sightline_core::methods::{Exhibit, Material, Method, MethodError, Options, Picture, Renderer, Scene};
use fastrand::Rng;
use glam::{Vec3, uvec2};

use crate::support::random::Random;
use crate::support::shapes::{cuboid, sphere};
use crate::timing::best_times;

const COUNTS: [u32; 4] = [100, 1_000, 10_000, 100_000];
const SPREADS: [fn(u32) -> Exhibit; 2] = [Exhibit::SpreadInDepth, Exhibit::SpreadSideways];
const IN_DEPTH: usize = 0;
const SIDEWAYS: usize = 1;
/// The spread on which each of these is said to be at its best.
const CLAIMS: [(Method, usize); 3] =
    [(Method::DepthSort, IN_DEPTH), (Method::ScanLine, SIDEWAYS), (Method::AreaSubdivision, SIDEWAYS)];

/// In milliseconds.
struct Cost {
    build: f64,
    draw: f64,
}

/// A method's cost for each count and each spread, or `None` where it stopped at its limit.
type Costs = [[Option<Cost>; 2]; COUNTS.len()];

pub fn report() {
    let scenes = COUNTS.map(|count| SPREADS.map(|spread| Arc::new(spread(count).scene())));
    let (eye, target) = SPREADS[0](0).eye_and_target();
    let view = view(eye, target);
    let costs_of = |method| scenes.each_ref().map(|pair| pair.each_ref().map(|it| measure(method, it, &view).ok()));
    let costs: Vec<(Method, Costs)> = Method::ALL.iter().map(|&method| (method, costs_of(method))).collect();

    println!("methods at 1600x1200 on one thread: ms to draw (ms to build)");
    for spread in [IN_DEPTH, SIDEWAYS] {
        row(SPREADS[spread](0).name(), COUNTS.map(|count| count.to_string()));
        for (method, costs) in &costs {
            let cell = |Cost { build, draw }: &Cost| format!("{draw:.1} ({build:.0})");
            row(method.name(), costs.each_ref().map(|pair| pair[spread].as_ref().map_or("limit".into(), cell)));
        }
        println!();
    }
    claims(&costs);
    println!();
    back_faces();
}

fn measure(method: Method, scene: &Arc<Scene>, view: &View) -> Result<Cost, MethodError> {
    let (start, mut picture) = (Instant::now(), Picture::default());
    let mut renderer = Renderer::new(method, scene.clone(), Options::default().with_threads(1))?;
    let build = start.elapsed().as_secs_f64() * 1e3;
    // The first frame finds any limit, and takes the memory that the rest reuse.
    renderer.draw(view, &mut picture)?;
    Ok(Cost { build, draw: best_times(1, 2, |_| renderer.draw(view, &mut picture))[0] * 1e3 })
}

fn claims(costs: &[(Method, Costs)]) {
    println!("time on the other spread over time on the one said to suit it; above 1, the claim holds");
    row("", COUNTS.map(|count| count.to_string()));
    for (method, costs) in costs {
        let Some(&(_, best)) = CLAIMS.iter().find(|(claimed, _)| claimed == method) else { continue };
        let ratio = |pair: &[Option<Cost>; 2]| Some(pair[1 - best].as_ref()?.draw / pair[best].as_ref()?.draw);
        let cells = costs.each_ref().map(|pair| ratio(pair).map_or("limit".into(), |ratio| format!("{ratio:.2}")));
        row(&format!("{method}, {}", SPREADS[best](0).name()), cells);
    }
}

/// Perspective shows less than half of a convex shape, and the less the closer it is.
fn back_faces() {
    const VIEWS: u64 = 50;
    const DISTANCES: [f32; 4] = [2.0, 4.0, 10.0, 100.0];
    let closed = |triangles| {
        let mut scene = Scene::default();
        scene.add(triangles, Material::default());
        scene
    };
    row("back faces, from this many radii", DISTANCES.map(|distance| distance.to_string()));
    for (name, scene) in [
        ("sphere", closed(sphere(1.0, 32))),
        ("cube", closed(cuboid(Bounds::from_center(Vec3::ZERO, Vec3::ONE)))),
        ("five tetrahedra", Exhibit::Piercing.scene()),
    ] {
        let radius = scene.triangles().flat_map(|(corners, _)| corners).map(Vec3::length).fold(0.0, f32::max);
        let faces = VIEWS * scene.triangles().len() as u64;
        let mut renderer = Renderer::new(Method::ZBuffer, scene, Options::default()).unwrap();
        let (rng, mut picture) = (&mut Rng::with_seed(0), Picture::default());
        let mut culled = |distance: f32| {
            let eye = rng.point(1.0).normalize() * distance * radius;
            let view = View::perspective(eye, Vec3::ZERO, 1.0, 0.1, uvec2(64, 64)).unwrap();
            renderer.draw(&view, &mut picture).unwrap();
            picture.counters().back_faces
        };
        let totals = DISTANCES.map(|distance| (0..VIEWS).map(|_| culled(distance)).sum::<u64>());
        row(name, totals.map(|total| format!("{:.1}%", 100.0 * total as f64 / faces as f64)));
    }
}

fn view(eye: Vec3, target: Vec3) -> View {
    View::perspective(eye, target, 60_f32.to_radians(), 0.1, uvec2(1600, 1200)).unwrap()
}

fn row(label: &str, cells: [String; 4]) {
    println!("{label:<34}{}", cells.map(|cell| format!("{cell:>15}")).concat());
}
