//! Planar shadows against shadow rays.

use bevy::camera::ScalingMode;
use bevy::mesh::VertexAttributeValues;
use bevy::mesh::morph::{MeshMorphWeights, MorphAttributes};
use bevy::mesh::skinning::{SkinnedMesh, SkinnedMeshInverseBindposes};
use bevy::prelude::*;
use bevy_sightline::prelude::*;

use super::stage::{Stage, block};
use crate::common::headless;
use crate::support::{Game, looking};

const SUN: Vec4 = Vec4::new(-0.5, 1.0, 0.3, 0.0);
const LAMP: Vec4 = Vec4::new(-1.5, 6.0, 0.5, 1.0);

/// Casters that overlap, hang over the floor's edge, are off screen and are under the floor.
fn yard(game: Game) -> Stage {
    let mut stage = Stage::new(game);
    stage.receiver(block(vec3(0.0, -0.1, 0.0), vec3(7.0, 0.2, 7.0)));
    for (at, size) in [
        (vec3(0.0, 1.0, 0.0), 1.0),
        (vec3(0.2, 1.8, 0.4), 0.9),
        (vec3(2.6, 0.9, 1.5), 1.0),
        (vec3(-2.0, -1.2, 2.0), 1.0),
    ] {
        stage.caster(block(at, Vec3::splat(size)).with_rotation(Quat::from_rotation_y(at.y)));
    }
    stage
}

fn assert_yard(game: Game, name: &str) -> Stage {
    let mut stage = yard(game);
    let overhead = stage.caster(block(vec3(-1.8, 5.0, 0.3), Vec3::splat(0.3)));
    for (light, kind) in [(SUN, "sun"), (LAMP, "lamp")] {
        stage.light(light);
        stage.assert_shadows(0.98, &format!("{name}-{kind}"));
        assert!(!stage.keeps(stage.camera, overhead));
    }
    stage
}

#[test]
fn shadows_match_rays_for_a_sun_and_a_lamp() {
    let mut stage = assert_yard(Game::rendered(), "yard");
    stage.update();
    let stats = stage.get::<PlanarShadowStats>(stage.camera);
    assert_eq!((stats.shadows, stats.draws), (4, 1));
}

#[test]
fn they_do_within_webgl2s_limits() {
    Game::within_webgl2(|game| {
        let mut stage = assert_yard(game, "yard-webgl2");
        deform(&mut stage, "posed-webgl2");
        stage.assert_translates("planar_shadow");
    });
}

#[test]
fn a_shadow_stops_at_a_tables_edge_and_goes_on_below() {
    let mut stage = Stage::new(Game::rendered());
    stage.receiver(block(vec3(0.0, -0.1, 0.0), vec3(9.0, 0.2, 9.0)));
    stage.receiver(block(vec3(-1.0, 0.5, 0.0), vec3(3.0, 1.0, 3.0)));
    stage.receiver(block(vec3(0.0, 1.5, -3.0), vec3(9.0, 3.0, 0.2)));
    stage.caster(block(vec3(0.0, 1.8, 1.2), Vec3::splat(1.2)));
    stage.caster(block(vec3(1.5, 2.0, -2.4), Vec3::splat(0.8)));
    stage.light(vec4(-0.4, 1.0, 0.6, 0.0));
    stage.assert_shadows(0.97, "table");
}

#[test]
fn nothing_is_cast_from_beyond_the_lamp_or_behind_the_plane() {
    let mut stage = Stage::new(Game::rendered());
    stage.receiver(block(vec3(0.0, -0.1, 0.0), vec3(9.0, 0.2, 9.0)));
    for (at, size) in [
        (vec3(0.3, 3.5, 0.0), Vec3::ONE),
        (vec3(1.0, 2.0, 0.0), vec3(0.3, 2.0, 0.5)),
        (vec3(-1.5, 0.0, 1.0), vec3(0.6, 1.6, 0.6)),
    ] {
        stage.caster(block(at, size));
    }
    stage.light(vec4(0.0, 2.0, 0.0, 1.0));
    stage.assert_shadows(0.98, "clipped");

    for light in [vec4(2.0, 0.0, 2.0, 1.0), Vec4::X] {
        stage.light(light);
        let (with, without) = stage.pictures();
        with.assert_near(&without, 0, "light-in-the-plane");
    }
}

