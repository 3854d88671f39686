//! What a camera's shadows hand to the renderer.

use std::ops::Range;

use bevy::asset::UntypedAssetId;
use bevy::ecs::entity::EntityHashSet;
use bevy::math::DMat4;
use bevy::prelude::*;
use bevy_sightline_core::geometry::Bounds;
use bevy_sightline_core::shadow::sheets::Lookup;
use bytemuck::{Pod, Zeroable};

use crate::render::poses::PoseTable;

/// The renderer swaps it for an old one in each frame.
#[derive(Component, Default)]
pub(super) struct ShadowList {
    /// Those that the camera draws, shaded or not, each with whether it is known to be lit by Bevy.
    pub receivers: Vec<(Entity, bool)>,
    /// The renderer's answer: those that it last drew with a vertex shader of their own.
    pub displaced: EntityHashSet,
    pub lights: Vec<Light>,
    /// The part of the atlas that is in use, which the clip space below spans.
    pub size: UVec2,
    pub shadows: Vec<Shadow>,
    pub batches: Vec<Batch>,
    pub poses: PoseTable,
    /// The corners, in clip space, of what stops shadows: on flat faces, and then on the rest.
    pub stops: Vec<Vec4>,
    pub flat_stops: u32,
    pub lookups: Vec<Option<Lookup>>,
    /// Each shadow's sheet, and the pixels and depths at which it may show.
    pub footprints: Vec<(usize, Bounds)>,
    pub screen_from_world: DMat4,
}

#[derive(Clone, Copy)]
pub(super) struct Light {
    /// In the render world.
    pub entity: Entity,
    /// Homogeneous.
    pub position: Vec4,
    pub range: f32,
    /// The light's strength is `cone · (direction from it, 1)`, clamped and squared.
    pub cone: Vec4,
    /// The share of each channel that a full shadow takes from this light, and from the colour of an unlit surface.
    pub takes_from_light: Vec3,
    pub takes_from_unlit: Vec3,
    pub is_shielded: bool,
}

/// One caster on one sheet.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Shadow {
    /// From the space that the shader poses it in.
    pub clip_from_posed: Mat4,
    /// The corners of its tile, in texels.
    pub tile: Vec4,
    /// Where its pose starts.
    pub pose: u32,
    /// Where its mesh starts in its vertex buffer, and its material's slot. The renderer fills these in.
    pub first_vertex: u32,
    pub slot: u32,
    pub padding: u32,
}

/// What casters must share to be drawn together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Look {
    pub mesh: AssetId<Mesh>,
    /// A material whose alpha may make holes. It is or extends a `StandardMaterial`.
    pub holes: Option<UntypedAssetId>,
    pub is_skinned: bool,
    pub is_morphed: bool,
}

/// What their shadows must share too.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Style {
    pub bias: Bias,
    /// If only the faces that are turned to the light need be drawn, whether those wind clockwise.
    pub lit_is_clockwise: Option<bool>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Bias {
    /// On a flat face, whatever is above it must round to a depth above 0.
    Raised,
    None,
    /// What may be the receiver itself is pushed from the light.
    Lowered,
}

pub(super) struct Batch {
    pub look: Look,
    pub style: Style,
    pub shadows: Range<u32>,
    /// Round all of its tiles.
    pub rect: URect,
    pub has_one_tile: bool,
}

impl ShadowList {
    /// All but the renderer's answer.
    pub fn clear(&mut self) {
        self.receivers.clear();
        self.lights.clear();
        self.shadows.clear();
        self.batches.clear();
        self.poses.clear();
        self.stops.clear();
        self.lookups.clear();
        self.footprints.clear();
    }
}
