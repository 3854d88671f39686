//! What hides things, what may be hidden, and how soon a change to either shows.

use bevy::camera::primitives::Aabb;
use bevy::camera::visibility::{DynamicSkinnedMeshBounds, VisibilityRange};
use bevy::mesh::VertexAttributeValues;
use bevy::mesh::morph::MeshMorphWeights;
use bevy::mesh::skinning::{SkinnedMesh, SkinnedMeshInverseBindposes};
use bevy::pbr::{ExtendedMaterial, MaterialExtension};
use bevy::prelude::*;
use bevy::render::render_resource::{AsBindGroup, Face};
use bevy_sightline::prelude::*;

use crate::sight::ask;
use crate::support::Game;

/// A pane that fills the right half of the view, with a prop behind it, and a wall that hides a
/// prop on the left.
struct Stage {
    game: Game,
    camera: Entity,
    level: Entity,
    pane: Entity,
    behind_pane: Entity,
    behind_wall: Entity,
}

impl Stage {
    fn new(mut game: Game, material: StandardMaterial) -> Self {
        let level = game.spawn(StaticLevel::default());
        let wall = game.block(vec3(-5.0, 0.0, -5.0), vec3(10.0, 10.0, 0.2));
        let pane = game.mesh(Rectangle::new(10.0, 10.0), material, Transform::from_xyz(5.0, 0.0, -5.0));
        game.entity(level).add_children(&[wall, pane]);
        let (behind_pane, behind_wall) = (game.prop(vec3(3.0, 0.0, -8.0)), game.prop(vec3(-3.0, 0.0, -8.0)));
        Self { camera: game.front_camera(), game, level, pane, behind_pane, behind_wall }
    }

    #[track_caller]
    fn pane_hides(&self) -> bool {
        assert!(!self.game.keeps(self.camera, self.behind_wall), "the rest of the level stopped hiding");
        !self.game.keeps(self.camera, self.behind_pane)
    }

    fn material(&self) -> Handle<StandardMaterial> {
        self.game.get::<MeshMaterial3d<StandardMaterial>>(self.pane).0.clone()
    }
}

/// Runs a check with the pane as a part of the level, and then as an `Occluder`.
fn for_each_kind(material: StandardMaterial, check: impl Fn(&mut Stage)) {
    for moves in [false, true] {
        let mut stage = Stage::new(Game::new(), material.clone());
        if moves {
            stage.game.insert(stage.pane, Occluder::default());
        }
        stage.game.settle();
        check(&mut stage);
    }
}

#[test]
fn only_opaque_materials_hide() {
    for_each_kind(default(), |stage| assert!(stage.pane_hides()));
    let modes = [AlphaMode::Blend, AlphaMode::Mask(0.5), AlphaMode::Add, AlphaMode::AlphaToCoverage];
    let others = [
        StandardMaterial { specular_transmission: 0.5, ..default() },
        StandardMaterial { diffuse_transmission: 0.5, ..default() },
        StandardMaterial { depth_bias: -1000.0, ..default() },
        StandardMaterial {
            base_color_texture: Some(bevy::asset::uuid_handle!("7b0c5d1e-55aa-4c11-9a57-3f6d1c2b8e90")),
            ..default()
        },
    ];
    for material in modes.map(|alpha_mode| StandardMaterial { alpha_mode, ..default() }).into_iter().chain(others) {
        for_each_kind(material, |stage| assert!(!stage.pane_hides()));
    }
}

#[derive(Asset, AsBindGroup, Reflect, Clone, Default)]
struct Shimmer {}

impl MaterialExtension for Shimmer {}

#[test]
fn a_custom_material_hides_only_when_vouched_for() {
    type Custom = ExtendedMaterial<StandardMaterial, Shimmer>;
    let game =
        Game::with(None, |app| _ = app.add_plugins((SightlinePlugins::default(), MaterialPlugin::<Custom>::default())));
    let mut stage = Stage::new(game, default());
    let custom = MeshMaterial3d(stage.game.add::<Custom>(Custom::default()));
    stage.game.entity(stage.pane).remove::<MeshMaterial3d<StandardMaterial>>().insert(custom);
    stage.game.settle();
    assert!(!stage.pane_hides());

    stage.game.insert(stage.level, StaticLevel::default().with_custom_materials_opaque(true));
    stage.game.settle();
    assert!(stage.pane_hides());

    stage.game.insert(stage.level, StaticLevel::default());
    stage.game.update();
    assert!(!stage.pane_hides());

    stage.game.insert(stage.pane, Occluder::default());
    stage.game.update();
    assert!(stage.pane_hides());
}

