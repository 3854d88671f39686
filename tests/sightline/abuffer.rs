//! Both back ends against exactly sorted rays.

use bevy::camera::{Hdr, ImageRenderTarget, RenderTarget, ScalingMode, Viewport};
use bevy::core_pipeline::tonemapping::Tonemapping;
use bevy::pbr::{ExtendedMaterial, MaterialExtension};
use bevy::prelude::*;
use bevy::render::render_resource::AsBindGroup;
use bevy::shader::ShaderRef;
use bevy_sightline::prelude::*;

use crate::common::headless;
use crate::support::glass::{Pane, crossing_panes};
use crate::support::{Game, Picture, looking, warnings_with};

const SIZE: UVec2 = UVec2::new(320, 240);
const EYE: Vec3 = Vec3::new(0.3, 0.8, 3.4);

fn on_both(test: impl Fn(&mut Game, Entity, ABuffer, &str)) {
    for (abuffer, name) in [(ABuffer::default(), "gpu"), (ABuffer::software(), "software")] {
        let mut game = Game::with(Some(default()), |app| {
            _ = app.add_plugins((SightlinePlugins::default(), MaterialPlugin::<Inverted>::default()))
        });
        let camera = game.plain_camera(SIZE, EYE);
        game.insert(camera, abuffer.clone());
        test(&mut game, camera, abuffer.clone(), name);
        assert_eq!(game.get::<ABufferStats>(camera).backend, abuffer.backend);
    }
}

#[track_caller]
fn assert_exact(game: &mut Game, camera: Entity, panes: &[Pane], name: &str) -> Picture {
    let picture = game.settled_picture(camera);
    let errors = game.errors(camera, &picture, panes);
    println!("{name}: {errors:?}");
    assert!(errors.wrong_inside < 0.002 && errors.mean_at_edges < 10.0, "{errors:?}; see {:?}", picture.keep(name));
    picture
}

#[track_caller]
fn assert_scene(game: &mut Game, camera: Entity, panes: &[Pane], name: &str) {
    let entities: Vec<_> = panes.iter().map(|pane| pane.spawn(game)).collect();
    assert_exact(game, camera, panes, name);
    entities.into_iter().for_each(|pane| game.entity(pane).despawn());
}

#[test]
fn crossing_panes_a_cycle_and_nested_shells_are_exact() {
    on_both(|game, camera, _, name| {
        assert_scene(game, camera, &crossing_panes(), &format!("crossing-{name}"));

        let bar = |third: f32| {
            let mut bar = Pane::new(Vec3::ZERO, Vec3::Y * 0.25, 120.0 * third, 0.7);
            bar.transform = Transform::from_rotation(Quat::from_rotation_z(third * 2.1))
                * bar.transform.with_translation(Vec3::Y * 0.5).with_scale(vec3(1.3, 0.2, 1.0));
            bar
        };
        assert_scene(game, camera, &[0.0, 1.0, 2.0].map(bar), &format!("cycle-{name}"));

        let mut faces = Vec::new();
        for (size, hue) in [(0.9, 200.0), (0.5, 20.0)] {
            let pane = Pane::new(Vec3::ZERO, Vec3::ZERO, hue, 0.4);
            game.mesh(Cuboid::from_length(2.0 * size), pane.material(), Transform::IDENTITY);
            let face = |normal: Vec3| {
                Transform::from_translation(normal * size)
                    .looking_to(normal, normal.yzx())
                    .with_scale(Vec3::splat(size))
            };
            faces.extend(
                Vec3::AXES
                    .into_iter()
                    .flat_map(|axis| [axis, -axis])
                    .map(|normal| Pane { transform: face(normal), ..pane }),
            );
        }
        assert_exact(game, camera, &faces, &format!("shells-{name}"));
    });
}

#[test]
fn webgl2_gets_the_software_pass_and_bevys_sorting_is_wrong() {
    Game::within_webgl2(|mut game| {
        let panes = crossing_panes();
        let camera = game.plain_camera(SIZE, EYE);
        panes.iter().for_each(|pane| _ = pane.spawn(&mut game));
        let sorted = game.settled_picture(camera);
        assert!(game.errors(camera, &sorted, &panes).wrong_inside > 0.1);

        game.insert(camera, ABuffer::default());
        assert_exact(&mut game, camera, &panes, "crossing-webgl2");
        assert_eq!(game.get::<ABufferStats>(camera).backend, ABufferBackend::Software);
        game.insert(camera, Tonemapping::default());
        game.updates(2);
        game.assert_translates("abuffer");

        game.entity(camera).remove::<ABuffer>().insert(Tonemapping::None);
        game.settled_picture(camera).assert_near(&sorted, 0, "removed");
    });
}

