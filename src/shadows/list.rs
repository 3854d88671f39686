//! What a camera's shadows hand to the renderer.

use std::ops::Range;

use bevy::prelude::*;
use bevy::render::render_resource::ShaderType;
use bytemuck::{Pod, Zeroable};

use crate::depth_offset::DepthOffset;

/// A mask has a channel for each light.
pub(super) const LIGHTS_PER_MASK: usize = 4;

/// The renderer swaps it for an old one in each frame.
#[derive(Component, Default)]
pub(super) struct ShadowList {
    pub lights: Vec<Light>,
    /// The triangles that shadows fall on.
    pub corners: Vec<Corner>,
    /// The runs of corners whose receivers share an offset.
    pub runs: Vec<(DepthOffset, Range<u32>)>,
    pub face_count: usize,
    pub shadows: Vec<Shadow>,
    pub batches: Vec<Batch>,
    /// Joints and morph targets, as `mask.wgsl` reads them.
    pub poses: Vec<Vec4>,
}

#[derive(Clone, Copy, Default, ShaderType)]
pub(super) struct Light {
    /// Homogeneous.
    pub position: Vec4,
    /// What a full shadow takes from each channel, and the inverse square of the range.
    pub absorbs: Vec4,
    /// The light's strength is `cone · (direction from it, 1)`, clamped and squared.
    pub cone: Vec4,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Corner {
    pub position: Vec3,
    /// From 1.
    pub face: u32,
}

/// One caster flattened onto one face.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Shadow {
    /// The rows for x, y and w of the matrix from the caster's space to the camera's clip space.
    pub rows: [Vec4; 3],
    /// The planes, in the caster's space, that a point must be in front of.
    pub limits: [Vec4; 2],
    /// The rows of its UV transform, and in the first's `w` the alpha below which it has a hole.
    pub uv: [Vec4; 2],
    pub face: u32,
    pub channel: u32,
    /// Where its pose starts.
    pub pose: u32,
    /// Where its mesh starts in its vertex buffer. The renderer fills this in.
    pub first_vertex: u32,
}

/// What shadows must share to be drawn together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Look {
    pub mesh: AssetId<Mesh>,
    /// A texture whose alpha makes holes, and whether it uses the second set of UVs.
    pub holes: Option<(AssetId<Image>, bool)>,
    pub is_skinned: bool,
    pub is_morphed: bool,
}

pub(super) struct Batch {
    pub mask: usize,
    pub look: Look,
    pub shadows: Range<u32>,
}

impl ShadowList {
    pub fn add_triangle(&mut self, corners: [Corner; 3], offset: DepthOffset) {
        let start = self.corners.len() as u32;
        self.corners.extend(corners);
        match self.runs.last_mut() {
            Some((last, run)) if *last == offset => run.end += 3,
            _ => self.runs.push((offset, start..start + 3)),
        }
    }

    pub fn clear(&mut self) {
        self.lights.clear();
        self.corners.clear();
        self.runs.clear();
        self.shadows.clear();
        self.batches.clear();
        self.poses.clear();
        self.face_count = 0;
    }
}
