//! Voxel chunks round a camera in a cave, to dig in and to stream.

use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy_sightline::prelude::*;

use super::Game;
use crate::common::voxels::{HEIGHT, Voxels};

/// How a game tags its meshes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tagging {
    OneLevel,
    LevelEach,
    OccluderEach,
}

impl Tagging {
    pub const ALL: [Self; 3] = [Self::OneLevel, Self::LevelEach, Self::OccluderEach];

    pub fn spawn_root(self, game: &mut Game) -> Entity {
        let root = game.spawn((Transform::default(), Visibility::default()));
        game.set(root, (self == Self::OneLevel).then(StaticLevel::default));
        root
    }

    pub fn spawn(self, game: &mut Game, bundle: impl Bundle) -> Entity {
        match self {
            Self::OneLevel => game.spawn(bundle),
            Self::LevelEach => game.spawn((bundle, StaticLevel::default())),
            Self::OccluderEach => game.spawn((bundle, Occluder::default())),
        }
    }
}

pub struct Cave {
    pub root: Entity,
    pub camera: Entity,
    pub chunks: HashMap<IVec3, Entity>,
    tagging: Tagging,
    voxels: Voxels,
    material: Handle<StandardMaterial>,
    eye: IVec3,
    dug: i32,
}

impl Cave {
    /// Deep in the rock, and in a tunnel that winds far off.
    pub const SEALED: Vec3 = vec3(8.5, 26.5, 8.5);
    pub const OPEN: Vec3 = vec3(0.5, 20.5, 0.5);

    /// With `radius` columns to each side of the camera, and room made round it.
    pub fn new(game: &mut Game, tagging: Tagging, eye: Vec3, radius: i32) -> Self {
        let mut cave = Self {
            root: tagging.spawn_root(game),
            camera: game.camera(uvec2(1920, 1080), eye, eye + vec3(1.0, 0.0, -0.3)),
            chunks: default(),
            tagging,
            voxels: default(),
            material: game.add(Color::WHITE),
            eye: eye.as_ivec3(),
            dug: 0,
        };
        (0..27).for_each(|at| _ = cave.voxels.set(cave.eye + ivec3(at % 3, at / 3 % 3, at / 9) - 1, false));
        for (x, z) in (-radius..=radius).flat_map(|x| (-radius..=radius).map(move |z| (x, z))) {
            cave.load(game, ivec2(x, z));
        }
        cave
    }

    pub fn load(&mut self, game: &mut Game, column: IVec2) {
        (0..HEIGHT).for_each(|y| self.remesh(game, ivec3(column.x, y, column.y)));
    }

    pub fn unload(&mut self, game: &mut Game, column: IVec2) {
        self.chunks.extract_if(|chunk, _| chunk.xz() == column).for_each(|(_, entity)| game.entity(entity).despawn());
    }

    /// Digs the next block of a tunnel ahead of the camera, and returns it.
    pub fn dig(&mut self, game: &mut Game) -> IVec3 {
        let block = self.eye + ivec3(2 + self.dug / 2, -(self.dug % 2), 0);
        self.dug += 1;
        self.voxels.set(block, false).into_iter().for_each(|chunk| self.remesh(game, chunk));
        block
    }

    pub fn is_solid(&self, block: IVec3) -> bool {
        self.voxels.is_solid(block)
    }

    /// The triangles of the meshes that the camera lists, less the parts that it leaves out.
    pub fn drawn_triangles(&self, game: &Game) -> usize {
        let meshes = game.world().resource::<Assets<Mesh>>();
        let count = |&entity: &Entity| Some(meshes.get(game.get::<Mesh3d>(entity))?.indices()?.len() / 3);
        match game.world().get::<CullingStats>(self.camera).filter(|_| self.tagging != Tagging::OccluderEach) {
            Some(stats) => stats.level_triangles.drawn,
            None => game.drawn(self.camera).iter().filter_map(count).sum(),
        }
    }

    fn remesh(&mut self, game: &mut Game, chunk: IVec3) {
        let Some(mesh) = self.voxels.mesh(chunk) else { return };
        if let Some(&entity) = self.chunks.get(&chunk) {
            let handle = game.get::<Mesh3d>(entity).0.clone();
            return game.edit(&handle, |old| *old = mesh);
        }
        let model = (Mesh3d(game.add(mesh)), MeshMaterial3d(self.material.clone()));
        self.chunks.insert(chunk, self.tagging.spawn(game, (model, Voxels::place(chunk), ChildOf(self.root))));
    }
}
