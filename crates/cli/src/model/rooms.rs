//! The built-in level for culling.

use fastrand::Rng;
use glam::{BVec3, Vec3, Vec3Swizzles, Vec4, vec3, vec4};

use super::{Material, Model};

const ROOMS_A_SIDE: usize = 8;
const ROOM_WIDTH: f32 = 8.0;
const WALL_HEIGHT: f32 = 3.0;
const HALF_THICKNESS: f32 = 0.15;
const DOOR_WIDTH: f32 = 1.4;
const DOOR_HEIGHT: f32 = 2.2;
const SEED: u64 = 1;

const SLATE: Vec4 = vec4(0.25, 0.27, 0.3, 1.0);
const PLASTER: Vec4 = vec4(0.8, 0.75, 0.65, 1.0);
const OAK: Vec4 = vec4(0.45, 0.25, 0.1, 1.0);

pub fn build() -> Model {
    let mut model = Model::default();
    let mut rng = Rng::with_seed(SEED);
    let mut add = |base_color, blocks: Vec<Block>| {
        (model.triangles).extend(blocks.into_iter().flat_map(Block::triangles));
        let material = Material { base_color, ..Material::default() };
        model.end_surface(material);
    };

    let side = ROOMS_A_SIDE as f32 * ROOM_WIDTH;
    let slab = Block { min: vec3(0.0, -2.0 * HALF_THICKNESS, 0.0), max: vec3(side, 0.0, side) };
    add(SLATE, vec![slab]);
    add(PLASTER, walls_along_x(&mut rng));
    let turned = walls_along_x(&mut rng).into_iter().map(Block::transposed);
    add(PLASTER, turned.collect());
    add(OAK, cupboards(&mut rng));
    model
}

fn walls_along_x(rng: &mut Rng) -> Vec<Block> {
    let mut blocks = Vec::new();
    for row in 0..=ROOMS_A_SIDE {
        let z = row as f32 * ROOM_WIDTH;
        let wall = |left, right, bottom| Block {
            min: vec3(left, bottom, z - HALF_THICKNESS),
            max: vec3(right, WALL_HEIGHT, z + HALF_THICKNESS),
        };
        for column in 0..ROOMS_A_SIDE {
            let left = column as f32 * ROOM_WIDTH;
            let right = left + ROOM_WIDTH;
            if row == 0 || row == ROOMS_A_SIDE {
                blocks.push(wall(left, right, 0.0));
            } else {
                let door = left + 1.0 + rng.f32() * (ROOM_WIDTH - DOOR_WIDTH - 2.0);
                blocks.extend([
                    wall(left, door, 0.0),
                    wall(door, door + DOOR_WIDTH, DOOR_HEIGHT),
                    wall(door + DOOR_WIDTH, right, 0.0),
                ]);
            }
        }
    }
    blocks
}

/// One to a room, clear of its walls.
fn cupboards(rng: &mut Rng) -> Vec<Block> {
    (0..ROOMS_A_SIDE * ROOMS_A_SIDE)
        .map(|room| {
            let mut within = |cell| (cell as f32 + 0.25 + 0.4 * rng.f32()) * ROOM_WIDTH;
            let min = vec3(within(room % ROOMS_A_SIDE), 0.0, within(room / ROOMS_A_SIDE));
            let max = min + vec3(1.2, 2.0, 0.6);
            Block { min, max }
        })
        .collect()
}

#[derive(Clone, Copy)]
struct Block {
    min: Vec3,
    max: Vec3,
}

impl Block {
    /// Bits 0, 1 and 2 of a corner's number choose the high side in x, y and z.
    const FACES: [[u8; 4]; 6] = [[0, 4, 6, 2], [1, 3, 7, 5], [0, 1, 5, 4], [2, 6, 7, 3], [0, 2, 3, 1], [4, 5, 7, 6]];

    fn transposed(self) -> Self {
        Self { min: self.min.zyx(), max: self.max.zyx() }
    }

    fn triangles(self) -> impl Iterator<Item = [Vec3; 3]> {
        Self::FACES.into_iter().flat_map(move |face| {
            let [a, b, c, d] = face.map(|corner| {
                let high = BVec3::new(corner & 1 != 0, corner & 2 != 0, corner & 4 != 0);
                Vec3::select(high, self.max, self.min)
            });
            [[a, b, c], [a, c, d]]
        })
    }
}
