//! Plays a scenario of `sightline cull` in a Bevy app, and answers in the same JSON.

use std::path::{Path, PathBuf};
use std::time::Duration;

use bevy::ecs::entity::EntityHashMap;
use bevy::prelude::*;
use bevy_sightline::prelude::*;
use serde::Deserialize;
use serde_json::json;

use crate::common::monastery::{self, LAYOUT};
use crate::common::valley::Valley;
use crate::support::{Game, looking};

#[derive(Deserialize)]
pub struct Scenario {
    pub resolution: [u32; 2],
    pub fov_y_degrees: f32,
    pub near: f32,
    /// Each a centre and half extents.
    pub boxes: Vec<[f32; 6]>,
    pub views: Vec<Pose>,
}

#[derive(Deserialize)]
pub struct Pose {
    pub eye: [f32; 3],
    pub target: [f32; 3],
}

impl Pose {
    pub fn transform(&self) -> Transform {
        looking(self.eye.into(), self.target.into())
    }
}

impl Scenario {
    pub fn read(path: &Path) -> Self {
        let text = std::fs::read(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        serde_json::from_slice(&text).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
    }

    /// Views along a route, which is done once as its argument goes from 0 to 1.
    fn walk(boxes: impl Iterator<Item = [f32; 6]>, route: impl Fn(f32) -> Transform) -> Self {
        let poses = (0..WALKING_VIEWS).map(|view| route(view as f32 / WALKING_VIEWS as f32));
        let views =
            poses.map(|it| Pose { eye: it.translation.into(), target: (it.translation + *it.forward()).into() });
        Self {
            resolution: [1920, 1080],
            fov_y_degrees: 60.0,
            near: 0.1,
            boxes: boxes.collect(),
            views: views.collect(),
        }
    }

    pub fn spawn_camera(&self, game: &mut Game, size: UVec2) -> Entity {
        let camera = game.camera(size, Vec3::ZERO, Vec3::NEG_Z);
        let lens = PerspectiveProjection { fov: self.fov_y_degrees.to_radians(), near: self.near, ..default() };
        game.insert(camera, (Projection::from(lens), self.views[0].transform()))
    }

    /// Spawns a mesh that reaches one unit each way from its origin, stretched to each box.
    pub fn spawn_boxes(&self, game: &mut Game, mesh: impl Into<Mesh>) -> Vec<Entity> {
        let model = (Mesh3d(game.add(mesh)), MeshMaterial3d::<StandardMaterial>(game.add(Color::srgb(0.8, 0.5, 0.3))));
        let place = |values: &[f32; 6]| {
            Transform::from_translation(Vec3::from_slice(values)).with_scale(Vec3::from_slice(&values[3..]))
        };
        self.boxes.iter().map(|values| game.spawn((model.clone(), place(values)))).collect()
    }
}

/// As in the command, each pass takes the views in order, and a view's time is its best.
const PASSES: usize = 7;

/// The first views of a scenario stand on a floor.
pub const WALKING_VIEWS: usize = 48;

const VALLEY_TILES: u32 = 4;

/// A level with its scenario.
pub struct Case {
    pub name: String,
    pub scenario: Scenario,
    /// `None` for the generated valley.
    level: Option<PathBuf>,
}

impl Case {
    /// From a folder that holds `level.glb` and `scenario.json`.
    pub fn read(folder: &Path) -> Self {
        let name = folder.file_name().unwrap_or_default().to_string_lossy().into();
        Self { name, scenario: Scenario::read(&folder.join("scenario.json")), level: Some(folder.join("level.glb")) }
    }

    /// The tour's level, with a box for each prop and views along its route.
    pub fn tour() -> Self {
        let prop = |prop: &monastery::Prop| [prop.at[0], prop.at[1] + 0.2, prop.at[2], 0.2, 0.2, 0.2];
        let scenario =
            Scenario::walk(LAYOUT.props.iter().map(prop), |done| monastery::pose(done * LAYOUT.route.len() as f32));
        Self {
            name: "tour".into(),
            scenario,
            level: Some(concat!(env!("CARGO_MANIFEST_DIR"), "/assets/tour.glb").into()),
        }
    }

    /// The world of the `dense_world` example.
    pub fn valley() -> Self {
        let valley = Valley::new(VALLEY_TILES);
        let boxes = valley.spots.iter().map(|spot| [spot.x, spot.y + 0.3, spot.z, 0.3, 0.3, 0.3]);
        Self { name: "valley".into(), scenario: Scenario::walk(boxes, |done| valley.pose(done)), level: None }
    }

    /// Each case in a folder of them, the tour and the valley.
    pub fn all(folder: Option<&Path>) -> Vec<Self> {
        let entries = folder.into_iter().flat_map(|folder| folder.read_dir().expect("the folder can be read"));
        let mut paths: Vec<_> = entries.flatten().map(|entry| entry.path()).collect();
        paths.retain(|path| path.join("level.glb").exists());
        paths.sort();
        paths.iter().map(|path| Self::read(path)).chain([Self::tour(), Self::valley()]).collect()
    }

    pub fn spawn_level(&self, game: &mut Game) -> Entity {
        if let Some(path) = &self.level {
            return spawn_level(game, path);
        }
        let level = game.spawn(StaticLevel::default());
        Valley::new(VALLEY_TILES).spawn(game.world_mut(), level);
        level
    }

    /// Where it was read from.
    pub fn folder(&self) -> Option<&Path> {
        self.level.as_ref()?.parent().filter(|folder| folder.join("scenario.json").exists())
    }
}

/// Spawns a glTF file as a level, and waits for its scene.
fn spawn_level(game: &mut Game, path: &Path) -> Entity {
    let path = path.canonicalize().unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    let scene = game.world().resource::<AssetServer>().load(GltfAssetLabel::Scene(0).from_asset(path));
    let level = game.spawn((WorldAssetRoot(scene), StaticLevel::default()));
    game.update_until("the level's scene", |world| world.get::<Children>(level).is_some());
    level
}

/// Reads `VisibleEntities` one update after each jump of the camera, which has Bevy's default MSAA.
pub fn play(level: &Path, scenario: &Path) {
    let scenario = Scenario::read(scenario);
    let mut game = Game::new();
    spawn_level(&mut game, level);
    let ids: EntityHashMap<usize> =
        scenario.spawn_boxes(&mut game, Cuboid::from_length(2.0)).into_iter().zip(0..).collect();
    let camera = scenario.spawn_camera(&mut game, scenario.resolution.into());
    game.insert(camera, Msaa::default());
    game.settle();

    let mut answers = vec![(Vec::new(), Duration::MAX); scenario.views.len()];
    for _ in 0..PASSES {
        for (view, (kept, best)) in scenario.views.iter().zip(&mut answers) {
            game.insert(camera, view.transform());
            game.update();
            *kept = game.drawn(camera).iter().filter_map(|entity| ids.get(entity)).collect();
            *best = game.get::<CullingStats>(camera).time().min(*best);
        }
    }
    let views = answers.iter().map(|(kept, time)| json!({ "kept": kept, "micros": time.as_secs_f64() * 1e6 }));
    println!("{}", json!({ "views": Vec::from_iter(views) }));
}
