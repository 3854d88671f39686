//! Scenes of unlit panes, and what exactly sorted rays see of them.

use bevy::camera::primitives::MeshAabb;
use bevy::core_pipeline::tonemapping::{DebandDither, Tonemapping};
use bevy::prelude::*;
use bevy_sightline::prelude::*;
use image::RgbImage;

use crate::support::glass::{BACKGROUND, Pane, Rays};
use crate::support::{Game, Picture};

pub const SIZE: UVec2 = uvec2(240, 160);

#[derive(Deref, DerefMut)]
pub struct Scene {
    #[deref]
    game: Game,
    pub root: Entity,
    /// The panes share a mesh, which tempts Bevy to batch them.
    square: Handle<Mesh>,
    panes: Vec<Entity>,
}

impl Scene {
    pub fn new(mut game: Game) -> Self {
        game.insert_resource(ClearColor(BACKGROUND.into()));
        let root = game.spawn(StaticLevel::default().with_ordered_glass(true));
        Self { square: game.add(Rectangle::default()), game, root, panes: Vec::new() }
    }

    /// A unit square that is not part of the level.
    pub fn pane(&mut self, hue: f32, alpha_mode: AlphaMode, pose: Transform) -> Entity {
        let base_color = Color::hsla(hue, 0.9, 0.5, 0.6);
        let material = StandardMaterial { base_color, alpha_mode, unlit: true, cull_mode: None, ..default() };
        let look = (Mesh3d(self.square.clone()), MeshMaterial3d::<StandardMaterial>(self.add(material)));
        let pane = self.spawn((look, pose));
        self.panes.push(pane);
        pane
    }

    pub fn level_pane(&mut self, hue: f32, alpha_mode: AlphaMode, pose: Transform) -> Entity {
        let pane = self.pane(hue, alpha_mode, pose);
        self.game.insert(pane, ChildOf(self.root))
    }

    pub fn camera(&mut self, eye: Vec3) -> Entity {
        let camera = self.game.camera(SIZE, eye, Vec3::ZERO);
        self.insert(camera, (Tonemapping::None, DebandDither::Disabled))
    }

    pub fn warm_up(&mut self) {
        self.settle();
        self.updates(4);
    }

    /// Only pixels whose centres are all but on an edge may differ.
    #[track_caller]
    pub fn assert_exact(&self, camera: Entity, name: &str) {
        let share = self.wrong_share(camera, name);
        assert!(share < 0.002, "{name}: {share} of the glass is wrong");
    }

    /// The share of the pixels with glass that the last frame got wrong.
    pub fn wrong_share(&self, camera: Entity, name: &str) -> f32 {
        let panes: Vec<_> = self.panes.iter().filter_map(|&pane| self.shown(pane)).collect();
        let rays = Rays::new(self, camera, &panes);
        let mut covered = 0;
        let expected = Picture(RgbImage::from_fn(SIZE.x, SIZE.y, |x, y| {
            let hits = rays.trace(uvec2(x, y).as_vec2() + 0.5);
            covered += usize::from(!hits.is_empty());
            Srgba::from(LinearRgba::from_vec3(rays.blend_clamped(&hits))).to_u8_array_no_alpha().into()
        }));
        let picture = self.picture(camera);
        picture.keep(name);
        expected.keep(&format!("{name}-expected"));
        assert!(covered > 1000, "{name} shows little glass");
        picture.differences(&expected, 3) as f32 / covered as f32
    }

    /// A pane as it is now.
    fn shown(&self, pane: Entity) -> Option<Pane> {
        let world = self.world();
        world.get::<InheritedVisibility>(pane).filter(|shown| shown.get())?;
        let mesh = world.resource::<Assets<Mesh>>().get(self.get::<Mesh3d>(pane))?;
        let material = self.get::<MeshMaterial3d<StandardMaterial>>(pane);
        let material = world.resource::<Assets<StandardMaterial>>().get(material)?;
        let size = Transform::from_scale(mesh.compute_aabb()?.half_extents.truncate().extend(1.0));
        let transform = self.get::<GlobalTransform>(pane).compute_transform() * size;
        Some(Pane { transform, color: material.base_color.into(), mode: material.alpha_mode })
    }
}
