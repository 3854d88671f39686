//! The list of one pixel's fragments, and how near its colours are to the picture's.

use bevy::asset::RenderAssetUsages;
use bevy::camera::visibility::RenderLayers;
use bevy::camera::{Exposure, Hdr, ScalingMode};
use bevy::core_pipeline::tonemapping::Tonemapping;
use bevy::image::{ImageAddressMode, ImageSampler, ImageSamplerDescriptor};
use bevy::math::Affine2;
use bevy::mesh::morph::{MeshMorphWeights, MorphAttributes};
use bevy::mesh::skinning::{SkinnedMesh, SkinnedMeshInverseBindposes};
use bevy::mesh::{Indices, PrimitiveTopology, VertexAttributeValues};
use bevy::prelude::*;
use bevy::render::render_resource::{Extent3d, TextureDimension, TextureFormat};
use bevy_sightline::abuffer::{ABufferProbe, ProbedFragment};
use bevy_sightline::prelude::*;

use super::{gap, glass, unlit};
use crate::support::Game;

const SIZE: UVec2 = uvec2(160, 96);

fn probing_camera(game: &mut Game) -> Entity {
    let camera = game.camera(SIZE, Vec3::ZERO, Vec3::NEG_Z);
    game.insert(camera, (ABuffer::software(), ABufferProbe::at(SIZE / 2)))
}

fn pane(game: &mut Game, material: StandardMaterial, distance: f32) -> Entity {
    game.mesh(Rectangle::from_length(4.0 * distance), material, Transform::from_xyz(0.0, 0.0, -distance))
}

fn probed(game: &Game, camera: Entity) -> Vec<Entity> {
    game.get::<ABufferProbe>(camera).fragments.iter().map(|fragment| fragment.entity).collect()
}

#[test]
fn it_lists_any_standard_glass_nearest_first_and_leaves_it_to_the_game() {
    for mut game in [Game::new(), Game::rendered()] {
        let camera = probing_camera(&mut game);
        let image = game.add::<Image>(Image { asset_usage: RenderAssetUsages::RENDER_WORLD, ..default() });
        let middle = pane(&mut game, StandardMaterial { clearcoat: 1.0, ..glass(Color::WHITE) }, 3.0);
        let near = pane(&mut game, StandardMaterial { base_color_texture: Some(image), ..glass(Color::WHITE) }, 2.0);
        let (far, wall) = (pane(&mut game, glass(Color::WHITE), 4.0), pane(&mut game, default(), 9.0));
        game.update();
        game.assert_culls(camera, &[wall, near, middle, far], &[]);
        assert_eq!(probed(&game, camera), [near, middle, far]);
        assert_eq!(game.get::<ABufferStats>(camera).meshes, 3);
    }
}

#[test]
fn a_strip_with_broken_triangles_draws_the_sound_ones() {
    let mut game = Game::rendered();
    let camera = probing_camera(&mut game);
    let corners = vec![[-1.0, -1.0, 0.0], [1.0, -1.0, 0.0], [-1.0, 1.0, 0.0], [1.0, 1.0, 0.0]];
    let strip = Mesh::new(PrimitiveTopology::TriangleStrip, default())
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, corners)
        .with_inserted_indices(Indices::U16(vec![0, 1, 2, 3, 3, 77]));
    game.mesh(strip, glass(Color::WHITE), Transform::from_xyz(0.0, 0.0, -2.0));
    game.updates(2);
    let fragments = &game.get::<ABufferProbe>(camera).fragments;
    assert!(matches!(&fragments[..], [only] if only.mask == u32::MAX), "{fragments:?}");
}

