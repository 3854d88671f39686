//! What the A-buffers cost: the CPU's time at 1080p, and the GPU back end's frames beside Bevy's OIT.

use bevy::core_pipeline::oit::OrderIndependentTransparencySettings;
use bevy::prelude::*;
use bevy_sightline::prelude::*;
use fastrand::Rng;

use crate::cpu;
use crate::support::glass::Pane;
use crate::support::{Crowd, Game, looking, random_point};

const EYE: Vec3 = Vec3::new(0.0, 0.0, 3.0);
const PUFFS: usize = 200;

fn lit(hue: f32) -> StandardMaterial {
    StandardMaterial { cull_mode: None, double_sided: true, ..Color::hsla(hue, 0.8, 0.6, 0.4).into() }
}

/// Each is over a quarter of the screen, and they cross.
fn panes(game: &mut Game, count: usize) {
    for pane in (0..count).map(|pane| pane as f32) {
        let turn = Quat::from_euler(EulerRot::YXZ, 0.4 * (2.4 * pane).sin(), 0.3 * (1.7 * pane).sin(), 0.0);
        game.mesh(
            Rectangle::new(3.08, 1.73),
            lit(47.0 * pane % 360.0),
            Transform::from_xyz(0.0, 0.0, -0.02 * pane).with_rotation(turn),
        );
    }
}

fn smoke(game: &mut Game, mesh: impl Into<Mesh>, place: impl Fn(Vec3, &mut Rng) -> Transform) {
    let material = MeshMaterial3d::<StandardMaterial>(game.add(Color::WHITE.with_alpha(0.2)));
    let (mesh, rng) = (Mesh3d(game.add(mesh)), &mut Rng::with_seed(0));
    (0..PUFFS).for_each(|_| _ = game.spawn((mesh.clone(), material.clone(), place(random_point(rng, 0.5), rng))));
}

fn billboards(game: &mut Game) {
    smoke(game, Rectangle::from_length(0.4), |at, _| Transform::from_translation(at));
}

/// The CPU time of Bevy's threads, and so none of the driver's, over that with Bevy's own sorting.
pub fn report_cpu() {
    let mut crowd = Crowd::new(Game::with(None, |_| {}), 200_000);
    let unit = median(9, || timed(&mut crowd.game, |_| {}));
    drop(crowd);
    println!("A stock update of 200,000 boxes with no renderer takes {unit:.1} ms of CPU");
    println!(
        "{:<36}{:>10}{:>14}{:>10}{:>12}{:>14}{:>10}",
        "CPU at 1080p, ms", "Bevy's", "software adds", "in units", "its sorting", "left unsorted", "GPU adds"
    );
    let scenes: [(&str, fn(&mut Game)); 7] = [
        ("one pane", |game| panes(game, 1)),
        ("four panes that cross", |game| panes(game, 4)),
        ("sixteen", |game| panes(game, 16)),
        ("200 puffs, parallel to the screen", billboards),
        ("200 puffs that face the eye", |game| {
            smoke(game, Rectangle::from_length(0.4), |at, _| looking(at, 2.0 * at - EYE))
        }),
        ("200 puffs turned at random", |game| {
            smoke(game, Rectangle::from_length(0.4), |at, rng| looking(at, at + random_point(rng, 1.0) - Vec3::Z))
        }),
        ("200 balls of 720 triangles", |game| smoke(game, Sphere::new(0.12), |at, _| Transform::from_translation(at))),
    ];
    for (name, scene) in scenes {
        let mut game = Game::rendered();
        let camera = game.camera(uvec2(1920, 1080), EYE, Vec3::ZERO);
        game.spawn(DirectionalLight::default());
        scene(&mut game);
        let [(stock, _), (software, stats), (gpu, _)] = [None, Some(ABuffer::software()), Some(ABuffer::default())]
            .map(|abuffer| {
                game.set(camera, abuffer);
                game.updates(2);
                game.finish_drawing();
                let time = median(5, || {
                    game.entity(camera).get_mut::<Transform>().expect("a camera has one").translation.x += 1e-3;
                    timed(&mut game, Game::finish_drawing)
                });
                (time, game.world().get::<ABufferStats>(camera).cloned().unwrap_or_default())
            });
        let (added, sorting) = (software - stock, stats.time.as_secs_f64() * 1e3);
        print!("{name:<36}{stock:>10.2}{added:>14.2}{:>10.3}{sorting:>12.2}", added / unit);
        println!("{:>14}{:>10.2}", stats.merged_fragments, gpu - stock);
    }
}

fn timed(game: &mut Game, finish: impl Fn(&Game)) -> f64 {
    let threads = cpu::bevys_threads();
    let before = cpu::milliseconds(&threads);
    game.update();
    finish(game);
    cpu::milliseconds(&threads) - before
}

fn median(count: usize, mut measure: impl FnMut() -> f64) -> f64 {
    *Vec::from_iter((0..count).map(|_| measure())).select_nth_unstable_by(count / 2, f64::total_cmp).1
}

/// Without MSAA, which Bevy's OIT lacks. Its pool is made to hold all the layers, or it would drop some.
pub fn report_frames() {
    println!("{:<44}{:>10}{:>10}{:>8}{:>14}", "a frame, ms", "OIT", "GPU", "ratio", "software");
    let row = |name: &str, size: UVec2, (deepest, layers): (u32, u32), scene: &dyn Fn(&mut Game)| {
        let mut games = [0, 1, 2].map(|method| {
            let mut game = Game::rendered();
            let camera = game.camera(size, EYE, Vec3::ZERO);
            game.spawn(DirectionalLight::default());
            scene(&mut game);
            let oit = OrderIndependentTransparencySettings {
                sorted_fragment_max_count: layers,
                fragments_per_pixel_average: deepest as f32,
                ..default()
            };
            game.set(camera, (method == 0).then_some(oit));
            game.set(
                camera,
                [None, Some(ABuffer::default().with_layers(layers)), Some(ABuffer::software())][method].clone(),
            );
            game.updates(3);
            game.finish_drawing();
            game
        });
        let mut best = [f64::MAX; 3];
        for turn in 0..3 * 4 {
            best[turn % 3] = best[turn % 3].min(games[turn % 3].best_frame(1, |_| {}));
        }
        let [oit, gpu, software] = best;
        println!("{name:<44}{oit:>10.1}{gpu:>10.1}{:>8.2}{software:>14.1}", gpu / oit);
    };
    for count in [1, 4] {
        row(&format!("{count} lit over a quarter of 1080p"), uvec2(1920, 1080), (2, 12), &|game| panes(game, count));
    }
    row("200 puffs at 960x540", uvec2(960, 540), (3, 12), &billboards);
    for (count, layers) in [(4, 12), (16, 16), (16, 12), (64, 64)] {
        row(
            &format!("{count} unlit that fill 400x240, {layers} layers"),
            uvec2(400, 240),
            (count + 1, layers),
            &|game| {
                for layer in (0..count).map(|layer| layer as f32) {
                    let mut pane = Pane::new(
                        Vec3::NEG_Z * 0.02 * layer,
                        Vec3::Y * 0.3 * (layer * 2.4).sin(),
                        47.0 * layer % 360.0,
                        0.2,
                    );
                    pane.transform.scale = Vec3::splat(8.0);
                    pane.spawn(game);
                }
            },
        );
    }
}
