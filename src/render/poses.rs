//! Gives shaders of ours the poses of meshes, in a texture of floats that `pose.wgsl` reads.

use bevy::asset::{load_internal_asset, uuid_handle};
use bevy::math::Affine3A;
use bevy::mesh::morph::MorphAttributes;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy::render::render_resource::TextureView;
use bevy::render::renderer::{RenderDevice, RenderQueue};

use super::texture::Roomy;

const SHADER: Handle<Shader> = uuid_handle!("51674711-9053-4c0e-8f27-3b1d6a7e5c90");
/// The shader has the same.
const WIDTH: u32 = 1024;
/// The most that fit within WebGL2's limits.
const MOST_TEXELS: usize = WIDTH as usize * 2048;

/// One frame's poses.
#[derive(Default)]
pub(crate) struct PoseTable {
    texels: Vec<Vec4>,
    /// Where each mesh's morph targets start, by their numbers. Its copies share them.
    targets: HashMap<(AssetId<Mesh>, usize), usize>,
}

pub(crate) fn load_shader(app: &mut App) {
    load_internal_asset!(app, SHADER, "pose.wgsl", Shader::from_wgsl);
}

impl PoseTable {
    pub fn clear(&mut self) {
        self.texels.clear();
        self.targets.clear();
    }

    /// Adds a count of morph targets, each one's weight and start, and three rows for each joint. Returns where that
    /// starts, unless there is no room.
    pub fn add<'a>(
        &mut self,
        mesh: AssetId<Mesh>,
        targets: impl Iterator<Item = (usize, f32, &'a [MorphAttributes])> + Clone,
        joints: impl Iterator<Item = Affine3A>,
    ) -> Option<u32> {
        let (first, texels) = (self.texels.len(), &mut self.texels);
        for (target, _, offsets) in targets.clone() {
            self.targets.entry((mesh, target)).or_insert_with(|| {
                texels.extend(offsets.iter().map(|offset| offset.position.extend(0.0)));
                texels.len() - offsets.len()
            });
        }
        let start = texels.len();
        texels.push(Vec4::X * targets.clone().count() as f32);
        texels.extend(targets.map(|(target, weight, _)| vec4(weight, self.targets[&(mesh, target)] as f32, 0.0, 0.0)));
        texels.extend(joints.flat_map(|joint| [0, 1, 2].map(|row| Mat4::from(joint).row(row))));
        if texels.len() > MOST_TEXELS {
            warn_once!(
                "Too many joints and morphed vertices are in view, so some meshes lack their lines or planar shadows; use simpler ones."
            );
            texels.truncate(first);
            self.targets.retain(|_, &mut start| start < first);
            return None;
        }
        Some(start as u32)
    }

    pub fn upload<'a>(&mut self, kept: &'a mut Option<Roomy>, gpu: (&RenderDevice, &RenderQueue)) -> &'a TextureView {
        self.texels.resize(self.texels.len().next_multiple_of(WIDTH as usize), Vec4::ZERO);
        &Roomy::upload(kept, (&self.texels, WIDTH), "sightline_poses", gpu).view
    }
}
