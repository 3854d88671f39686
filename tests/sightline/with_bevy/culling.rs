//! Whatever Bevy draws with, culling and parts leave its picture as it is.

use bevy::camera::ScalingMode;
use bevy::diagnostic::FrameCount;
use bevy::pbr::ScreenSpaceTransmission;
use bevy::prelude::*;
use bevy::render::camera::TemporalJitter;
use bevy::shader::Source;
use bevy_sightline::prelude::*;

use super::features::{Feature, transmissive};
use crate::support::{Game, Twins, looking};

const SIZE: UVec2 = UVec2::new(96, 64);

/// A wall with a doorway, on a floor that is drawn in parts, with things before and behind it.
pub struct Yard {
    pub camera: Entity,
    runner: Entity,
    /// Behind the wall in the first step.
    hidden: [Entity; 3],
}

impl Yard {
    pub const STEPS: usize = 6;

    pub fn new(game: &mut Game) -> Self {
        let level =
            game.spawn((StaticLevel::default().with_chunk_size(Some(32)), Transform::IDENTITY, Visibility::Visible));
        let floor = Plane3d::default().mesh().size(24.0, 24.0).subdivisions(15);
        let parts = [
            game.mesh(floor, Color::srgb(0.4, 0.6, 0.3), Transform::from_xyz(0.0, -0.01, -6.0)),
            game.block(vec3(-6.5, 2.0, -3.0), vec3(12.0, 4.0, 0.2)),
            game.block(vec3(6.5, 2.0, -3.0), vec3(12.0, 4.0, 0.2)),
        ];
        game.entity(level).add_children(&parts);
        for index in 0..24 {
            let at = vec3((index % 8) as f32 * 1.1 - 3.9, 0.4, -4.5 - (index / 8) as f32 * 2.0);
            game.mesh(
                Cuboid::from_length(0.6),
                Color::hsl(index as f32 * 47.0, 0.9, 0.5),
                Transform::from_translation(at),
            );
        }
        game.mesh(
            Sphere::new(0.5),
            StandardMaterial { ior: 1.4, thickness: 0.5, ..transmissive() },
            Transform::from_xyz(0.4, 0.8, -1.0),
        );
        let lamp = |at| (PointLight { range: 2.5, intensity: 1e5, ..default() }, Transform::from_translation(at));
        game.spawn(lamp(vec3(0.0, 1.5, -5.0)));
        game.spawn(lamp(vec3(-5.0, 1.0, -7.0)));
        game.spawn((DirectionalLight { illuminance: 2000.0, ..default() }, looking(vec3(1.0, 2.0, 3.0), Vec3::ZERO)));
        let runner = game.prop(Vec3::ZERO);
        let glowing = StandardMaterial { emissive: LinearRgba::rgb(40.0, 20.0, 0.0), ..default() };
        let hidden = [
            runner,
            game.mesh(Cuboid::from_length(0.5), glowing, Transform::from_xyz(2.5, 1.5, -6.0)),
            game.prop(vec3(-3.0, 1.5, -6.0)),
        ];
        let yard = Self { camera: game.camera(SIZE, Vec3::Y, Vec3::ZERO), runner, hidden };
        yard.pose(game, 0);
        yard
    }

    /// The runner comes out into the doorway while the camera sidles, and at last jumps through it.
    pub fn pose(&self, game: &mut Game, step: usize) {
        let time = step as f32;
        let eye = if step + 1 < Self::STEPS { vec3(-0.23 * time, 1.2, 2.0) } else { vec3(1.0, 2.0, -3.6) };
        game.insert(self.camera, looking(eye, vec3(0.0, 0.8, -7.0)));
        game.insert(self.runner, Transform::from_xyz(1.7 - 0.55 * time, 1.6, -4.0));
    }
}