#[test]
fn the_order_holds_with_hdr_without_msaa_and_for_an_orthographic_camera() {
    on_both(|game, camera, _, name| {
        let panes = crossing_panes();
        panes.iter().for_each(|pane| _ = pane.spawn(game));
        let lens = OrthographicProjection {
            scaling_mode: ScalingMode::FixedVertical { viewport_height: 3.5 },
            ..OrthographicProjection::default_3d()
        };
        game.insert(camera, (Hdr, Projection::from(lens)));
        assert_exact(game, camera, &panes, &format!("orthographic-{name}"));
        game.insert(camera, Msaa::Off);
        let picture = game.settled_picture(camera);
        assert!(game.errors(camera, &picture, &panes).wrong_inside < 0.002);
    });
}

#[test]
fn close_panes_keep_a_steady_order_and_diagonals_leave_no_seam() {
    on_both(|game, camera, _, name| {
        let panes =
            [Pane::new(Vec3::ZERO, Vec3::ZERO, 0.0, 0.6), Pane::new(vec3(0.3, 0.0, 0.001), Vec3::Z * 0.4, 220.0, 0.6)];
        let [_, second] = panes.map(|pane| pane.spawn(game));
        assert_exact(game, camera, &panes, &format!("millimetre-{name}"));

        game.insert(second, panes[1].transform.with_translation(Vec3::X * 0.3));
        let mut colors = std::collections::BTreeSet::new();
        for step in -6..6 {
            game.insert(camera, looking(vec3(step as f32 * 0.4, 0.8, 3.0), Vec3::ZERO));
            game.update();
            let picture = game.picture(camera);
            colors.extend(
                (145..175).flat_map(|x| (105..135).map(move |y| (x, y))).map(|(x, y)| picture.get_pixel(x, y).0),
            );
        }
        let first = colors.first().unwrap();
        assert!(
            colors.iter().all(|color| (0..3).all(|channel| color[channel].abs_diff(first[channel]) <= 1)),
            "{name}: {colors:?}"
        );
    });
}

#[derive(Asset, AsBindGroup, Reflect, Clone, Default)]
struct Invert {}

type Inverted = ExtendedMaterial<StandardMaterial, Invert>;

const INVERT: Handle<Shader> = bevy::asset::uuid_handle!("5e1b6c1e-32a4-4a0b-9c57-0d6f1f2f7a11");
const INVERT_SOURCE: &str = "
#import bevy_pbr::{forward_io::VertexOutput, pbr_fragment::pbr_input_from_standard_material}

@fragment // A comment, (with) a { in it.
fn fragment(
    mesh: VertexOutput,
#ifdef VERTEX_UVS
    @builtin(front_facing) is_front: bool
#endif
) -> @location(0) vec4<f32> {
    let color = pbr_input_from_standard_material(mesh, is_front).material.base_color;
    return vec4(1.0 - color.rgb, color.a);
}";

impl MaterialExtension for Invert {
    fn fragment_shader() -> ShaderRef {
        INVERT.into()
    }
}

#[test]
fn every_mode_an_extended_material_and_a_gizmo_take_their_places() {
    on_both(|game, camera, abuffer, name| {
        game.world_mut()
            .resource_mut::<Assets<Shader>>()
            .insert(&INVERT, Shader::from_wgsl(INVERT_SOURCE, "invert.wgsl"))
            .unwrap();
        let modes = [AlphaMode::Blend, AlphaMode::Premultiplied, AlphaMode::Add, AlphaMode::Multiply];
        let mut panes = crossing_panes()[..4].to_vec();
        for (pane, mode) in panes.iter_mut().zip(modes) {
            (pane.mode, pane.color) = (mode, (pane.color * 0.4).with_alpha(0.5));
            pane.spawn(game);
        }
        assert_exact(game, camera, &panes, &format!("modes-{name}"));

        // The software pass can only sort it by its centre, which is right for one that faces the camera.
        let mut custom = Pane::new(Vec3::Z * 0.05, Vec3::ZERO, 60.0, 0.5);
        game.insert(camera, looking(Vec3::Z * 3.4, Vec3::ZERO));
        let material = game.add::<Inverted>(Inverted { base: custom.material(), extension: Invert {} });
        let mesh = game.add(Rectangle::new(2.0, 2.0));
        game.spawn((Mesh3d(mesh), MeshMaterial3d(material), custom.transform));
        custom.color = LinearRgba::from_vec3(1.0 - custom.color.to_vec3()).with_alpha(0.5);
        panes.push(custom);
        assert_exact(game, camera, &panes, &format!("extended-{name}"));
        assert!(abuffer.backend == ABufferBackend::Gpu || !warnings_with("shades only `StandardMaterial`").is_empty());

        // A gizmo's line, twenty pixels wide, looks like an opaque pane.
        let half_width = 10.0 / 120.0 * 3.3 * 30f32.to_radians().tan();
        game.world_mut().resource_mut::<GizmoConfigStore>().config_mut::<DefaultGizmoConfigGroup>().0.line.width = 20.0;
        game.add_systems(Update, |mut gizmos: Gizmos| {
            gizmos.line(vec3(-1.5, 0.0, 0.1), vec3(1.5, 0.0, 0.1), LinearRgba::gray(0.5))
        });
        let transform = Transform::from_xyz(0.0, 0.0, 0.1).with_scale(vec3(1.5, half_width, 1.0));
        panes.push(Pane { transform, color: LinearRgba::gray(0.5), mode: AlphaMode::Opaque });
        assert_exact(game, camera, &panes, &format!("gizmo-{name}"));
    });
}

