//! The software A-buffer: what it takes from Bevy, and how near its shading is to Bevy's.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bevy::asset::RenderAssetUsages;
use bevy::camera::visibility::RenderLayers;
use bevy::camera::{Exposure, Hdr, ScalingMode};
use bevy::image::{ImageAddressMode, ImageSampler, ImageSamplerDescriptor};
use bevy::math::Affine2;
use bevy::mesh::morph::{MeshMorphWeights, MorphAttributes};
use bevy::mesh::skinning::{SkinnedMesh, SkinnedMeshInverseBindposes};
use bevy::mesh::{Indices, PrimitiveTopology, VertexAttributeValues};
use bevy::prelude::*;
use bevy::render::render_resource::{Extent3d, TextureDimension, TextureFormat};
use bevy_sightline::abuffer::ABufferProbe;
use bevy_sightline::prelude::*;

use crate::support::{Game, Picture, warnings_about};

const SIZE: UVec2 = uvec2(160, 96);

fn glass(color: Color) -> StandardMaterial {
    StandardMaterial { base_color: color.with_alpha(0.6), alpha_mode: AlphaMode::Blend, ..default() }
}

fn unlit(color: Color) -> StandardMaterial {
    StandardMaterial { unlit: true, ..glass(color) }
}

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
fn it_takes_glass_from_bevy_and_gives_it_back() {
    let mut game = Game::rendered();
    let camera = probing_camera(&mut game);
    let [middle, near, far] = [3.0, 2.0, 4.0].map(|distance| pane(&mut game, glass(Color::WHITE), distance));
    let wall = pane(&mut game, default(), 9.0);
    game.update();
    game.assert_culls(camera, &[wall], &[near, middle, far]);
    assert_eq!(probed(&game, camera), [near, middle, far]);
    assert_eq!(game.get::<ABufferStats>(camera).meshes, 3);

    game.set::<ABuffer>(camera, None);
    game.update();
    game.assert_culls(camera, &[wall, near, middle, far], &[]);
}

