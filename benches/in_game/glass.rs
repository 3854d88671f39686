//! Both A-buffers beside Bevy's OIT, with every budget raised to hold all the layers.

use std::time::Duration;

use bevy::core_pipeline::oit::OrderIndependentTransparencySettings;
use bevy::prelude::*;
use bevy_sightline::prelude::*;

use crate::support::Game;
use crate::support::glass::Pane;

const SIZE: UVec2 = UVec2::new(400, 240);

/// The best frame time in milliseconds, and the software pass's own best time.
fn measure(size: UVec2, layers: u32, scale: f32, settings: impl Bundle) -> (f64, f64) {
    let mut game = Game::rendered();
    let camera = game.plain_camera(size, Vec3::Z * 3.0);
    game.insert(camera, Msaa::Off);
    game.insert(camera, settings);
    for layer in 0..layers {
        // They cross, so no order of drawing is right.
        let tilt = 0.3 * (layer as f32 * 2.4).sin();
        let mut pane = Pane::new(Vec3::NEG_Z * 0.02 * layer as f32, Vec3::Y * tilt, 47.0 * layer as f32 % 360.0, 0.2);
        pane.transform.scale = Vec3::splat(scale);
        pane.spawn(&mut game);
    }
    game.updates(4);
    let mut software = Duration::MAX;
    let frame = game.best_frame(8, |game| {
        software = software.min(game.world().get::<ABufferStats>(camera).map_or(Duration::ZERO, |it| it.time))
    });
    (frame, software.as_secs_f64() * 1e3)
}

pub fn report() {
    println!(
        "{:<8}{:>10}{:>10}{:>8}{:>14}{:>14}{:>8}",
        "layers", "OIT, ms", "GPU, ms", "ratio", "OIT adds, ms", "software, ms", "ratio"
    );
    let (empty, _) = measure(SIZE, 0, 8.0, ());
    for layers in [1, 4, 16, 64] {
        let oit = OrderIndependentTransparencySettings {
            sorted_fragment_max_count: layers.max(8),
            fragments_per_pixel_average: layers as f32 + 1.0,
            ..default()
        };
        let (oit, _) = measure(SIZE, layers, 8.0, oit);
        let (gpu, _) = measure(SIZE, layers, 8.0, ABuffer::default().with_layers(layers.max(8)));
        let (_, software) =
            measure(SIZE, layers, 8.0, ABuffer::software().with_layers(2 * layers.max(8)).with_memory(1 << 30));
        println!(
            "{layers:<8}{oit:>10.1}{gpu:>10.1}{:>8.2}{:>14.1}{software:>14.2}{:>8.2}",
            gpu / oit,
            oit - empty,
            software / (oit - empty)
        );
    }
    let [small, large] =
        [1, 4].map(|times| measure(SIZE * times, 16, 0.8 / times as f32, ABuffer::software().with_layers(32)).1);
    println!("software, the same pixels on a screen of 16 times the area: {small:.2} ms, then {large:.2} ms");
}
