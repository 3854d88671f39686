//! One scene with everything that we draw, in flat colours.

use bevy::prelude::*;
use bevy_sightline::prelude::*;

use crate::support::glass::Pane;
use crate::support::{Game, Picture, looking};

pub const SIZE: UVec2 = UVec2::new(160, 120);
pub const EYE: Vec3 = Vec3::new(0.4, 0.9, 5.0);

pub struct Exhibits {
    pub camera: Entity,
    pub level: Entity,
    pub sun: Entity,
    pub decal: Entity,
    pub cube: Entity,
}

pub fn unlit(color: LinearRgba) -> StandardMaterial {
    StandardMaterial { unlit: true, ..Color::from(color).into() }
}

pub fn lines() -> HiddenLines {
    HiddenLines::default().with_width(5.0).with_color(LinearRgba::rgb(0.9, 0.1, 0.9))
}

impl Exhibits {
    /// A level of a divided wall and two crossing panes; a shadow across the wall and a decal; a lined cube.
    pub fn new(game: &mut Game) -> Self {
        let camera = game.plain_camera(SIZE, EYE);
        game.insert(camera, Msaa::Off);
        let settings = StaticLevel::default().with_ordered_glass(true).with_chunk_size(Some(32));
        let level = game.spawn((settings, Transform::IDENTITY, Visibility::Visible));
        let wall = Plane3d::new(Vec3::Z, vec2(7.0, 4.0)).mesh().subdivisions(9);
        let wall = game.mesh(wall, unlit(LinearRgba::gray(0.7)), Transform::from_xyz(0.0, 0.0, -3.0));
        game.insert(wall, (PlanarShadowReceiver::default(), ChildOf(level)));
        for (turn, hue) in [(0.7, 0.0), (-0.7, 220.0)] {
            let pane = Pane::new(vec3(-1.7, -1.0, 0.0), Vec3::Y * turn, hue, 0.6).spawn(game);
            game.insert(pane, ChildOf(level));
        }

        // Just behind the wall, so that it shows only by its offset.
        let decal = game.mesh(
            Rectangle::new(3.0, 2.0),
            unlit(LinearRgba::rgb(0.2, 0.8, 0.2)),
            Transform::from_xyz(2.0, 2.0, -3.001),
        );
        game.insert(decal, (PolygonOffset::new(-1.0, -200.0), PlanarShadowReceiver::default()));
        let pose = Transform::from_xyz(-1.6, 2.5, -2.0).with_rotation(Quat::from_rotation_z(0.2));
        let caster = game.mesh(Cuboid::new(3.0, 0.9, 0.1), unlit(LinearRgba::rgb(0.9, 0.6, 0.1)), pose);
        game.insert(caster, PlanarShadowCaster::default());
        let sun = (DirectionalLight { illuminance: 1.0, ..default() }, looking(vec3(-2.0, 0.9, 1.0), Vec3::ZERO));
        let sun = game.spawn((sun, PlanarShadowLight::default()));

        let pose = Transform::from_xyz(1.6, -1.1, 0.0).with_rotation(Quat::from_rotation_y(0.3));
        let cube = game.mesh(Cuboid::from_length(1.5), unlit(LinearRgba::rgb(0.1, 0.8, 0.8)), pose);
        game.insert(cube, lines().with_hidden(HiddenEdges::Dimmed).with_faces(LineFaces::Background));
        Self { camera, level, sun, decal, cube }
    }
}

/// The pixels that are like all their neighbours, which no antialiasing changes.
pub fn flat_pixels(picture: &Picture) -> impl Iterator<Item = (u32, u32)> {
    let inner = (1..picture.height() - 1).flat_map(|y| (1..picture.width() - 1).map(move |x| (x, y)));
    inner.filter(|&(x, y)| (0..9).all(|at| picture[(x + at % 3 - 1, y + at / 3 - 1)] == picture[(x, y)]))
}

/// How many of the flat pixels of `expected` are off by more than `tolerance` in `picture`.
pub fn flat_differences(picture: &Picture, expected: &Picture, tolerance: u8) -> usize {
    let differs = |&at: &(u32, u32)| picture[at].0.iter().zip(expected[at].0).any(|(a, b)| a.abs_diff(b) > tolerance);
    flat_pixels(expected).filter(differs).count()
}
