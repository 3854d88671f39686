//! Both back ends against exactly sorted rays.

use bevy::asset::RenderAssetUsages;
use bevy::camera::visibility::NoCpuCulling;
use bevy::camera::{Hdr, ImageRenderTarget, RenderTarget, ScalingMode, Viewport};
use bevy::mesh::morph::{MeshMorphWeights, MorphAttributes};
use bevy::mesh::skinning::{SkinnedMesh, SkinnedMeshInverseBindposes};
use bevy::mesh::{Indices, PrimitiveTopology, VertexAttributeValues};
use bevy::prelude::*;
use bevy_sightline::prelude::*;

use super::{EYE, SIZE, assert_exact, assert_like_bevy, back_ends, compare_smooth_parts, game, glass, on_both};
use crate::common::headless;
use crate::support::glass::{Pane, crossing_panes};
use crate::support::materials::{Custom, INVERT, moving};
use crate::support::{Game, looking, warnings_about};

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
        let entities = Vec::from_iter(panes.iter().map(|pane| pane.spawn(&mut game)));
        let sorted = game.settled_picture(camera);
        assert!(game.errors(camera, &sorted, &panes).wrong_inside > 0.1);

        game.insert(camera, ABuffer::default());
        assert_exact(&mut game, camera, &panes, "crossing-webgl2");
        assert_eq!(game.get::<ABufferStats>(camera).backend, ABufferBackend::Software);
        game.entity(camera).remove::<ABuffer>();
        game.settled_picture(camera).assert_near(&sorted, 0, "removed");

        entities.into_iter().for_each(|pane| game.entity(pane).despawn());
        game.insert(camera, ABuffer::default());
        assert_every_kind_of_mesh_is_exact(&mut game, camera, "webgl2");
        game.assert_translates("abuffer");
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