#[test]
fn each_frame_is_stock_bevys_with_each_feature() {
    let mut twins = Twins::new();
    let yards = twins.each(Yard::new);
    let cameras = yards.each_ref().map(|yard| yard.camera);
    twins.settle();
    twins.each(mend_gpu_occlusion);
    // TAA's jitter follows the count of frames.
    twins.each(|game| _ = game.insert_resource(FrameCount(0)));
    let mut faults = Vec::new();
    for feature in Feature::ALL {
        for (game, yard) in twins.iter_mut().zip(&yards) {
            feature.switch_on(game, yard.camera);
            yard.pose(game, 0);
        }
        twins.each(|game| game.updates(3));
        twins[0].assert_culls(cameras[0], &[], &yards[0].hidden);
        let triangles = twins[0].level_triangles(cameras[0]);
        assert!(
            (1..triangles.in_frustum).contains(&triangles.drawn),
            "{feature:?}: some parts are drawn and some culled"
        );

        for step in 0..Yard::STEPS {
            twins.iter_mut().zip(&yards).for_each(|(game, yard)| yard.pose(game, step));
            let [ours, stock] = twins.frame(cameras);
            assert!(stock.distinct_colors() > 30, "{feature:?} draws the yard");
            if ours != stock {
                let paths = [
                    ours.keep(&format!("yard-{feature:?}-{step}")),
                    stock.keep(&format!("yard-{feature:?}-{step}-stock")),
                ];
                faults.push(format!("{} pixels differ in {paths:?}", ours.differences(&stock, 0)));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

/// Mesa's software Vulkan gives a mip level's size wrongly when neighbouring threads ask for different
/// levels, so that even stock Bevy's GPU occlusion drops meshes that show. This works the size out instead.
fn mend_gpu_occlusion(game: &mut Game) {
    const ASKED: &str = "textureDimensions(depth_pyramid, depth_level)";
    const WORKED_OUT: &str = "max(textureDimensions(depth_pyramid, 0) >> vec2(u32(depth_level)), vec2(1u))";
    game.update_until("Bevy's occlusion shader", |world| {
        let mut shaders = world.resource_mut::<Assets<Shader>>();
        let is_it = |shader: &Shader| matches!(&shader.source, Source::Wgsl(text) if text.contains(ASKED));
        let found = shaders.iter().find(|(_, it)| it.path.ends_with("occlusion_culling.wgsl") && is_it(it));
        let Some(mut shader) = found.map(|(id, _)| id).and_then(|id| shaders.get_mut(id)) else { return false };
        shader.source = Source::Wgsl(shader.source.as_str().replace(ASKED, WORKED_OUT).into());
        true
    });
}

/// Bevy shares transmissive meshes out among the steps by their number, hidden ones included.
#[test]
fn transmission_in_steps_and_an_orthographic_jitter_are_stock_bevys() {
    let mut twins = Twins::new();
    let cameras = twins.each(|game| {
        game.wall(vec3(5.0, 0.0, -5.0), vec3(10.0, 10.0, 0.2));
        for (at, hue) in [(vec3(-1.0, 0.0, -3.0), 60.0), (vec3(-1.0, 0.4, -4.0), 180.0)] {
            let tinted = StandardMaterial { base_color: Color::hsl(hue, 1.0, 0.6), ..transmissive() };
            game.mesh(Rectangle::new(1.5, 1.5), tinted, Transform::from_translation(at));
        }
        for depth in [8.0, 9.0] {
            game.mesh(Rectangle::new(1.0, 1.0), transmissive(), Transform::from_xyz(2.0, 0.0, -depth));
        }
        game.camera(SIZE, Vec3::ZERO, Vec3::NEG_Z)
    });
    twins.settle();
    let one_step = twins.assert_same_frame(cameras, "one-step");
    assert_eq!(twins[0].drawn(cameras[0]).len(), 3);
    for steps in [2, 4] {
        twins.insert(cameras, ScreenSpaceTransmission { steps, ..default() });
        let picture = twins.assert_same_frame(cameras, &format!("{steps}-steps"));
        assert_eq!(picture != one_step, steps == 4, "only then are the two panes in view in steps of their own");
    }
    twins.insert(cameras, ScreenSpaceTransmission::default());
    twins.assert_same_frame(cameras, "one-step-again");
    assert_eq!(twins[0].drawn(cameras[0]).len(), 3);

    // Bevy shears such a view, by more pixels the deeper a thing is.
    let scaling_mode = ScalingMode::FixedVertical { viewport_height: 4.0 };
    let lens = OrthographicProjection { scaling_mode, far: 100.0, ..OrthographicProjection::default_3d() };
    twins.insert(cameras, Projection::from(lens));
    let props = twins.each(|game| [0.5, 2.6].map(|x| game.prop(vec3(x, -1.5, -90.0))));
    twins.settle();
    let pictures = [-0.45, 0.45].map(|x| {
        twins.insert(cameras, TemporalJitter { offset: vec2(x, 0.0) });
        twins.assert_same_frame(cameras, &format!("orthographic-jitter{x}"))
    });
    assert!(pictures[0] != pictures[1]);
    twins[0].assert_culls(cameras[0], &props[0][..1], &props[0][1..]);
}
