//! An endless world of blocks, with hills and caves, that can be dug and built on.

use bevy::mesh::{Indices, PrimitiveTopology};
use bevy::platform::collections::HashMap;
use bevy::prelude::*;

/// The blocks along each side of a chunk.
pub const SIDE: i32 = 16;
/// The chunks in a column, from the bottom of the world.
pub const HEIGHT: i32 = 5;

#[derive(Resource, Default)]
pub struct Voxels {
    edits: HashMap<IVec3, bool>,
}

impl Voxels {
    pub fn is_solid(&self, block: IVec3) -> bool {
        let Vec3 { x, y, z } = block.as_vec3();
        let ground = 58.0 + 9.0 * (x * 0.07).sin() * (z * 0.06).cos() + 4.0 * (x * 0.13 + z * 0.11).sin();
        // Tunnels run where two wavy sheets cross.
        let sheets = vec2((x * 0.11 + (z * 0.07).sin() * 2.0).sin(), (y * 0.16 + (x * 0.05 + z * 0.09).sin()).sin());
        self.edits.get(&block).copied().unwrap_or(y < 1.0 || y < ground && sheets.length() > 0.5)
    }

    /// Digs or builds one block. Returns the chunks whose meshes that may change.
    pub fn set(&mut self, block: IVec3, is_solid: bool) -> Vec<IVec3> {
        self.edits.insert(block, is_solid);
        let chunk_of = |block: IVec3| block.div_euclid(IVec3::splat(SIDE));
        let neighbours = IVec3::AXES.into_iter().flat_map(|axis| [block - axis, block + axis]).map(chunk_of);
        neighbours.filter(|&chunk| chunk != chunk_of(block)).chain([chunk_of(block)]).collect()
    }

    pub fn place(chunk: IVec3) -> Transform {
        Transform::from_translation((chunk * SIDE).as_vec3())
    }

    /// Two triangles for each face between rock and air. `None` if it has none.
    pub fn mesh(&self, chunk: IVec3) -> Option<Mesh> {
        let (mut positions, mut normals, mut colors) = (Vec::new(), Vec::new(), Vec::new());
        let blocks = (0..SIDE.pow(3)).map(|index| ivec3(index % SIDE, index / SIDE % SIDE, index / SIDE / SIDE));
        for block in blocks.filter(|&block| self.is_solid(chunk * SIDE + block)) {
            let at = chunk * SIDE + block;
            for (axis, sign) in (0..3).flat_map(|axis| [(axis, -1), (axis, 1)]) {
                let [out, across, up] = [0, 1, 2].map(|turn| IVec3::AXES[(axis + turn) % 3]);
                if !self.is_solid(at + out * sign) {
                    let corners = if sign > 0 {
                        [IVec3::ZERO, across, across + up, up]
                    } else {
                        [IVec3::ZERO, up, across + up, across]
                    };
                    positions.extend(corners.map(|corner| (block + out * sign.max(0) + corner).as_vec3()));
                    normals.extend([(out * sign).as_vec3(); 4]);
                    colors.extend([color(at, out * sign).to_linear().to_vec4(); 4]);
                }
            }
        }
        let indices = (0..positions.len() as u32).step_by(4).flat_map(|first| [0, 1, 2, 0, 2, 3].map(|at| first + at));
        let indices = Indices::U32(indices.collect());
        (!positions.is_empty()).then(|| {
            Mesh::new(PrimitiveTopology::TriangleList, default())
                .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, positions)
                .with_inserted_attribute(Mesh::ATTRIBUTE_NORMAL, normals)
                .with_inserted_attribute(Mesh::ATTRIBUTE_COLOR, colors)
                .with_inserted_indices(indices)
        })
    }
}

fn color(block: IVec3, normal: IVec3) -> Color {
    let speckle = block.dot(ivec3(7, 11, 13)).rem_euclid(5) as f32 * 0.012;
    match block.y {
        48.. if normal == IVec3::Y => Color::hsl(100.0, 0.4, 0.4 + speckle),
        48.. => Color::hsl(28.0, 0.35, 0.36 + speckle),
        _ => Color::hsl(220.0, 0.06, 0.42 + speckle),
    }
}
