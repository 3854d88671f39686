//! The receivers and the casters that games have.

use bevy::asset::RenderAssetUsages;
use bevy::camera::visibility::NoCpuCulling;
use bevy::camera::{ScalingMode, Viewport};
use bevy::light::{NotShadowCaster, NotShadowReceiver};
use bevy::mesh::{UvChannel, VertexAttributeValues};
use bevy::pbr::{ExtendedMaterial, MaterialExtension};
use bevy::prelude::*;
use bevy::render::render_resource::AsBindGroup;
use bevy_sightline::prelude::*;

use super::maps::{Method, Scene, gap};
use crate::common::headless;
use crate::support::Game;
use crate::support::materials::{Custom, INVERT, moving};

const SUN: Vec3 = Vec3::new(-3.0, 4.0, -2.0);
/// Where the sun puts the middle of the caster's shadow on the ground.
const SPOT: Vec3 = Vec3::new(0.5, 0.0, 1.0);

/// It has all but a receiver.
fn sunny(mut scene: Scene) -> Scene {
    scene.caster(SPOT + SUN / 2.0, vec3(2.0, 0.5, 2.0));
    scene.sun(3000.0, SUN);
    scene
}

/// On a grid of half a metre.
fn hills(side: f32, height: f32) -> Mesh {
    let mut mesh = Plane3d::default().mesh().size(side, side).subdivisions(2 * side as u32 - 1).build();
    if let Some(VertexAttributeValues::Float32x3(points)) = mesh.attribute_mut(Mesh::ATTRIBUTE_POSITION) {
        points.iter_mut().for_each(|[x, y, z]| *y = height * (1.1 * *x).sin() * (0.9 * *z).cos());
    }
    mesh.with_computed_smooth_normals()
}

#[test]
fn a_shadow_is_whole_on_hills_smooth_or_faceted_and_on_a_ball() {
    let faceted = hills(20.0, 0.15).with_duplicated_vertices().with_computed_flat_normals();
    let ball = Sphere::new(4.0).mesh().uv(64, 32).translated_by(Vec3::NEG_Y * 4.0);
    let mut scene = sunny(Scene::new());
    scene.light(PointLight::default(), vec3(-2.0, 5.0, 1.0));
    for (mesh, name) in [(hills(20.0, 0.15), "hills"), (hills(60.0, 0.4), "steep"), (faceted, "facets"), (ball, "ball")]
    {
        let ground = scene.mesh(mesh, Color::WHITE, Transform::IDENTITY);
        scene.receive(ground);
        scene.assert_like_maps(name);
        scene.entity(ground).despawn();
    }
}

#[test]
fn hills_in_a_level_neither_stop_their_own_shadows_nor_let_them_through_a_wall() {
    let mut scene = sunny(Scene::new());
    let level = scene.spawn((StaticLevel::default(), Transform::IDENTITY, Visibility::Visible));
    let ground = scene.mesh(hills(20.0, 0.15), Color::WHITE, Transform::IDENTITY);
    scene.receive(ground);
    scene.insert(ground, ChildOf(level));
    scene.assert_like_maps("level-hills");
    let wall = scene.block(vec3(0.0, 0.4, 1.0), vec3(0.05, 1.6, 4.0));
    scene.insert(wall, (ChildOf(level), NotShadowCaster));
    assert_eq!(scene.darkening(Method::Planar, SPOT), 0);
}

#[test]
fn water_and_the_floor_under_it_each_have_theirs() {
    let mut scene = sunny(Scene::new());
    let bed = scene.floor(Color::WHITE);
    scene.insert(bed, Transform::from_xyz(0.0, -0.8, 0.0));
    let water = scene.floor(Color::srgba(0.3, 0.6, 1.0, 0.6));
    scene.assert_like_maps("water");
    let camera = scene.camera;
    for (abuffer, name) in [(ABuffer::default(), "water-gpu"), (ABuffer::software(), "water-software")] {
        scene.insert(camera, abuffer);
        scene.assert_like_maps(name);
    }
    scene.entity(water).despawn();
    scene.floor(StandardMaterial { specular_transmission: 0.5, ..default() });
    scene.assert_like_maps("transmissive");
}

#[test]
fn a_floor_that_its_shader_moves_has_it_where_it_is_drawn() {
    for (offset, name) in
        [("vec3(0.0, 0.7, 0.0)", "lifted"), ("vec3(0.0, 0.3 * sin(vertex.position.x) - 0.4, 0.0)", "waves")]
    {
        let mut scene = sunny(Scene::new());
        let floor =
            Custom::<true>::spawn(&mut scene, &moving(offset), default(), hills(20.0, 0.0), Transform::IDENTITY);
        scene.receive(floor);
        scene.assert_like_maps(name);
    }
}

#[test]
fn a_shader_with_no_lighting_is_darkened_as_an_unlit_one_is() {
    let mut scene = sunny(Scene::new());
    let floor = Custom::<false>::spawn(&mut scene, INVERT, Color::BLACK.into(), hills(20.0, 0.0), Transform::IDENTITY);
    scene.receive(floor);
    let picture = scene.draw(Method::Planar);
    assert!(gap(scene.color_at(&picture, SPOT), [188; 3]) <= 1);
}

