//! An entity as culling sees it: its bounds, and whether occlusion may hide it.

use std::any::TypeId;

use bevy::camera::primitives::{Aabb, Frustum, Sphere};
use bevy::camera::visibility::{DynamicSkinnedMeshBounds, NoFrustumCulling, VisibilityClass};
use bevy::ecs::query::QueryData;
use bevy::mesh::morph::MeshMorphWeights;
use bevy::mesh::skinning::SkinnedMesh;
use bevy::pbr::decal::ForwardDecal;
use bevy::prelude::*;
use bevy_sightline_core::geometry::{Ball, Bounds, OrientedBox};

use super::BiasedMaterials;
use crate::inherit::Inherited;
use crate::level::{NoOcclusion, Occluder, OccluderProxy, PulledForward, StaticLevel};

/// A level's mesh that is longer than this, in metres, is scenery. A shorter one is a prop.
const SCENERY: f32 = 1.9;

/// Why occlusion may not hide an entity.
#[derive(Clone, Copy)]
pub(crate) enum Exemption {
    NoAabb,
    Unbounded,
    Morphed,
    Skinned,
    OtherClass,
    Marked,
    PulledForward,
    Biased,
    Decal,
}

#[derive(QueryData)]
pub(crate) struct Subject {
    pub entity: Entity,
    pub class: Option<&'static VisibilityClass>,
    pub transform: &'static GlobalTransform,
    pub aabb: Option<&'static Aabb>,
    is_in_level: Has<Inherited<StaticLevel>>,
    is_occluder: Has<Inherited<Occluder>>,
    is_proxy: Has<OccluderProxy>,
    sphere: Option<&'static Sphere>,
    material: Option<&'static MeshMaterial3d<StandardMaterial>>,
    pub mesh: Option<&'static Mesh3d>,
    pub unbounded: Has<NoFrustumCulling>,
    exempt: Has<Inherited<NoOcclusion>>,
    pulled_forward: Has<PulledForward>,
    is_decal: Has<ForwardDecal>,
    morphed: Has<MeshMorphWeights>,
    skinned: Has<SkinnedMesh>,
    bounds_follow_joints: Has<DynamicSkinnedMeshBounds>,
}

/// The components whose coming or going changes a [`Subject`].
pub(super) type SubjectParts = (
    VisibilityClass,
    GlobalTransform,
    Aabb,
    Sphere,
    MeshMaterial3d<StandardMaterial>,
    Mesh3d,
    NoFrustumCulling,
    Inherited<NoOcclusion>,
    PulledForward,
    ForwardDecal,
    MeshMorphWeights,
    SkinnedMesh,
    DynamicSkinnedMeshBounds,
    Inherited<StaticLevel>,
);

impl SubjectItem<'_, '_> {
    /// A box that is outside a frustum's plane only if Bevy's own test finds the entity so.
    pub fn bounds(&self) -> Bounds {
        match (self.oriented_box(), self.sphere) {
            _ if self.unbounded => Bounds::EVERYTHING,
            (Some(oriented), _) => oriented.bounds(),
            (None, Some(sphere)) => Ball { center: sphere.center.into(), radius: sphere.radius }.bounds(),
            (None, None) => Bounds::EVERYTHING,
        }
    }

    /// Bevy's own test, so that the lists are the very same as its lists.
    #[inline]
    pub fn is_in(&self, frustum: &Frustum) -> bool {
        match (self.aabb, self.sphere) {
            _ if self.unbounded => true,
            (Some(aabb), _) => {
                let center = self.transform.affine().transform_point3a(aabb.center);
                // A centre that is inside settles both of its tests at once.
                let has_center =
                    frustum.half_spaces[..5].iter().all(|side| side.normal_d().dot(center.extend(1.0)) > 0.0);
                let ball = || Sphere { center, radius: self.transform.radius_vec3a(aabb.half_extents) };
                has_center || frustum.intersects_sphere(&ball(), false) && self.box_is_in(frustum)
            }
            (None, Some(sphere)) => frustum.intersects_sphere(sphere, false),
            (None, None) => true,
        }
    }

    /// Whether it is a large part of a level, given its bounds.
    pub fn is_scenery(&self, bounds: &Bounds) -> bool {
        self.is_in_level && 2.0 * bounds.half_size().max_element() > SCENERY
    }

    /// Whether each of its axes lies along one of the world's, as nearly as a quaternion can turn it.
    pub fn is_aligned(&self) -> bool {
        let matrix = self.transform.affine().matrix3.abs();
        [matrix.x_axis, matrix.y_axis, matrix.z_axis]
            .iter()
            .all(|axis| axis.element_sum() <= 1.000_01 * axis.max_element())
    }

    /// Whether it may hide things in a frustum. A sheared one can, though Bevy's ball misses the frustum.
    #[inline]
    pub fn may_hide_in(&self, frustum: &Frustum) -> bool {
        (self.is_in_level || self.is_occluder || self.is_proxy) && self.box_is_in(frustum)
    }

    #[inline]
    fn box_is_in(&self, frustum: &Frustum) -> bool {
        self.aabb.is_some_and(|aabb| frustum.intersects_obb(aabb, &self.transform.affine(), true, false))
    }

    /// Whether all that it draws is depth-tested and inside its box.
    #[inline]
    pub fn is_occludable(&self, biased: &BiasedMaterials) -> bool {
        self.exemption(biased).is_none()
    }

    #[inline]
    pub fn exemption(&self, biased: &BiasedMaterials) -> Option<Exemption> {
        let lacks_box = || self.aabb.is_none().then_some(Exemption::NoAabb);
        self.way_out_of_bounds().or_else(|| self.way_through_walls(biased)).or_else(lacks_box)
    }

    /// Whether what it draws is known to be hidden by what is in front.
    pub fn is_depth_tested(&self, biased: &BiasedMaterials) -> bool {
        self.way_through_walls(biased).is_none()
    }

    pub fn leaves_bounds(&self) -> bool {
        self.way_out_of_bounds().is_some()
    }

    #[inline]
    fn way_through_walls(&self, biased: &BiasedMaterials) -> Option<Exemption> {
        match self.material {
            _ if self.mesh.is_none() || !self.is_only::<Mesh3d>() => Some(Exemption::OtherClass),
            _ if self.exempt => Some(Exemption::Marked),
            _ if self.pulled_forward => Some(Exemption::PulledForward),
            _ if self.is_decal => Some(Exemption::Decal),
            Some(material) if biased.contains(material.id()) => Some(Exemption::Biased),
            _ => None,
        }
    }

    #[inline]
    fn way_out_of_bounds(&self) -> Option<Exemption> {
        if self.unbounded {
            Some(Exemption::Unbounded)
        } else if self.morphed {
            Some(Exemption::Morphed)
        } else {
            (self.skinned && !self.bounds_follow_joints).then_some(Exemption::Skinned)
        }
    }

    /// Whether it is of this visibility class and no other.
    pub fn is_only<C: 'static>(&self) -> bool {
        self.class.is_some_and(|class| !class.is_empty() && class.iter().all(|&id| id == TypeId::of::<C>()))
    }

    pub fn oriented_box(&self) -> Option<OrientedBox> {
        self.aabb.map(|aabb| crate::bounds::oriented_box(aabb, self.transform))
    }
}
