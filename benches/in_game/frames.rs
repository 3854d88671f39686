//! Whole frames beside stock Bevy and beside Bevy's GPU occlusion culling, and the level triangles sent.

use std::path::Path;

use bevy::camera::ShadowLodOrigin;
use bevy::core_pipeline::prepass::DepthPrepass;
use bevy::prelude::*;
use bevy::render::occlusion_culling::OcclusionCulling;
use bevy_sightline::prelude::*;

use crate::scenario::{Case, WALKING_VIEWS};
use crate::support::{Game, Picture, reach_far_lights};

#[derive(Clone, Copy, PartialEq)]
enum Culler {
    Stock,
    GpuOcclusion,
    Ours { chunk_size: Option<u32> },
}

struct Run {
    /// For each view.
    seconds: Vec<f64>,
    pictures: Vec<Picture>,
}

pub fn report(case: &Case, views: usize) {
    println!("{}: 480x270, 12 shadowed lamps, props of 2,000 triangles", case.name);
    println!(
        "{:<28}{:>14}{:>8}{:>14}{:>8}{:>16}",
        "",
        "ms, views 0-3",
        "ratio",
        format!("ms, {views} views"),
        "ratio",
        "pixels changed"
    );
    let stock = run(case, Culler::Stock, views);
    let row = |name: &str, run: &Run| {
        let mean = |run: &Run, count: usize| run.seconds[..count].iter().sum::<f64>() * 1e3 / count as f64;
        print!("{name:<28}");
        for count in [4, run.seconds.len()] {
            print!("{:>14.0}{:>8.2}", mean(run, count), mean(&stock, count) / mean(run, count));
        }
        println!("{:>16}", run.pictures.iter().zip(&stock.pictures).map(|(a, b)| a.differences(b, 0)).sum::<usize>());
    };
    row("stock Bevy", &stock);
    let ours = run(case, Culler::Ours { chunk_size: StaticLevel::default().chunk_size }, views);
    row("ours", &ours);
    for (view, (ours, stock)) in ours.pictures.iter().zip(&stock.pictures).enumerate().filter(|(_, (a, b))| a != b) {
        let paths = [ours.keep(&format!("frame-{view}")), stock.keep(&format!("frame-{view}-expected"))];
        eprintln!("{} pixels differ: {paths:?}", ours.differences(stock, 0));
    }
    row("Bevy's OcclusionCulling", &run(case, Culler::GpuOcclusion, views));
    row("ours, level drawn whole", &run(case, Culler::Ours { chunk_size: None }, views));
}

fn run(case: &Case, culler: Culler, views: usize) -> Run {
    let mut game =
        if let Culler::Ours { .. } = culler { Game::rendered() } else { Game::with(Some(default()), |_| {}) };
    let level = case.spawn_level(&mut game);
    case.scenario.spawn_boxes(&mut game, Sphere::new(1.0).mesh().uv(40, 26));
    for view in case.scenario.views.iter().step_by(2).take(12) {
        let lamp = PointLight { range: 6.0, intensity: 200_000.0, shadow_maps_enabled: true, ..default() };
        game.spawn((lamp, Transform::from_translation(Vec3::from(view.eye) + vec3(0.2, 0.2, 0.0))));
    }
    if let Culler::Ours { chunk_size } = culler {
        game.insert(level, StaticLevel::default().with_chunk_size(chunk_size));
        game.settle();
    }
    let camera = case.scenario.spawn_camera(&mut game, uvec2(480, 270));
    game.insert(camera, ShadowLodOrigin);
    if culler == Culler::GpuOcclusion {
        game.insert(camera, (DepthPrepass, OcclusionCulling));
    }
    game.updates(3);

    let mut run = Run { seconds: Vec::new(), pictures: Vec::new() };
    for view in &case.scenario.views[..views] {
        game.insert(camera, view.transform());
        // The first frame after a jump is not timed: GPU occlusion culling needs the frame before.
        game.update();
        run.seconds.push(game.best_frame(1, |_| {}) / 1e3);
        if !matches!(culler, Culler::Ours { .. }) {
            game.world_mut().run_system_cached(reach_far_lights).expect("it takes only a query");
            game.update();
        }
        run.pictures.push(game.picture(camera));
    }
    run
}

pub fn report_parts(folder: Option<&Path>) {
    println!("{:<18}{:>10}{:>20}", "level", "part size", "triangles / stock");
    for case in Case::all(folder) {
        let mut game = Game::new();
        let level = case.spawn_level(&mut game);
        let camera = case.scenario.spawn_camera(&mut game, case.scenario.resolution.into());
        game.insert(camera, Msaa::default());
        let mut sent = |chunk_size: Option<u32>| {
            game.insert(level, StaticLevel::default().with_chunk_size(chunk_size));
            game.insert(camera, ViewCulling::default().with_enabled(chunk_size.is_some()));
            game.settle();
            let views = case.scenario.views[..WALKING_VIEWS].iter().map(|view| {
                game.insert(camera, view.transform());
                game.update();
                game.level_triangles(camera).drawn
            });
            views.sum::<usize>() as f64
        };
        let stock = sent(None);
        for size in [64, 128, 256] {
            println!("{:<18}{size:>10}{:>20.2}", case.name, sent(Some(size)) / stock);
        }
    }
}