#[test]
fn a_wall_hides_exactly_when_bevy_draws_it() {
    let unlit = |color: Srgba| StandardMaterial { unlit: true, ..Color::from(color).into() };
    let mut stage = Stage::new(Game::rendered(), unlit(Srgba::RED));
    let mut outcomes = [0, 0];
    for cull_mode in [Some(Face::Back), Some(Face::Front), None] {
        for case in 0..16 {
            let [turned, mirrored, inverted, moves] = [1, 2, 4, 8].map(|bit| case & bit != 0);
            let material = stage.material();
            stage.game.edit(&material, |material| material.cull_mode = cull_mode);
            let transform = Transform::from_xyz(5.0, 0.0, -5.0)
                .with_rotation(Quat::from_rotation_y(if turned { std::f32::consts::PI } else { 0.0 }))
                .with_scale(vec3(if mirrored { -1.0 } else { 1.0 }, 1.0, 1.0));
            stage.game.insert(stage.pane, transform);
            stage.game.set(stage.pane, moves.then(Occluder::default));
            stage.game.entity(stage.camera).get_mut::<Camera>().unwrap().invert_culling = inverted;
            stage.game.settle();
            // So that the pane is not taken for one that never rests.
            stage.game.entity(stage.level).remove::<StaticLevel>();
            stage.game.update();
            stage.game.insert(stage.level, StaticLevel::default());

            stage.game.settle();
            stage.game.update();
            let [red, green, _] = stage.game.picture(stage.camera).get_pixel(600, 20).0;
            let drawn = red > green.saturating_add(80);
            assert_eq!(stage.pane_hides(), drawn, "{cull_mode:?}, case {case:04b}");
            outcomes[usize::from(drawn)] += 1;
        }
    }
    assert_eq!(outcomes, [16, 32]);
}

#[test]
fn what_a_change_reveals_shows_in_the_same_frame() {
    let changes: [fn(&mut Stage); 12] = [
        |stage| _ = stage.game.insert(stage.pane, Visibility::Hidden),
        |stage| stage.game.entity(stage.pane).despawn(),
        |stage| _ = stage.game.insert(stage.pane, Transform::from_xyz(5.0, 20.0, -5.0)),
        |stage| _ = stage.game.insert(stage.pane, NotOccluder),
        |stage| _ = stage.game.insert(stage.pane, VisibilityRange::abrupt(0.0, 2.0)),
        |stage| _ = stage.game.insert(stage.pane, bevy::camera::visibility::RenderLayers::layer(3)),
        |stage| _ = stage.game.insert(stage.pane, bevy::ecs::entity_disabling::Disabled),
        |stage| _ = stage.game.entity(stage.pane).remove::<Mesh3d>(),
        |stage| {
            let material = stage.material();
            stage.game.edit(&material, |material| material.alpha_mode = AlphaMode::Blend);
        },
        |stage| {
            let glass = MeshMaterial3d(stage.game.add::<StandardMaterial>(Color::srgba(1.0, 1.0, 1.0, 0.5)));
            stage.game.insert(stage.pane, glass);
        },
        |stage| {
            let mesh = stage.game.get::<Mesh3d>(stage.pane).0.clone();
            stage.game.edit(&mesh, |mesh| mesh.scale_by(Vec3::splat(0.01)));
        },
        |stage| {
            let mesh = stage.game.get::<Mesh3d>(stage.pane).0.clone();
            stage.game.world_mut().resource_mut::<Assets<Mesh>>().remove(&mesh);
        },
    ];
    for (number, change) in changes.into_iter().enumerate() {
        for_each_kind(default(), |stage| {
            assert!(stage.pane_hides());
            change(stage);
            for _ in 0..3 {
                stage.game.update();
                assert!(!stage.pane_hides(), "change {number}");
            }
        });
    }
}

#[test]
fn a_door_hides_and_reveals_in_the_frame_that_it_moves_without_a_rebuild() {
    let mut stage = Stage::new(Game::new(), default());
    let door =
        stage.game.spawn((Occluder::default(), Transform::default(), Visibility::default(), ChildOf(stage.level)));
    stage.game.insert(stage.pane, ChildOf(door));
    stage.game.settle();
    for frame in 0..20 {
        let shut = frame % 2 == 1;
        stage.game.insert(door, Transform::from_xyz(0.0, if shut { 0.0 } else { 20.0 }, 0.0));
        stage.game.update();
        assert_eq!(stage.pane_hides(), shut);
        assert!(stage.game.has::<LevelReady>(stage.level));
    }
}

#[test]
fn what_may_draw_outside_its_bounds_or_through_walls_is_never_occluded() {
    let changes: [fn(&mut Game, Entity); 5] = [
        |game, prop| _ = game.insert(prop, bevy::pbr::decal::ForwardDecal),
        |game, prop| _ = game.insert(prop, NoOcclusion),
        |game, prop| {
            let parent = game.spawn((NoOcclusion, Transform::default(), Visibility::default()));
            game.insert(prop, ChildOf(parent));
        },
        |game, prop| _ = game.insert(prop, MeshMorphWeights::Value { weights: vec![1.0] }),
        |game, prop| {
            let material = game.get::<MeshMaterial3d<StandardMaterial>>(prop).0.clone();
            game.edit(&material, |material| material.depth_bias = 1e6);
        },
    ];
    for change in changes {
        let mut stage = Stage::new(Game::new(), default());
        stage.game.settle();
        assert!(stage.pane_hides());
        change(&mut stage.game, stage.behind_pane);
        stage.game.update();
        assert!(!stage.pane_hides());

        stage.game.insert(stage.behind_pane, Transform::from_xyz(0.0, 0.0, 8.0));
        stage.game.update();
        stage.game.assert_culls(stage.camera, &[], &[stage.behind_pane]);
    }
}