#[test]
fn a_shadow_lies_on_any_receiver_from_any_view() {
    let mut stage = Stage::new(Game::rendered());
    let ramp = stage.receiver(default());
    stage.caster(block(vec3(0.0, 1.8, 0.0), vec3(2.0, 0.3, 2.0)));
    stage.light(SUN);
    let camera = stage.camera;
    for (step, mirror) in [(1.0, 1.0), (2.0, -1.0)] {
        let tilt = Quat::from_euler(EulerRot::YXZ, step, 0.1, 0.1 * step);
        stage.insert(ramp, block(Vec3::Y * 0.2 * step, vec3(8.0 * mirror, 0.002, 6.0)).with_rotation(tilt));
        stage.assert_shadows(0.98, "tilted");
    }
    stage.insert(ramp, block(Vec3::NEG_Y * 0.05, vec3(400.0, 0.1, 400.0)));
    stage.insert(camera, looking(vec3(0.8, 0.25, 2.0), Vec3::X));
    stage.assert_shadows(0.95, "grazing");
    let lens = OrthographicProjection {
        scaling_mode: ScalingMode::FixedVertical { viewport_height: 6.0 },
        ..OrthographicProjection::default_3d()
    };
    stage.insert(camera, (looking(vec3(300.0, 500.0, 400.0), Vec3::ZERO), Projection::from(lens)));
    stage.assert_shadows(0.98, "far-off");
}

/// A cube that is skinned and morphed casts where they take it.
fn deform(stage: &mut Stage, name: &str) {
    let lift = MorphAttributes { position: Vec3::Y, ..default() };
    let mesh = Mesh::from(Cuboid::default())
        .with_inserted_attribute(Mesh::ATTRIBUTE_JOINT_INDEX, VertexAttributeValues::Uint16x4(vec![[1, 0, 0, 0]; 24]))
        .with_inserted_attribute(Mesh::ATTRIBUTE_JOINT_WEIGHT, vec![[1.0, 0.0, 0.0, 0.0]; 24])
        .with_morph_targets(vec![lift; 24]);
    let (mesh, inverse_bindposes) =
        (stage.add(mesh), stage.add::<SkinnedMeshInverseBindposes>(vec![Mat4::IDENTITY; 2]));
    stage.receiver(block(vec3(2.0, 0.1, -2.0), vec3(2.5, 0.2, 2.5)));
    for (at, weight) in [(vec3(-2.0, 0.6, -2.0), 0.5), (vec3(1.0, 0.6, -1.8), 1.0)] {
        let joints = [Vec3::ZERO, at].map(|at| stage.spawn(Transform::from_translation(at))).to_vec();
        let caster = stage.caster(Transform::from_translation(at + Vec3::Y * weight));
        let pose = (
            SkinnedMesh { inverse_bindposes: inverse_bindposes.clone(), joints },
            MeshMorphWeights::Value { weights: vec![weight] },
        );
        stage.insert(caster, (Mesh3d(mesh.clone()), pose));
    }
    stage.light(SUN);
    stage.assert_shadows(0.97, name);
}

#[test]
fn animated_casters_cast_in_their_poses() {
    deform(&mut yard(Game::rendered()), "posed");
}

#[test]
fn an_alpha_mask_makes_holes() {
    let mut stage = Stage::new(Game::rendered());
    stage.receiver(block(vec3(0.0, -0.1, 0.0), vec3(9.0, 0.2, 9.0)));
    let mut image = headless::target(uvec2(2, 1));
    image.data = Some(vec![255, 0, 0, 255, 255, 0, 0, 0]);
    let material = StandardMaterial {
        base_color_texture: Some(stage.add(image)),
        alpha_mode: AlphaMode::Mask(0.5),
        unlit: true,
        ..default()
    };
    let leaf = stage.mesh(Plane3d::default().mesh().size(4.0, 2.0), material, Transform::from_xyz(0.0, 2.0, 0.0));
    stage.insert(leaf, PlanarShadowCaster::default());
    stage.expect_caster(block(vec3(-1.0, 2.0, 0.0), vec3(2.0, 1e-3, 2.0)));
    stage.light(SUN);
    stage.assert_shadows(0.98, "holes");
}

