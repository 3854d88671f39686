//! A receiver as the core needs it.

use std::sync::Arc;

use bevy::camera::primitives::{Aabb, Frustum};
use bevy::camera::visibility::{NoCpuCulling, RenderLayers};
use bevy::ecs::query::QueryData;
use bevy::ecs::system::SystemParam;
use bevy::light::NotShadowReceiver;
use bevy::mesh::morph::MeshMorphWeights;
use bevy::mesh::skinning::SkinnedMesh;
use bevy::prelude::*;
use bevy::render::render_resource::DepthBiasState;
use bevy_sightline_core::geometry::{Bounds, OrientedBox, Sides};
use bevy_sightline_core::shadow::{Relief, sheets};

use super::PlanarShadowReceiver;
use super::extents::Extents;
use crate::bounds::local_bounds;
use crate::depth_offset::DepthOffset;
use crate::engine::lighting::Lighting;
use crate::inherit::Inherited;
use crate::level::drawn_sides;
use crate::mesh::cache::{Derived, MeshCache, Triangles};

/// How far from its `Aabb` a shader, a joint or a morph target may move a receiver, in the world's units.
const MOST_DISPLACEMENT: f32 = 2.0;

impl Derived for Relief {
    type User = Inherited<PlanarShadowReceiver>;

    async fn derive(triangles: Triangles) -> Self {
        Self::new(triangles.iter()).await
    }
}

#[derive(QueryData)]
pub(super) struct Parts {
    pub entity: Entity,
    pub mesh: &'static Mesh3d,
    pub transform: &'static GlobalTransform,
    pub visibility: &'static InheritedVisibility,
    role: &'static Inherited<PlanarShadowReceiver>,
    declines: Has<NotShadowReceiver>,
    aabb: Option<&'static Aabb>,
    material: Option<&'static MeshMaterial3d<StandardMaterial>>,
    offset: Option<&'static DepthOffset>,
    is_skinned: Has<SkinnedMesh>,
    is_morphed: Has<MeshMorphWeights>,
}

impl PartsItem<'_, '_> {
    /// A mesh that is a receiver in its own right may decline only Bevy's shadows.
    pub fn receives(&self) -> bool {
        !self.declines || self.role.source == self.entity
    }
}

/// A receiver that a camera draws.
pub(super) struct Receiver {
    pub entity: Entity,
    /// Whether it is known to call Bevy's lighting, with our hooks in it.
    pub is_lit: bool,
    shape: sheets::Receiver<'static>,
    relief: Option<Arc<Relief>>,
}

impl Receiver {
    pub fn shape(&self) -> sheets::Receiver<'_> {
        self.shape.with_relief(self.relief.as_deref())
    }
}

#[derive(SystemParam)]
pub(super) struct Receivers<'w, 's> {
    all: Query<'w, 's, Parts>,
    unlisted: Query<'w, 's, (Parts, Option<&'static RenderLayers>), With<NoCpuCulling>>,
    reliefs: Res<'w, MeshCache<Relief>>,
    extents: Res<'w, Extents>,
    lighting: Option<Res<'w, Lighting>>,
    materials: Option<Res<'w, Assets<StandardMaterial>>>,
}

impl Receivers<'_, '_> {
    /// Those that a camera lists, and those that no camera does but that are in its view.
    pub fn drawn<'a>(
        &'a self,
        listed: impl Iterator<Item = &'a Entity>,
        (frustum, layers): (&'a Frustum, Option<&'a RenderLayers>),
        is_displaced: impl Fn(Entity) -> bool,
    ) -> impl Iterator<Item = Receiver> {
        let is_in_view = move |(parts, own): &(PartsItem, Option<&RenderLayers>)| {
            // To a camera that has no layers, Bevy shows these on any.
            parts.visibility.get()
                && layers.is_none_or(|layers| layers.intersects(own.unwrap_or_default()))
                && parts.aabb.is_none_or(|aabb| frustum.intersects_obb(aabb, &parts.transform.affine(), true, false))
        };
        let all = self.all.iter_many(listed).chain(self.unlisted.iter().filter(is_in_view).map(|(parts, _)| parts));
        all.filter(PartsItem::receives).filter_map(move |parts| self.describe(&parts, is_displaced(parts.entity)))
    }

    fn describe(&self, parts: &PartsItem, is_displaced: bool) -> Option<Receiver> {
        let (transform, mesh) = (parts.transform.affine(), parts.mesh.id());
        let mut local = parts.aabb.map(local_bounds).or_else(|| self.extents.at_rest(mesh))?;
        let is_rigid = !(is_displaced || parts.is_skinned || parts.is_morphed);
        if !is_rigid {
            let margin = MOST_DISPLACEMENT / parts.transform.scale().abs();
            local = Bounds { min: local.min - margin, max: local.max + margin };
        }
        let cell = Some(OrientedBox { local, transform }).filter(|cell| cell.bounds().is_finite())?;

        let material = parts.material.zip(self.materials.as_ref()).and_then(|(handle, all)| all.get(handle));
        let own = DepthBiasState { constant: material.map_or(0, |it| it.depth_bias as i32), ..default() };
        let bias = parts.offset.copied().unwrap_or_default().added_to(own);
        let shape = sheets::Receiver::new(cell)
            .with_sides(material.map_or(Sides::Both, drawn_sides))
            .with_depth_bias(bias.constant, bias.slope_scale);
        let is_lit = material.is_some_and(|it| !it.unlit) && self.lighting.as_ref().is_some_and(|it| !it.has_refused);
        Some(Receiver {
            entity: parts.entity,
            is_lit,
            shape,
            relief: self.reliefs.get(mesh).filter(|_| is_rigid).cloned(),
        })
    }
}