#[test]
fn every_mode_an_extended_material_and_a_gizmo_take_their_places() {
    on_both(|game, camera, _, name| {
        let modes = [AlphaMode::Blend, AlphaMode::Premultiplied, AlphaMode::Add, AlphaMode::Multiply];
        let mut panes = crossing_panes()[..4].to_vec();
        for (pane, mode) in panes.iter_mut().zip(modes) {
            (pane.mode, pane.color) = (mode, (pane.color * 0.4).with_alpha(0.5));
            pane.spawn(game);
        }
        assert_exact(game, camera, &panes, &format!("modes-{name}"));

        let mut custom = Pane::new(Vec3::Z * 0.05, Vec3::X * 0.5, 60.0, 0.5);
        game.insert(camera, looking(Vec3::Z * 3.4, Vec3::ZERO));
        Custom::<false>::spawn_pane(game, INVERT, &custom);
        custom.color = LinearRgba::from_vec3(1.0 - custom.color.to_vec3()).with_alpha(0.5);
        panes.push(custom);
        assert_exact(game, camera, &panes, &format!("extended-{name}"));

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
        // Each blend into eight bits rounds, which over so many layers puts Bevy's own picture 4 from the rays'.
        assert_like_bevy(game, camera, "faint-layers");
        game.insert(camera, Hdr);
        let mut unmerged = None;
        for (budget, merges) in [
            (abuffer.clone().with_layers(64), false),
            (abuffer.clone().with_layers(6), true),
            (abuffer.with_memory(1 << 20), true),
        ] {
            game.insert(camera, budget.clone());
            let picture = game.settled_picture(camera);
            let errors = game.errors(camera, &picture, &panes);
            assert!(errors.wrong_inside < 0.01, "{name} {budget:?}: {errors:?}");
            game.updates(3);
            game.picture(camera).assert_near(&picture, 0, &format!("budget-{name}"));
            // In software, parallel panes need no lists.
            let (stats, merges) = (game.get::<ABufferStats>(camera), merges && budget.backend == ABufferBackend::Gpu);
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

/// A skinned pane, a morphed one, a strip, one with no indices, and one that is only on the GPU, all crossing.
fn assert_every_kind_of_mesh_is_exact(game: &mut Game, camera: Entity, name: &str) {
    let (panes, square) = (crossing_panes(), || Mesh::from(Rectangle::from_length(2.0)));
    let corners = square().attribute(Mesh::ATTRIBUTE_POSITION).and_then(|it| it.as_float3()).unwrap().to_vec();

    let skin = square()
        .with_inserted_attribute(Mesh::ATTRIBUTE_JOINT_INDEX, VertexAttributeValues::Uint16x4(vec![[1, 0, 0, 0]; 4]))
        .with_inserted_attribute(Mesh::ATTRIBUTE_JOINT_WEIGHT, vec![[1.0, 0.0, 0.0, 0.0]; 4]);
    let skinned = game.mesh(skin, panes[0].material(), Transform::from_xyz(0.1, 0.0, 0.5));
    let joints = vec![game.spawn(Transform::IDENTITY), game.spawn(panes[0].transform)];
    let inverse_bindposes = game.add::<SkinnedMeshInverseBindposes>(vec![Mat4::IDENTITY; 2]);
    game.insert(skinned, SkinnedMesh { inverse_bindposes, joints });

    let pull = |&corner: &[f32; 3]| (panes[1].transform * Vec3::from(corner) - Vec3::from(corner)) * 2.0;
    let pulls = corners.iter().map(|corner| MorphAttributes::new(pull(corner), Vec3::ZERO, Vec3::ZERO));
    let morphed = game.mesh(square().with_morph_targets(pulls.collect()), panes[1].material(), Transform::IDENTITY);
    game.insert(morphed, MeshMorphWeights::Value { weights: vec![0.5] });

    let strip = Mesh::new(PrimitiveTopology::TriangleStrip, default())
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, corners)
        .with_inserted_indices(Indices::U16(vec![0, 1, 3, 2]));
    let mut uploaded = square();
    uploaded.asset_usage = RenderAssetUsages::RENDER_WORLD;
    for (mesh, pane) in [strip, square().with_duplicated_vertices(), uploaded, square()].into_iter().zip(&panes[2..]) {
        game.mesh(mesh, pane.material(), pane.transform);
    }
    assert_exact(game, camera, &panes, &format!("kinds-{name}"));
}

#[test]
fn every_kind_of_mesh_is_exact() {
    on_both(|game, camera, _, name| assert_every_kind_of_mesh_is_exact(game, camera, name));
}

#[test]
fn a_pane_that_cannot_be_cut_cuts_the_others() {
    on_both(|game, camera, abuffer, name| {
        let panes = &crossing_panes()[..3];
        let unlisted = panes[0].spawn(game);
        game.insert(unlisted, NoCpuCulling);
        panes[2].spawn(game);
        let custom = Custom::<true>::spawn_pane(game, &moving("vec3(0.0)"), &panes[1]);
        assert_exact(game, camera, panes, &format!("vertex-shader-{name}"));
        game.entity(custom).despawn();

        let mut mesh = Mesh::from(Rectangle::from_length(2.0));
        mesh.asset_usage = RenderAssetUsages::RENDER_WORLD;
        let late = game.mesh(mesh, panes[1].material(), panes[1].transform);
        game.insert(late, (Visibility::Hidden, Name::new("late pane")));
        game.updates(2);
        game.insert(late, Visibility::Inherited);
        assert_exact(game, camera, panes, &format!("late-{name}"));
        let is_told = warnings_about("late pane").iter().any(|warning| warning.contains("MAIN_WORLD"));
        assert!(is_told || abuffer.backend == ABufferBackend::Gpu);
    });
}

/// The GPU cuts nothing, so it shows whether the pieces are shaded as their triangles are.
#[test]
fn lit_curved_glass_that_crosses_is_the_same_on_both_back_ends() {
    let mut game = game();
    let camera = game.camera(SIZE, EYE, Vec3::ZERO);
    game.insert(camera, Msaa::Sample4);
    game.spawn((DirectionalLight { illuminance: 3000.0, ..default() }, looking(vec3(1.0, 2.0, 2.0), Vec3::ZERO)));
    let mut image = headless::target(UVec2::splat(8));
    image.data = Some((0..256_u32).map(|byte| (byte * 37 % 100 + 155) as u8).collect());
    let base_color_texture = Some(game.add(image));
    let shapes: [Mesh; 4] = [
        Sphere::new(0.9).into(),
        Torus::new(0.6, 1.3).into(),
        Cuboid::default().into(),
        Rectangle::from_length(2.6).into(),
    ];
    for (place, mesh) in (0..).map(|place| place as f32).zip(shapes) {
        let color = glass(Color::hsl(90.0 * place, 0.9, 0.6));
        let material = StandardMaterial {
            base_color_texture: base_color_texture.clone(),
            double_sided: true,
            cull_mode: None,
            ..color
        };
        game.mesh(
            mesh,
            material,
            Transform::from_xyz(0.3 * place - 0.5, 0.0, 0.0).with_rotation(Quat::from_rotation_x(0.25 * place)),
        );
    }
    let sorted = game.settled_picture(camera);
    let [gpu, software] = back_ends().map(|(abuffer, name)| {
        game.insert(camera, abuffer.with_layers(32));
        let picture = game.settled_picture(camera);
        picture.keep(&format!("curved-{name}"));
        picture
    });
    let [(compared, wrong), (_, wrong_by_centers)] = [&software, &sorted].map(|it| compare_smooth_parts(it, &gpu));
    println!("{wrong} of {compared}; by centres, {wrong_by_centers}");
    assert!(wrong < 30 && wrong_by_centers > 5000);
}