#[test]
fn nothing_need_be_listed_or_kept_on_the_cpu() {
    let mut scene = sunny(Scene::new());
    let mut mesh = hills(20.0, 0.0);
    mesh.asset_usage = RenderAssetUsages::RENDER_WORLD;
    let floor = scene.mesh(mesh, Color::WHITE, Transform::IDENTITY);
    scene.updates(2);
    scene.receive(floor);
    scene.assert_like_maps("render-world");
    scene.entity(floor).despawn();

    let floor = scene.floor(Color::WHITE);
    for (entity, name) in [(floor, "unlisted"), (scene.camera, "unculled")] {
        scene.insert(entity, NoCpuCulling);
        assert!(scene.darkening(Method::Planar, SPOT) > 50, "{name}");
    }
    let mut casters = scene.world_mut().query_filtered::<Entity, With<PlanarShadowCaster>>();
    let caster = casters.single(scene.world()).unwrap();
    scene.insert(caster, NoCpuCulling);
    assert!(scene.darkening(Method::Planar, SPOT) > 50);
}

#[test]
fn a_mesh_under_a_root_can_decline_and_a_tagged_one_declines_only_maps() {
    let mut scene = Scene::new();
    scene.sun(3000.0, SUN);
    let shown = || (Transform::IDENTITY, Visibility::Visible);
    let roots = [
        scene.spawn((PlanarShadowCaster::default(), shown())),
        scene.spawn((PlanarShadowReceiver::default(), shown())),
    ];
    let (glow, floor) = (scene.block(SPOT + SUN / 2.0, Vec3::ONE), scene.block(Vec3::NEG_Y, vec3(9.0, 2.0, 9.0)));
    scene.insert(glow, (ChildOf(roots[0]), NotShadowCaster));
    scene.insert(floor, ChildOf(roots[1]));
    assert_eq!(scene.darkening(Method::Planar, SPOT), 0);
    scene.insert(glow, PlanarShadowCaster::default());
    assert!(scene.darkening(Method::Planar, SPOT) > 50);
    scene.insert(floor, NotShadowReceiver);
    assert_eq!(scene.darkening(Method::Planar, SPOT), 0);
    scene.insert(floor, PlanarShadowReceiver::default());
    assert!(scene.darkening(Method::Planar, SPOT) > 50);
}

#[derive(Asset, AsBindGroup, Reflect, Clone, Default)]
struct Foliage {
    #[uniform(100)]
    wind: Vec4,
}

impl MaterialExtension for Foliage {}

#[test]
fn an_extended_materials_mask_makes_holes_by_either_uvs() {
    type Leaf = ExtendedMaterial<StandardMaterial, Foliage>;
    let plugins = (SightlinePlugins::default(), MaterialPlugin::<Leaf>::default());
    let mut scene = Scene::of(Game::with(Some(default()), |app| _ = app.add_plugins(plugins)));
    scene.floor(Color::WHITE);
    scene.sun(3000.0, SUN);
    let mut image = headless::target(uvec2(2, 1));
    image.data = Some(vec![0, 255, 0, 255, 0, 255, 0, 0]);
    let card = Plane3d::default().mesh().size(4.0, 2.0).build();
    let card = card.with_inserted_attribute(Mesh::ATTRIBUTE_UV_1, vec![[1.0, 0.0], [0.0, 0.0], [1.0, 1.0], [0.0, 1.0]]);
    let (image, card) = (scene.add::<Image>(image), Mesh3d(scene.add(card)));
    let leaf = scene.spawn((card, Transform::from_translation(SPOT + SUN / 2.0), PlanarShadowCaster::default()));
    for (base_color_channel, solid) in [(UvChannel::Uv0, Vec3::NEG_X), (UvChannel::Uv1, Vec3::X)] {
        let (base_color_texture, alpha_mode) = (Some(image.clone()), AlphaMode::Mask(0.5));
        let base = StandardMaterial { base_color_texture, base_color_channel, alpha_mode, ..default() };
        let material = scene.add::<Leaf>(Leaf { base, extension: default() });
        scene.insert(leaf, MeshMaterial3d(material));
        scene.assert_like_maps("leaf");
        assert_eq!(scene.darkening(Method::Planar, SPOT - solid), 0);
    }
}

#[test]
fn a_deep_orthographic_view_in_a_viewport_has_it_under_its_caster() {
    let mut scene = Scene::new();
    scene.floor(Color::WHITE);
    scene.caster(Vec3::Y * 0.3, vec3(2.0, 0.05, 2.0));
    scene.sun(3000.0, vec3(-4.0, 1.0, -2.0));
    let scaling_mode = ScalingMode::FixedVertical { viewport_height: 6.0 };
    let lens = OrthographicProjection { scaling_mode, far: 100_000.0, ..OrthographicProjection::default_3d() };
    let camera = scene.camera;
    scene.insert(camera, Projection::from(lens));
    scene.assert_like_maps("deep");
    let viewport = Viewport { physical_position: uvec2(70, 50), physical_size: uvec2(240, 180), ..default() };
    scene.entity(camera).get_mut::<Camera>().unwrap().viewport = Some(viewport);
    scene.assert_like_maps("viewport");
}
