//! Steps that change cameras and lights.

use bevy::camera::{RenderTarget, Viewport};
use bevy::core_pipeline::prepass::{DeferredPrepass, DepthPrepass};
use bevy::light::CascadeShadowConfigBuilder;
use bevy::prelude::*;
use bevy_sightline::prelude::*;
use fastrand::Rng;

use crate::churn::assets::{self, REACH, between};
use crate::churn::stage::{CAMERAS, Repertoire, Stage};
use crate::common::headless;
use crate::support::{looking, random_point};

const MOST_CAMERAS: usize = 3;
const MOST_LIGHTS: usize = 4;

fn outlook(rng: &mut Rng) -> Transform {
    looking(random_point(rng, REACH * 1.2), random_point(rng, REACH / 3.0))
}

/// A second one has MSAA, and a third is deferred.
pub fn add_camera(stage: &mut Stage) {
    if stage.cameras.len() < MOST_CAMERAS {
        let camera = stage.game.camera(assets::picture_size(&mut stage.rng), Vec3::ZERO, Vec3::NEG_Z);
        match stage.cameras.len() {
            1 => stage.game.insert(camera, Msaa::Sample4),
            2 => stage.game.insert(camera, (DepthPrepass, DeferredPrepass)),
            _ => camera,
        };
        // A stock game would lack the settings, and its steps would then differ.
        stage.cameras.push(stage.game.insert(camera, (outlook(&mut stage.rng), ViewCulling::default())));
    }
}

pub fn drop_camera(stage: &mut Stage) {
    if stage.cameras.len() > 1 {
        let camera = stage.cameras.remove(stage.rng.usize(..stage.cameras.len()));
        stage.game.entity(camera).despawn();
    }
}

/// A pace or a teleport.
pub fn move_camera(stage: &mut Stage) {
    stage.with::<Camera>(CAMERAS, |stage, camera| {
        let mut pose = *stage.game.get::<Transform>(camera);
        pose.translation += random_point(&mut stage.rng, 0.5);
        stage.game.insert(camera, if stage.rng.bool() { pose } else { outlook(&mut stage.rng) });
    });
}

fn edit_camera(stage: &mut Stage, camera: Entity, edit: impl FnOnce(&mut Camera)) {
    edit(&mut stage.game.entity(camera).get_mut::<Camera>().expect("it is a camera"));
}

fn target(stage: &Stage, camera: Entity) -> Handle<Image> {
    stage.game.get::<RenderTarget>(camera).as_image().expect("the camera draws into an image").clone()
}

pub fn resize(stage: &mut Stage) {
    stage.with::<Camera>(CAMERAS, |stage, camera| {
        let (handle, image) = (target(stage, camera), headless::target(assets::picture_size(&mut stage.rng)));
        stage.game.edit(&handle, |old| *old = image);
        edit_camera(stage, camera, |camera| camera.viewport = None);
    });
}

pub fn set_viewport(stage: &mut Stage) {
    stage.with::<Camera>(CAMERAS, |stage, camera| {
        let images = stage.game.world().resource::<Assets<Image>>();
        let size = images.get(&target(stage, camera)).expect("the target exists").size();
        let corner = uvec2(stage.rng.u32(..size.x / 2), stage.rng.u32(..size.y / 2));
        let viewport = Viewport { physical_position: corner, physical_size: size - corner, ..default() };
        edit_camera(stage, camera, |camera| camera.viewport = Some(viewport));
    });
}

pub fn change_projection(stage: &mut Stage) {
    let projection = assets::projection(&mut stage.rng);
    stage.with::<Camera>(CAMERAS, |stage, camera| _ = stage.game.insert(camera, projection));
}

pub fn switch_camera(stage: &mut Stage) {
    let is_active = stage.rng.u8(..4) > 0;
    stage.with::<Camera>(CAMERAS, |stage, camera| edit_camera(stage, camera, |it| it.is_active = is_active));
}

pub fn invert_culling(stage: &mut Stage) {
    stage.with::<Camera>(CAMERAS, |stage, camera| edit_camera(stage, camera, |it| it.invert_culling ^= true));
}

pub fn toggle_culling_settings(stage: &mut Stage) {
    // With no frustum a camera also draws an actor that has left its bounds, which stock Bevy loses.
    let needs_frustum = stage.repertoire == Repertoire::SamePicture;
    stage.toggle(CAMERAS, |rng| {
        let mut is_on = || rng.u8(..5) > 0;
        ViewCulling::default()
            .with_enabled(is_on())
            .with_frustum(is_on() || needs_frustum)
            .with_occlusion(is_on())
            .with_chunks(is_on())
            .with_lights(is_on())
            .with_casters(is_on())
    });
}

pub fn add_light(stage: &mut Stage) {
    if stage.lights.len() >= MOST_LIGHTS {
        return;
    }
    let rng = &mut stage.rng;
    let (range, shadow_maps_enabled) = (between(rng, 3.0, 14.0), rng.u8(..3) > 0);
    let light = match rng.u8(..5) {
        0..2 => stage.game.spawn(PointLight { range, shadow_maps_enabled, ..default() }),
        2..4 => {
            let (outer_angle, range) = (between(rng, 0.2, 1.3), range * 1.5);
            stage.game.spawn(SpotLight { range, shadow_maps_enabled, outer_angle, ..default() })
        }
        _ => {
            let cascades = CascadeShadowConfigBuilder { num_cascades: 2, maximum_distance: 80.0, ..default() };
            stage
                .game
                .spawn((DirectionalLight { shadow_maps_enabled, illuminance: 1e3, ..default() }, cascades.build()))
        }
    };
    move_light(stage, light);
    stage.lights.push(light);
}

pub fn drop_light(stage: &mut Stage) {
    if !stage.lights.is_empty() {
        let light = stage.lights.remove(stage.rng.usize(..stage.lights.len()));
        stage.game.entity(light).despawn();
    }
}

pub fn move_light(stage: &mut Stage, light: Entity) {
    stage.game.insert(light, outlook(&mut stage.rng));
}
