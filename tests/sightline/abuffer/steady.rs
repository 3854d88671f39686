//! What the A-buffer's own systems allocate.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use bevy::prelude::*;
use bevy::render::{Render, RenderApp};
use bevy_sightline::abuffer::ABufferProbe;
use bevy_sightline::prelude::*;

use super::back_ends;
use crate::support::glass::crossing_panes;
use crate::support::{Game, wrap};

#[test]
fn steady_frames_allocate_nothing() {
    for (abuffer, name) in back_ends() {
        let (mut game, totals) = (Game::rendered(), Arc::new(Mutex::new(BTreeMap::<String, u64>::new())));
        let counts = totals.clone();
        let count = move |name: &str, run: &mut dyn FnMut()| {
            let count = allocation_counter::measure(run).count_total;
            if count > 0 {
                *counts.lock().unwrap().entry(name.into()).or_default() += count;
            }
        };
        game.wrap_systems("bevy_sightline::abuffer", count.clone());
        let renderer = game.sub_app_mut(RenderApp);
        assert!(wrap(renderer.get_schedule_mut(ExtractSchedule).unwrap(), "bevy_sightline::abuffer", &count) > 0);
        assert!(wrap(renderer.get_schedule_mut(Render).unwrap(), "bevy_sightline::abuffer", &count) > 0);

        let camera = game.camera(uvec2(48, 32), Vec3::Z * 4.0, Vec3::ZERO);
        game.insert(camera, (abuffer, ABufferProbe::at(uvec2(24, 16))));
        game.spawn(DirectionalLight::default());
        crossing_panes().iter().for_each(|pane| _ = pane.spawn(&mut game));
        for ball in 0..10 {
            let at = Transform::from_xyz(0.0, 0.0, -0.1 * ball as f32);
            game.mesh(Sphere::new(1.0).mesh().uv(8, 6), Color::WHITE.with_alpha(0.2), at);
        }
        let mut lap = || {
            for step in 0..4 {
                game.insert(camera, Transform::from_xyz(0.3 * step as f32, 0.0, 4.0));
                game.update();
            }
            std::mem::take(&mut *totals.lock().unwrap())
        };
        assert!(!lap().is_empty(), "the first lap grows the lists");
        lap();
        let mut last = lap();
        // wgpu allocates to read the GPU's count back.
        last.remove("bevy_sightline::abuffer::gpu::end_frame");
        assert_eq!(last, BTreeMap::new(), "{name}");
        assert_eq!(game.get::<ABufferStats>(camera).meshes, 15);
    }
}