/// Blends the probe's colours at many pixels that have one whole fragment, and compares them with Bevy's picture.
#[track_caller]
fn assert_like_stock(name: &str, setup: impl FnOnce(&mut Game, Entity)) {
    let mut game = Game::rendered();
    let camera = game.camera(SIZE, Vec3::Z * 3.0, Vec3::ZERO);
    game.insert(camera, (Hdr, Tonemapping::None, Camera { clear_color: Color::BLACK.into(), ..default() }));
    setup(&mut game, camera);
    let (picture, mut gaps) = (game.settled_picture(camera), Vec::new());
    for pixel in (0..16 * 8).map(|cell| uvec2(cell % 16 * 10 + 5, cell / 16 * 12 + 6)) {
        game.insert(camera, (ABuffer::software(), ABufferProbe::at(pixel)));
        game.main_mut().run_default_schedule();
        if let [ProbedFragment { color, mask: u32::MAX, .. }] = game.get::<ABufferProbe>(camera).fragments[..] {
            gaps.push(gap(Srgba::from(color * color.alpha).to_u8_array_no_alpha(), picture[pixel.into()].0));
        }
    }
    let wrong = gaps.iter().filter(|&&gap| gap > 3).count();
    assert!(gaps.len() > 15 && wrong * 20 < gaps.len(), "{name}: {gaps:?}; see {:?}", picture.keep(name));
}

fn add_lights(game: &mut Game) {
    let aimed = |x, y, z| Transform::from_xyz(x, y, z).looking_at(Vec3::ZERO, Vec3::Y);
    game.spawn((DirectionalLight { illuminance: 1500.0, ..default() }, aimed(1.0, 2.0, 2.0)));
    game.spawn((DirectionalLight::default(), RenderLayers::layer(3)));
    game.spawn((PointLight { intensity: 6e4, range: 5.0, radius: 0.2, ..default() }, aimed(-2.0, -1.0, 2.0)));
    game.spawn((SpotLight { intensity: 2e5, outer_angle: 0.4, ..default() }, aimed(2.0, 0.0, 2.5)));
}

/// A ball of glass, one of metal, and a glowing pane that is mirrored and so seen from behind.
fn add_lit_things(game: &mut Game) {
    add_lights(game);
    let (teal, gold) = (glass(Color::srgb(0.2, 0.7, 0.8)), glass(Color::srgb(0.9, 0.7, 0.3)));
    let metal = StandardMaterial { metallic: 1.0, perceptual_roughness: 0.4, ..gold.clone() };
    let glowing =
        StandardMaterial { emissive: LinearRgba::rgb(0.3, 0.0, 0.1), double_sided: true, cull_mode: None, ..gold };
    game.mesh(Sphere::new(0.7), teal, Transform::from_xyz(-1.7, 0.0, 0.0));
    game.mesh(Sphere::new(0.7), metal, Transform::from_xyz(1.7, 0.0, 0.0));
    game.mesh(Rectangle::new(1.6, 2.4), glowing, Transform::from_scale(vec3(-1.0, 1.0, 1.0)));
}

#[test]
fn lit_glass_looks_like_bevys() {
    assert_like_stock("probe-lit", |game, _| add_lit_things(game));
}

#[test]
fn orthographic_hdr_glass_looks_like_bevys() {
    assert_like_stock("probe-hdr", |game, camera| {
        let scaling_mode = ScalingMode::FixedVertical { viewport_height: 3.5 };
        let lens = Projection::from(OrthographicProjection { scaling_mode, ..OrthographicProjection::default_3d() });
        game.insert(camera, (Hdr, Exposure { ev100: 8.5 }, AmbientLight { brightness: 200.0, ..default() }, lens));
        add_lit_things(game);
    });
}

#[test]
fn fogged_glass_looks_like_bevys() {
    assert_like_stock("probe-fog", |game, camera| {
        let fog = DistanceFog {
            color: Color::srgb(0.5, 0.6, 0.9),
            directional_light_color: Color::srgba(1.0, 0.6, 0.2, 0.5),
            falloff: FogFalloff::Exponential { density: 0.2 },
            ..default()
        };
        game.insert(camera, fog);
        game.spawn((
            DirectionalLight { illuminance: 900.0, ..default() },
            Transform::IDENTITY.looking_to(Vec3::Z, Vec3::Y),
        ));
        game.mesh(
            Plane3d::new(Vec3::Y, Vec2::splat(9.0)),
            unlit(Color::BLACK.with_alpha(0.6)),
            Transform::from_xyz(0.0, -1.0, 0.0),
        );
    });
}

