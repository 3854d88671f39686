//! A plain of still boxes, of which a camera that looks down sees a few.

use bevy::ecs::entity::EntityHashMap;
use bevy::prelude::*;

use super::{Game, looking, random_point};

pub struct Crowd {
    pub game: Game,
    pub camera: Entity,
    /// In order of creation, since two worlds' ids differ.
    pub boxes: Vec<Entity>,
    numbers: EntityHashMap<usize>,
}

impl Crowd {
    /// With a box to the square metre.
    pub fn new(mut game: Game, count: usize) -> Self {
        let rng = &mut fastrand::Rng::with_seed(0);
        let model =
            (Mesh3d(game.add(Cuboid::from_length(0.5))), MeshMaterial3d::<StandardMaterial>(game.add(Color::WHITE)));
        let mut place = || Transform::from_translation(random_point(rng, (count as f32).sqrt() / 2.0).with_y(0.0));
        let boxes: Vec<_> = (0..count).map(|_| game.spawn((model.clone(), place()))).collect();
        let camera = game.camera(uvec2(1920, 1080), Vec3::ZERO, Vec3::NEG_Z);
        Self { game, camera, numbers: boxes.iter().copied().zip(0..).collect(), boxes }
    }

    /// Points the camera, which then sees about a thousand boxes.
    pub fn turn(&mut self, angle: f32) {
        self.game.insert(self.camera, looking(Vec3::Y * 16.0, Quat::from_rotation_y(angle) * Vec3::X * 7.0));
    }

    /// The numbers of the boxes that are drawn.
    pub fn drawn(&self) -> Vec<usize> {
        let mut drawn: Vec<_> = self.game.drawn(self.camera).iter().map(|entity| self.numbers[entity]).collect();
        drawn.sort_unstable();
        drawn
    }
}
