//! A game with the plugins beside one without, to compare their pictures.

use bevy::light::cluster::Clusters;
use bevy::light::{DirectionalLightShadowMap, PointLightShadowMap};
use bevy::prelude::*;
use bevy_sightline::prelude::*;

use super::{Game, Picture};

/// Ours, then stock Bevy.
#[derive(Deref, DerefMut)]
pub struct Twins([Game; 2]);

impl Twins {
    pub fn new() -> Self {
        Self::with(|_| {})
    }

    /// Their shadow maps are small, which is quicker and blurs shadows farther.
    pub fn with(setup: impl Fn(&mut App)) -> Self {
        Self([true, false].map(|is_ours| {
            Game::with(Some(default()), |app| {
                if is_ours {
                    app.add_plugins(SightlinePlugins::default());
                } else {
                    app.add_systems(Update, reach_far_lights);
                }
                setup(app);
                app.insert_resource(PointLightShadowMap { size: 128 })
                    .insert_resource(DirectionalLightShadowMap { size: 512 });
            })
        }))
    }

    pub fn into_games(self) -> [Game; 2] {
        self.0
    }

    pub fn each<T>(&mut self, action: impl FnMut(&mut Game) -> T) -> [T; 2] {
        self.0.each_mut().map(action)
    }

    pub fn insert(&mut self, entities: [Entity; 2], bundle: impl Bundle + Clone) {
        for (game, entity) in self.0.iter_mut().zip(entities) {
            game.insert(entity, bundle.clone());
        }
    }

    pub fn settle(&mut self) {
        self[0].settle();
        self.each(|game| game.updates(4));
    }

    /// Runs one update, and returns each one's picture.
    pub fn frame(&mut self, cameras: [Entity; 2]) -> [Picture; 2] {
        self.each(|game| game.update());
        [0, 1].map(|twin| self[twin].picture(cameras[twin]))
    }

    /// Runs one update, and returns the picture that both drew.
    #[track_caller]
    pub fn assert_same_frame(&mut self, cameras: [Entity; 2], name: &str) -> Picture {
        let [ours, stock] = self.frame(cameras);
        ours.assert_near(&stock, 0, name);
        ours
    }
}

/// For some frames after a jump, stock Bevy loses the lights that are beyond the last frame's.
pub fn reach_far_lights(mut cameras: Query<&mut Clusters>) {
    cameras.iter_mut().for_each(|mut clusters| clusters.last_frame_farthest_z = Some(200.0));
}