#[test]
fn what_it_cannot_shade_stays_with_bevy_and_warns_once() {
    let mut game = Game::rendered();
    let camera = probing_camera(&mut game);
    let lacquered = pane(&mut game, StandardMaterial { clearcoat: 1.0, ..glass(Color::WHITE) }, 2.0);
    let image = game.add::<Image>(Image { asset_usage: RenderAssetUsages::RENDER_WORLD, ..default() });
    let uploaded = pane(&mut game, StandardMaterial { base_color_texture: Some(image), ..glass(Color::WHITE) }, 3.0);
    game.insert(lacquered, Name::new("lacquered pane"));
    game.insert(uploaded, Name::new("uploaded pane"));
    game.updates(3);
    game.assert_culls(camera, &[lacquered, uploaded], &[]);
    for (name, cause) in [("lacquered pane", "clearcoat"), ("uploaded pane", "MAIN_WORLD")] {
        let warnings = warnings_about(name);
        assert!(matches!(&warnings[..], [only] if only.contains(cause)), "{warnings:?}");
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

#[test]
fn the_budget_merges_the_same_layers_in_every_frame() {
    const PIXELS: usize = (SIZE.x * SIZE.y) as usize;
    const LAYER: usize = PIXELS * 16;
    let mut game = Game::rendered();
    let camera = probing_camera(&mut game);
    (1..=6).for_each(|distance| _ = pane(&mut game, unlit(Color::WHITE), distance as f32));
    for (layers, memory, kept) in [(12, 9 * LAYER, 6), (4, 9 * LAYER, 4), (12, 0, 1), (12, 3 * LAYER + 9000, 3)] {
        game.insert(camera, ABuffer::software().with_layers(layers).with_memory(memory));
        for _ in 0..2 {
            game.update();
            let stats = game.get::<ABufferStats>(camera);
            assert_eq!((stats.bytes, stats.merged_fragments), (kept * LAYER, (6 - kept) * PIXELS));
        }
    }
}

/// Draws a scene by Bevy's sorting and then in software, and compares the two away from edges.
#[track_caller]
fn assert_like_stock(name: &str, setup: impl FnOnce(&mut Game, Entity)) {
    let mut game = Game::rendered();
    let camera = game.camera(SIZE * 2, Vec3::Z * 3.0, Vec3::ZERO);
    setup(&mut game, camera);
    let stock = game.settled_picture(camera);
    game.insert(camera, ABuffer::software());
    let ours = game.settled_picture(camera);
    assert!(game.drawn(camera).is_empty(), "{name}: Bevy still draws some of it");

    let (compared, wrong) = compare_smooth_parts(&ours, &stock);
    let paths = [ours.keep(name), stock.keep(&format!("{name}-expected"))];
    assert!(compared > 2000 && wrong * 200 < compared, "{name}: {wrong} of {compared} pixels differ; see {paths:?}");
}

/// Counts the pixels of glass that are not at an edge, and those of them that are off by more than 3.
fn compare_smooth_parts(ours: &Picture, stock: &Picture) -> (usize, usize) {
    let gap = |a: &image::Rgb<u8>, b: &image::Rgb<u8>| (0..3).map(|at| a[at].abs_diff(b[at])).fold(0, u8::max);
    let is_smooth_glass = |&(x, y): &(u32, u32)| {
        let mut around = (0..9).map(|at| &stock[(x + at % 3 - 1, y + at / 3 - 1)]);
        around.all(|near| gap(near, &stock[(x, y)]) < 16 && gap(near, &stock[(0, 0)]) > 2)
    };
    let inner = (1..stock.height() - 1).flat_map(|y| (1..stock.width() - 1).map(move |x| (x, y)));
    let gaps: Vec<_> = inner.filter(is_smooth_glass).map(|at| gap(&ours[at], &stock[at])).collect();
    (gaps.len(), gaps.iter().filter(|&&gap| gap > 3).count())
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
    assert_like_stock("software-lit", |game, _| add_lit_things(game));
}

#[test]
fn orthographic_hdr_glass_looks_like_bevys() {
    assert_like_stock("software-hdr", |game, camera| {
        let scaling_mode = ScalingMode::FixedVertical { viewport_height: 3.5 };
        let lens = Projection::from(OrthographicProjection { scaling_mode, ..OrthographicProjection::default_3d() });
        game.insert(camera, (Hdr, Exposure { ev100: 8.5 }, AmbientLight { brightness: 200.0, ..default() }, lens));
        add_lit_things(game);
    });
}

#[test]
fn fogged_glass_looks_like_bevys() {
    assert_like_stock("software-fog", |game, camera| {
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
        game.mesh(Plane3d::new(Vec3::Y, Vec2::splat(9.0)), unlit(Color::BLACK), Transform::from_xyz(0.0, -1.0, 0.0));
    });
}

#[test]
fn textured_glass_looks_like_bevys_in_every_mode() {
    assert_like_stock("software-textured", |game, _| {
        add_lights(game);
        let panes = [
            (AlphaMode::Blend, ImageAddressMode::Repeat),
            (AlphaMode::Premultiplied, ImageAddressMode::MirrorRepeat),
            (AlphaMode::Add, ImageAddressMode::ClampToEdge),
            (AlphaMode::Multiply, ImageAddressMode::Repeat),
        ];
        for (place, (alpha_mode, wrap)) in panes.into_iter().enumerate() {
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
                alpha_mode,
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
    assert_like_stock("software-posed", |game, _| {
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

/// In a picture so small that one thread draws it, since Bevy's task pool allocates for each task.
#[test]
fn steady_frames_allocate_nothing() {
    let (mut game, total) = (Game::new(), Arc::new(AtomicU64::new(0)));
    let counted = total.clone();
    game.wrap_systems("bevy_sightline::abuffer", move |_, run| {
        counted.fetch_add(allocation_counter::measure(run).count_total, Ordering::Relaxed);
    });
    let camera = game.camera(uvec2(48, 32), Vec3::Z * 4.0, Vec3::ZERO);
    game.insert(camera, ABuffer::software());
    game.spawn(DirectionalLight::default());
    game.spawn(PointLight::default());
    for ball in 0..30 {
        game.mesh(
            Sphere::new(1.0).mesh().uv(8, 6),
            Color::WHITE.with_alpha(0.2),
            Transform::from_xyz(0.0, 0.0, -0.1 * ball as f32),
        );
    }
    let mut lap = || {
        for step in 0..4 {
            game.insert(camera, Transform::from_xyz(0.3 * step as f32, 0.0, 4.0));
            game.update();
        }
        total.swap(0, Ordering::Relaxed)
    };
    assert!(lap() > 0, "the first lap grows the lists");
    lap();
    assert_eq!(lap(), 0);
    assert_eq!(game.get::<ABufferStats>(camera).meshes, 30);
}
