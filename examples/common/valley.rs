//! A generated world that is built as today's are: tiles of terrain, sculpted rocks, and ruins from a kit.

use std::f32::consts::{FRAC_PI_2, TAU};

use bevy::mesh::VertexAttributeValues;
use bevy::prelude::*;
use fastrand::Rng;

/// The side of a tile of terrain, in metres.
const TILE: f32 = 64.0;
/// The length of a wall of the kit.
const BAY: f32 = 4.0;

/// A mesh, and each place where it stands.
pub struct Model {
    pub mesh: Mesh,
    pub color: Color,
    pub places: Vec<Transform>,
}

pub struct Valley {
    pub models: Vec<Model>,
    /// Points on the ground, for props.
    pub spots: Vec<Vec3>,
    reach: f32,
}

impl Valley {
    /// A square of `side` by `side` tiles round the origin. Each has 8,192 triangles, eight rocks of
    /// 20,480, a ruin of about thirty pieces, and 250 spots.
    pub fn new(side: u32) -> Self {
        let (rng, reach) = (&mut Rng::with_seed(7), side as f32 * TILE / 2.0);
        let middle = |tile: u32| (uvec2(tile % side, tile / side).as_vec2() + 0.5) * TILE - reach;
        let middles = Vec::from_iter((0..side * side).map(middle));
        let mut models = Vec::from_iter(middles.iter().map(|&middle| terrain(middle)));

        let anywhere = |rng: &mut Rng| on_ground((vec2(rng.f32(), rng.f32()) * 2.0 - 1.0) * reach);
        for shape in 0..4 {
            let place = |_| Transform {
                translation: anywhere(rng),
                rotation: Quat::from_rotation_y(rng.f32() * TAU),
                scale: vec3(1.5, 1.2, 1.5) + vec3(rng.f32(), rng.f32(), rng.f32()) * 2.5,
            };
            let places = (0..2 * middles.len()).map(place).collect();
            models.push(Model { mesh: rock(shape as f32), color: Color::srgb(0.5, 0.48, 0.46), places });
        }
        let walls = Vec::from_iter(middles.iter().flat_map(|&middle| ruin(rng, middle)));
        let ends = walls.iter().map(|wall| wall.with_translation(wall.translation + wall.right() * BAY / 2.0));
        models.push(Model { mesh: pillar(), color: Color::srgb(0.75, 0.7, 0.6), places: ends.collect() });
        models.push(Model { mesh: wall(), color: Color::srgb(0.68, 0.56, 0.42), places: walls });
        Self { models, spots: (0..250 * middles.len()).map(|_| anywhere(rng)).collect(), reach }
    }

    /// Spawns every piece below `root`.
    pub fn spawn(&self, world: &mut World, root: Entity) {
        for Model { mesh, color, places } in &self.models {
            let material = StandardMaterial { perceptual_roughness: 1.0, reflectance: 0.1, ..(*color).into() };
            let model =
                (Mesh3d(world.add_asset(mesh.clone())), MeshMaterial3d::<StandardMaterial>(world.add_asset(material)));
            for &place in places {
                world.spawn((model.clone(), place, ChildOf(root)));
            }
        }
    }

    /// At eye height on a circuit, which is done once as `progress` goes from 0 to 1.
    pub fn pose(&self, progress: f32) -> Transform {
        let outwards = Vec2::from_angle(progress * TAU);
        let ahead = outwards.perp() - outwards * 0.6;
        let eye = on_ground(outwards * self.reach * 0.57) + Vec3::Y * 1.8;
        Transform::from_translation(eye).looking_to(vec3(ahead.x, 0.0, ahead.y), Vec3::Y)
    }
}

fn on_ground(at: Vec2) -> Vec3 {
    let swell = |length: f32| (at.x / length + 1.0).sin() * (at.y / length + 0.7 * (at.x / length).cos()).cos();
    vec3(at.x, 7.0 * swell(27.0) + 1.2 * swell(8.3) + 0.15 * swell(1.9), at.y)
}

/// Moves each vertex, and shades the result smoothly.
fn sculpted(mut mesh: Mesh, place: impl Fn(Vec3) -> Vec3) -> Mesh {
    if let Some(VertexAttributeValues::Float32x3(positions)) = mesh.attribute_mut(Mesh::ATTRIBUTE_POSITION) {
        positions.iter_mut().for_each(|position| *position = place((*position).into()).into());
    }
    mesh.with_computed_area_weighted_normals()
}

fn terrain(middle: Vec2) -> Model {
    let (flat, offset) = (Plane3d::default().mesh().size(TILE, TILE).subdivisions(63), vec3(middle.x, 0.0, middle.y));
    let mesh = sculpted(flat.build(), |at| on_ground(at.xz() + middle) - offset);
    Model { mesh, color: Color::srgb(0.42, 0.55, 0.25), places: vec![Transform::from_translation(offset)] }
}

fn rock(shape: f32) -> Mesh {
    let ball = Sphere::new(1.0).mesh().ico(31).expect("that is within Bevy's limit");
    sculpted(ball, |at| {
        let ridges = |pitch: f32| {
            let waves = (at * pitch + at.yzx().map(|it| (it * pitch + shape).sin()) + shape).map(f32::sin);
            waves.element_sum().abs() / pitch
        };
        at * (1.25 - 0.3 * ridges(2.1) - 0.25 * ridges(5.3) - 0.2 * ridges(13.0))
    })
}

/// Two faces of rough masonry, which meet at the edges.
fn wall() -> Mesh {
    let half = vec2(BAY / 2.0, 2.5);
    let face = sculpted(Plane3d::new(Vec3::Z, half).mesh().subdivisions(39).build(), |at| {
        let course = at.y * 2.0;
        let joint = course.rem_euclid(1.0).min((at.x + 0.5 * course.floor()).rem_euclid(1.0) * 2.0);
        let inset = (half - at.xy().abs()).min_element();
        at.with_z((inset * 4.0).min(0.2 + 0.3 * joint.min(0.2) + 0.012 * (9.0 * at.x + 7.0 * at.y).sin()))
    });
    let mut wall = face.clone().rotated_by(Quat::from_rotation_y(TAU / 2.0));
    wall.merge(&face).expect("both have the same attributes");
    wall
}

fn pillar() -> Mesh {
    sculpted(Cylinder::new(0.42, 5.6).mesh().resolution(48).segments(8).build(), |at| {
        at * vec3(1.0, 0.0, 1.0) * (1.0 + 0.06 * (12.0 * at.xz().to_angle()).cos()) + Vec3::Y * at.y
    })
}

/// The walls that are left of a square yard.
fn ruin(rng: &mut Rng, middle: Vec2) -> Vec<Transform> {
    let place = |bay: u32| {
        let turn = Quat::from_rotation_y((bay / 5) as f32 * FRAC_PI_2);
        let offset = turn * vec3((bay % 5) as f32 - 2.0, 0.0, 2.5) * BAY;
        Transform::from_translation(on_ground(middle + offset.xz()) + Vec3::Y * 1.2).with_rotation(turn)
    };
    (0..20).filter(|_| rng.u8(..4) > 0).map(place).collect()
}