#[test]
fn an_arm_that_swings_out_past_a_wall_is_kept() {
    for bounds_follow_joints in [true, false] {
        let mut game = Game::new();
        game.wall(vec3(-5.0, 0.0, -5.0), vec3(10.0, 10.0, 0.2));
        let mesh = Mesh::from(Cuboid::from_length(0.5))
            .with_inserted_attribute(Mesh::ATTRIBUTE_JOINT_INDEX, VertexAttributeValues::Uint16x4(vec![[0; 4]; 24]))
            .with_inserted_attribute(Mesh::ATTRIBUTE_JOINT_WEIGHT, vec![[1.0, 0.0, 0.0, 0.0]; 24]);
        let arm = game.mesh(
            mesh.with_generated_skinned_mesh_bounds().unwrap(),
            Color::WHITE,
            Transform::from_xyz(-3.0, 0.0, -8.0),
        );
        let joint = game.spawn(Transform::from_xyz(-3.0, 0.0, -8.0));
        let inverse_bindposes = game.add::<SkinnedMeshInverseBindposes>(vec![Mat4::IDENTITY]);
        game.insert(arm, SkinnedMesh { inverse_bindposes, joints: vec![joint] });
        game.set(arm, bounds_follow_joints.then_some(DynamicSkinnedMeshBounds));
        let camera = game.front_camera();
        game.settle();
        assert_eq!(game.keeps(camera, arm), !bounds_follow_joints);

        game.insert(joint, Transform::from_xyz(1.0, 0.0, -8.0));
        game.update();
        game.assert_culls(camera, &[arm], &[]);
    }
}

#[test]
fn a_proxy_hides_whatever_its_material_and_stops_sight_only_with_one() {
    let masked = StandardMaterial { alpha_mode: AlphaMode::Mask(0.5), ..default() };
    for (is_in_level, has_material) in [(true, true), (true, false), (false, true), (false, false)] {
        let mut stage = Stage::new(Game::new(), masked.clone());
        stage.game.set(stage.pane, is_in_level.then_some(ChildOf(stage.level)));
        if !has_material {
            stage.game.entity(stage.pane).remove::<MeshMaterial3d<StandardMaterial>>();
        }
        stage.game.settle();
        for is_proxy in [false, true, false] {
            stage.game.set(stage.pane, is_proxy.then_some(OccluderProxy));
            stage.game.update();
            assert_eq!(stage.pane_hides(), is_proxy);
            let (target, aabb) = (vec3(3.0, 0.0, -8.0), Aabb::from_min_max(Vec3::splat(-0.2), Vec3::splat(0.2)));
            let answers = ask(&mut stage.game, |sight| {
                let sees_box = sight.sees_box(Vec3::ZERO, &aabb, &GlobalTransform::from_translation(target));
                [
                    sight.line_of_sight(Vec3::ZERO, target),
                    sees_box,
                    Ok(sight.cast_ray(Vec3::ZERO, target, 20.0).is_none()),
                ]
            });
            assert_eq!(answers, [Ok(!(is_proxy && has_material)); 3]);
        }
    }
}

#[test]
fn a_prop_against_the_back_of_a_thin_wall_is_culled_and_a_poster_on_its_front_is_kept() {
    for (size, msaa) in
        [(uvec2(320, 180), Msaa::Off), (uvec2(640, 360), Msaa::Sample4), (uvec2(1920, 1080), Msaa::Sample4)]
    {
        let mut game = Game::new();
        game.wall(Vec3::ZERO, vec3(12.0, 6.0, 0.1));
        let (prop, poster) = (game.prop(vec3(0.0, 0.0, -0.3)), game.block(vec3(2.0, 0.0, 0.05), vec3(0.5, 0.5, 0.002)));
        let camera = game.camera(size, vec3(1.0, 0.0, 1.0).normalize() * 20.0, Vec3::ZERO);
        game.insert(camera, msaa);
        game.settle();
        game.assert_culls(camera, &[poster], &[prop]);
    }
}

#[test]
fn a_mesh_edited_in_place_is_kept_once_it_shows() {
    let mut stage = Stage::new(Game::new(), default());
    stage.game.settle();
    assert!(stage.pane_hides());
    let mesh = stage.game.get::<Mesh3d>(stage.behind_pane).0.clone();
    stage.game.edit(&mesh, |mesh| mesh.translate_by(Vec3::Z * 4.0));
    stage.game.update();
    assert!(!stage.pane_hides());
}