#[test]
fn textured_glass_looks_like_bevys() {
    assert_like_stock("probe-textured", |game, _| {
        add_lights(game);
        let wraps = [ImageAddressMode::Repeat, ImageAddressMode::MirrorRepeat, ImageAddressMode::ClampToEdge];
        for (place, wrap) in wraps.into_iter().cycle().take(4).enumerate() {
            let texels = [[255, 40, 40, 255], [40, 255, 40, 160], [40, 40, 255, 220], [250, 250, 250, 255]].concat();
            let size = Extent3d { width: 2, height: 2, ..default() };
            let mut image = Image::new(size, TextureDimension::D2, texels, TextureFormat::Rgba8UnormSrgb, default());
            let filtered =
                if place == 3 { ImageSamplerDescriptor::nearest() } else { ImageSamplerDescriptor::linear() };
            image.sampler = ImageSampler::Descriptor(ImageSamplerDescriptor {
                address_mode_u: wrap,
                address_mode_v: wrap,
                ..filtered
            });
            let material = StandardMaterial {
                base_color_texture: Some(game.add(image)),
                uv_transform: Affine2::from_scale_angle_translation(Vec2::splat(1.5), 0.3, Vec2::splat(-0.2)),
                ..glass(Color::WHITE)
            };
            let colors = vec![[1.0; 4], [1.0, 0.5, 0.5, 1.0], [1.0; 4], [0.5, 1.0, 1.0, 0.8]];
            let mesh = Mesh::from(Rectangle::new(1.1, 2.4)).with_inserted_attribute(Mesh::ATTRIBUTE_COLOR, colors);
            let at =
                Transform::from_xyz(place as f32 * 1.25 - 1.9, 0.0, 0.0).with_rotation(Quat::from_rotation_x(-0.5));
            game.mesh(mesh, material, at);
        }
    });
}

#[test]
fn skinned_and_morphed_glass_looks_like_bevys() {
    assert_like_stock("probe-posed", |game, _| {
        add_lights(game);
        let bent = Transform::from_xyz(-1.4, 0.3, 0.0).with_rotation(Quat::from_euler(EulerRot::XYZ, -0.5, 0.3, 0.3));
        let joints = vec![game.spawn(Transform::from_xyz(-1.2, 0.0, 0.0)), game.spawn(bent)];
        let inverse_bindposes = game.add::<SkinnedMeshInverseBindposes>(vec![Mat4::IDENTITY; 2]);
        let (top, bottom) = ([0.2, 0.8, 0.0, 0.0], [1.0, 0.0, 0.0, 0.0]);
        let mesh = Mesh::from(Rectangle::new(1.5, 2.0))
            .with_inserted_attribute(
                Mesh::ATTRIBUTE_JOINT_INDEX,
                VertexAttributeValues::Uint16x4(vec![[0, 1, 0, 0]; 4]),
            )
            .with_inserted_attribute(Mesh::ATTRIBUTE_JOINT_WEIGHT, vec![top, top, bottom, bottom]);
        let skinned = game.mesh(mesh, glass(Color::srgb(0.9, 0.4, 0.3)), Transform::IDENTITY);
        game.insert(skinned, SkinnedMesh { inverse_bindposes, joints });

        let pulls = [-1.0, 1.0, 0.0, 0.0].map(|x| MorphAttributes::from([Vec3::X * x, Vec3::Y * x, Vec3::ZERO]));
        let mesh = Mesh::from(Rectangle::new(1.5, 2.0)).with_morph_targets(pulls.to_vec());
        let morphed = game.mesh(mesh, glass(Color::srgb(0.3, 0.9, 0.4)), Transform::from_xyz(1.2, 0.0, 0.0));
        game.insert(morphed, MeshMorphWeights::Value { weights: vec![0.5] });
    });
}