#[test]
fn each_light_darkens_once_in_its_colour_within_its_reach_and_under_glass() {
    let mut stage = Stage::new(Game::rendered());
    stage.receiver(block(vec3(0.0, -0.1, 0.0), vec3(9.0, 0.2, 9.0)));
    stage.caster(block(Vec3::Y * 7.0, Vec3::splat(1.0)));
    let (above, camera) = (looking(vec3(0.0, 8.0, 1e-3), Vec3::ZERO), stage.camera);
    let through =
        |stage: &mut Stage, at: Vec3| stage.light_left_at(at).to_array().map(|share| (share * 50.0).round() / 50.0);

    let spot = SpotLight { range: 900.0, inner_angle: 0.15, outer_angle: 0.16, ..default() };
    let light =
        stage.spawn((spot, above, PlanarShadowLight::default().with_color(LinearRgba::BLUE).with_darkness(0.6)));
    assert_eq!([Vec3::ZERO, Vec3::X * 2.0].map(|at| through(&mut stage, at)), [[0.4, 0.4, 1.0], [1.0; 3]]);
    stage.entity(light).despawn();

    let light = stage.spawn((PointLight { range: 9.0, ..default() }, above, PlanarShadowLight::default()));
    let [near, far] = [Vec3::ZERO, Vec3::X * 3.0].map(|at| through(&mut stage, at)[0]);
    assert!(0.9 < near && near < far, "{near} {far}");
    stage.entity(light).despawn();

    (0..5).for_each(|_| {
        _ = stage.spawn((DirectionalLight::default(), above, PlanarShadowLight::default().with_darkness(0.2)))
    });
    assert_eq!(through(&mut stage, Vec3::ZERO), [0.32; 3]);
    let water = StandardMaterial { unlit: true, ..Color::BLACK.with_alpha(0.3).into() };
    stage.mesh(Plane3d::default().mesh().size(9.0, 9.0), water, Transform::from_xyz(0.0, 0.2, 0.0));
    for abuffer in [None, Some(ABuffer::default()), Some(ABuffer::software())] {
        stage.set(camera, abuffer);
        assert!((through(&mut stage, Vec3::ZERO)[0] - 0.33).abs() < 0.02);
    }
}

#[test]
fn on_a_level_a_shadow_climbs_the_stair_and_spares_the_storey_below() {
    let mut stage = Stage::new(Game::rendered());
    let root = stage.spawn(StaticLevel::default());
    let steps = (0..4).map(|step| block(vec3(step as f32 * 0.6, 2.0 + 0.2 * step as f32, 0.0), vec3(0.6, 0.4, 2.0)));
    for part in steps
        .chain([block(vec3(0.0, -0.1, 0.0), vec3(12.0, 0.2, 12.0)), block(vec3(0.0, 1.9, 0.0), vec3(6.0, 0.2, 3.0))])
    {
        let part = stage.receiver(part);
        stage.insert(part, ChildOf(root));
    }
    stage.caster(block(vec3(-0.8, 3.0, 0.0), vec3(0.5, 2.0, 0.8)));
    stage.light(vec4(-1.0, 1.0, 0.0, 0.0));
    let camera = stage.camera;
    stage.insert(camera, looking(vec3(-0.5, 4.5, 5.0), Vec3::Y * 1.5));
    stage.assert_shadows(0.93, "stair");
}

#[test]
fn a_shadow_out_of_sight_is_culled() {
    let mut stage = yard(Game::new());
    stage.light(SUN);
    stage.updates(3);
    assert_eq!(stage.get::<PlanarShadowStats>(stage.camera).shadows, 3);

    stage.wall(vec3(2.6, 3.0, 3.2), vec3(3.0, 8.0, 0.2));
    stage.settle();
    assert_eq!(stage.get::<PlanarShadowStats>(stage.camera).shadows, 2);
}