#[test]
fn past_the_budget_the_farthest_merge_and_nothing_vanishes_or_flickers() {
    on_both(|game, camera, abuffer, name| {
        let layer = |layer: u32| {
            Pane::new(
                Vec3::NEG_Z * 0.02 * layer as f32,
                Vec3::ZERO,
                if layer < 3 { 100.0 * layer as f32 } else { 300.0 },
                0.08,
            )
        };
        let panes: Vec<_> = (0..24).map(layer).collect();
        panes.iter().for_each(|pane| _ = pane.spawn(game));
        let mut unmerged = None;
        for (budget, merges) in [
            (abuffer.clone().with_layers(64), false),
            (abuffer.clone().with_layers(6), true),
            (abuffer.with_memory(1 << 20), true),
        ] {
            game.insert(camera, budget.clone());
            let picture = game.settled_picture(camera);
            let errors = game.errors(camera, &picture, &panes);
            assert!(errors.wrong_inside < 0.01 || budget.memory == 1 << 20, "{name} {budget:?}: {errors:?}");
            game.updates(3);
            game.picture(camera).assert_near(&picture, 0, &format!("budget-{name}"));
            let stats = game.get::<ABufferStats>(camera);
            assert!(
                stats.bytes <= budget.memory && (stats.merged_fragments > 0) == merges && stats.meshes == 24,
                "{stats:?}"
            );
            let [_, green, blue] = picture.get_pixel(160, 120).0;
            let [_, exact_green, exact_blue] = *unmerged.get_or_insert(picture.get_pixel(160, 120).0);
            assert!(green.abs_diff(exact_green) < 10 && blue.abs_diff(exact_blue) < 10, "{name}: layers vanished");
        }

        game.insert(camera, looking(EYE, EYE * 2.0));
        game.updates(2);
        assert_eq!(game.get::<ABufferStats>(camera).meshes, 0);
    });
}

#[test]
fn any_target_or_viewport_gets_the_same_picture() {
    on_both(|game, camera, abuffer, name| {
        let panes = crossing_panes();
        panes.iter().for_each(|pane| _ = pane.spawn(game));
        game.updates(2);
        let second = game.plain_camera(SIZE, -EYE);
        game.insert(second, abuffer.with_memory(5 << 20));
        for (size, scale_factor, corners) in [
            (uvec2(701, 333), 2.0, [uvec2(13, 50), uvec2(370, 7)]),
            (uvec2(8192, 250), 1.0, [uvec2(7800, 3), uvec2(4000, 0)]),
        ] {
            let handle = game.add::<Image>(headless::target(size));
            for (order, (camera, physical_position)) in [camera, second].into_iter().zip(corners).enumerate() {
                game.insert(camera, RenderTarget::Image(ImageRenderTarget { handle: handle.clone(), scale_factor }));
                let mut entity = game.entity(camera);
                let mut lens = entity.get_mut::<Camera>().unwrap();
                (lens.order, lens.viewport) =
                    (order as isize, Some(Viewport { physical_position, physical_size: SIZE, ..default() }));
                entity.get_mut::<Projection>().unwrap().set_changed();
            }
            assert_exact(game, camera, &panes, &format!("viewport-{name}"));
            assert_exact(game, second, &panes, &format!("second-viewport-{name}"));
        }
    });
}

#[test]
fn a_lit_textured_pane_on_the_gpu_is_stock_bevys() {
    let mut game = Game::rendered();
    let camera = game.camera(SIZE, EYE, Vec3::ZERO);
    game.insert(camera, DistanceFog { falloff: FogFalloff::Exponential { density: 0.1 }, ..default() });
    let mut image = headless::target(UVec2::splat(8));
    image.data = Some((0..256_u32).map(|byte| (byte * 37 % 200 + 55) as u8).collect());
    let material =
        StandardMaterial { base_color_texture: Some(game.add(image)), alpha_mode: AlphaMode::Blend, ..default() };
    game.mesh(Rectangle::new(2.0, 2.0), material, Transform::IDENTITY);
    game.prop(Vec3::ZERO);
    game.spawn((PointLight { intensity: 2e5, ..default() }, Transform::from_xyz(1.0, 1.0, 2.0)));
    let stock = game.settled_picture(camera);
    game.insert(camera, ABuffer::default());
    game.settled_picture(camera).assert_near(&stock, 2, "lit-pane");
    assert!(game.get::<ABufferStats>(camera).meshes == 1 && stock.distinct_colors() > 1000);
}
