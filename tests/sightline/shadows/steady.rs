//! What shadows cost from frame to frame, and what happens while they are being got ready.

use std::collections::BTreeMap;
use std::num::NonZero;
use std::sync::{Arc, Mutex};

use bevy::prelude::*;
use bevy::render::render_resource::BindGroupId;
use bevy::render::{Render, RenderApp};
use bevy_sightline::prelude::*;

use super::maps::{Method, Scene, gap};
use crate::support::{Game, looking, wrap};

fn yard(game: Game) -> Scene {
    let mut scene = Scene::of(game);
    scene.floor(Color::WHITE);
    scene.caster(Vec3::Y * 2.0, vec3(2.0, 0.2, 2.0));
    scene.sun(3000.0, vec3(0.0, 6.0, 1e-3));
    scene
}

#[test]
fn steady_frames_allocate_only_to_upload() {
    let (mut game, totals) = (Game::rendered(), Arc::new(Mutex::new(BTreeMap::<String, u64>::new())));
    let counts = totals.clone();
    let count = move |name: &str, run: &mut dyn FnMut()| {
        let count = allocation_counter::measure(run).count_total;
        if count > 0 {
            *counts.lock().unwrap().entry(name.into()).or_default() += count;
        }
    };
    game.wrap_systems("bevy_sightline::shadows", count.clone());
    let renderer = game.sub_app_mut(RenderApp);
    assert!(wrap(renderer.get_schedule_mut(ExtractSchedule).unwrap(), "bevy_sightline::shadows", &count) > 0);
    assert!(wrap(renderer.get_schedule_mut(Render).unwrap(), "bevy_sightline::shadows", &count) > 0);

    let mut scene = yard(game);
    let (camera, (sun, settings)) = (scene.camera, scene.lights[0].clone());
    scene.insert(sun, settings);
    let ball = scene.mesh(Sphere::new(0.5), Color::WHITE, Transform::IDENTITY);
    scene.receive(ball);
    scene.wall(vec3(0.8, 0.5, 0.0), vec3(1.0, 0.1, 1.0));
    scene.settle();
    let mut lap = || {
        for step in 0..4 {
            scene.insert(camera, looking(vec3(0.3 * step as f32, 4.5, 6.0), Vec3::ZERO));
            scene.update();
        }
        std::mem::take(&mut *totals.lock().unwrap())
    };
    assert!(!lap().is_empty(), "the first lap grows the lists");
    lap();
    let mut last = lap();
    // wgpu allocates for each upload.
    last.retain(|name, _| !name.ends_with("::prepare"));
    assert_eq!(last, BTreeMap::new());
}

/// Bevy numbers its bind groups, so they can be counted in a process of their own.
#[test]
fn steady_frames_make_no_more_bind_groups_than_bevy_does() {
    Game::within_webgl2(|game| {
        let mut scene = yard(game);
        let next = || NonZero::<u32>::from(BindGroupId::new()).get();
        let [without, with] = [Method::None, Method::Planar].map(|method| {
            scene.draw(method);
            let (camera, before) = (scene.camera, next());
            for step in 0..4 {
                scene.insert(camera, looking(vec3(0.01 * step as f32, 4.5, 6.0), Vec3::ZERO));
                scene.update();
            }
            next() - before
        });
        assert!(with == without && scene.get::<PlanarShadowStats>(scene.camera).shadows == 1, "{with} {without}");
    });
}

#[test]
fn a_receiver_never_vanishes_while_its_twin_compiles() {
    let mut scene = yard(Game::compiling_in_background());
    scene.finish_compiling();
    let (camera, (sun, settings)) = (scene.camera, scene.lights[0].clone());
    let before = scene.settled_picture(camera);
    let [lit, unshaded] = [Vec3::X * 3.0, Vec3::ZERO].map(|point| scene.color_at(&before, point));
    scene.insert(sun, settings);
    let has_come = (0..2000).any(|_| {
        scene.update();
        let picture = scene.picture(camera);
        assert_eq!(scene.color_at(&picture, Vec3::X * 3.0), lit);
        gap(scene.color_at(&picture, Vec3::ZERO), unshaded) > 50
    });
    assert!(has_come);
    scene.set::<PlanarShadowLight>(sun, None);
    scene.update();
    scene.picture(camera).assert_near(&before, 0, "unshaded-again");
}

#[test]
fn a_large_receiver_has_a_shadow_before_its_faces_are_found() {
    let mut scene = Scene::of(Game::new());
    let floor = Plane3d::default().mesh().size(30.0, 30.0).subdivisions(200).build();
    let floor = scene.mesh(floor, Color::WHITE, Transform::IDENTITY);
    scene.receive(floor);
    (0..2).for_each(|step| _ = scene.caster(vec3(step as f32, 2.0, 0.0), Vec3::splat(0.5)));
    let (camera, sun) = (scene.camera, scene.sun(3000.0, Vec3::ONE));
    scene.insert(sun, PlanarShadowLight::default());
    scene.update();
    // Until then each shadow has a surface of its own.
    let stats = scene.get::<PlanarShadowStats>(camera);
    assert_eq!((stats.shadows, stats.faces), (2, 2));
    scene.update_until("the faces are found", |world| world.get::<PlanarShadowStats>(camera).unwrap().faces == 1);
}
