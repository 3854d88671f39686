//! Decides whether the GPU is certain to draw a mesh opaque, so that it may hide things.

use bevy::asset::{RenderAssetUsages, UntypedAssetId, VisitAssetDependencies};
use bevy::camera::visibility::{RenderLayers, VisibilityRange};
use bevy::ecs::query::QueryData;
use bevy::ecs::system::SystemParam;
use bevy::material::OpaqueRendererMethod;
use bevy::mesh::PrimitiveTopology;
use bevy::mesh::morph::MeshMorphWeights;
use bevy::mesh::skinning::SkinnedMesh;
use bevy::prelude::*;
use bevy::render::render_resource::Face;
use bevy_sightline_core::geometry::Sides;
use thiserror::Error;

use super::deferral::DefersByDefault;
use super::{NotOccluder, PushedBack, triangles};
use crate::inherit::Inherited;

/// Why a mesh hides nothing. Each message ends a sentence about the mesh.
#[derive(Clone, Copy, Debug, Error, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Unfit {
    #[error("is still loading")]
    Loading,
    #[error("has a mesh or a material that is not in `Assets`; add it, or despawn the entity")]
    Missing,
    #[error("has a mesh or a material that failed to load; check its path")]
    Failed,
    #[error("keeps its mesh only in the render world; add `RenderAssetUsages::MAIN_WORLD` to the mesh")]
    RenderWorldOnly,
    #[error("is not made of triangles with `Float32x3` positions; mark it `NotOccluder`")]
    NotTriangles,
    #[error(
        "has no `StandardMaterial`; if its own material is opaque, use \
         `StaticLevel::with_custom_materials_opaque` or `Occluder`"
    )]
    CustomMaterial,
    #[error("is blended, masked or transmissive; use `AlphaMode::Opaque` without transmission")]
    SeeThrough,
    #[error("has a negative `depth_bias` or a positive `PolygonOffset`, so things behind it can show; remove that")]
    PushedBack,
    #[error("is skinned or morphed; use a rigid mesh")]
    Deformed,
    #[error("fades with distance; remove its `VisibilityRange`")]
    Faded,
    #[error("is marked `NotOccluder`; remove that")]
    Excluded,
}

impl Unfit {
    /// Whether it may pass with no change to the entity.
    pub fn is_waiting(self) -> bool {
        matches!(self, Self::Loading | Self::Missing)
    }

    /// Whether it is a mistake, rather than an ordinary part of a level.
    pub fn is_fault(self) -> bool {
        matches!(self, Self::Missing | Self::Failed | Self::RenderWorldOnly | Self::NotTriangles)
    }
}

/// The cameras that draw a surface, and so those that it hides things from.
#[derive(Clone, PartialEq)]
pub(crate) struct Audience {
    pub(super) layers: RenderLayers,
    is_deferred: bool,
}

impl Audience {
    pub fn includes(&self, layers: &RenderLayers, draws_deferred: bool) -> bool {
        self.layers.intersects(layers) && (draws_deferred || !self.is_deferred)
    }
}

#[derive(QueryData)]
pub(crate) struct Surface {
    pub mesh: &'static Mesh3d,
    pub material: Option<&'static MeshMaterial3d<StandardMaterial>>,
    pub transform: &'static GlobalTransform,
    pub visibility: &'static InheritedVisibility,
    pub layers: Option<&'static RenderLayers>,
    skinned: Has<SkinnedMesh>,
    morphed: Has<MeshMorphWeights>,
    faded: Has<VisibilityRange>,
    pushed_back: Has<PushedBack>,
    excluded: Has<Inherited<NotOccluder>>,
}

impl SurfaceItem<'_, '_> {
    pub fn is_rigid(&self) -> bool {
        !self.skinned && !self.morphed
    }
}

/// The assets that surfaces use. A server may have only some of them.
#[derive(SystemParam)]
pub(crate) struct SurfaceAssets<'w> {
    meshes: Option<Res<'w, Assets<Mesh>>>,
    materials: Option<Res<'w, Assets<StandardMaterial>>>,
    images: Option<Res<'w, Assets<Image>>>,
    server: Option<Res<'w, AssetServer>>,
    defers_by_default: Option<Res<'w, DefersByDefault>>,
}

impl SurfaceAssets<'_> {
    /// A mesh whose triangles can be read now and later.
    pub fn mesh(&self, id: AssetId<Mesh>) -> Result<&Mesh, Unfit> {
        let mesh = self.meshes.as_ref().and_then(|meshes| meshes.get(id)).ok_or_else(|| self.absence(id.untyped()))?;
        if !mesh.asset_usage.contains(RenderAssetUsages::MAIN_WORLD) {
            return Err(Unfit::RenderWorldOnly);
        }
        let topology = mesh.primitive_topology();
        let has_faces = matches!(topology, PrimitiveTopology::TriangleList | PrimitiveTopology::TriangleStrip);
        if has_faces && triangles::positions(mesh).is_some() { Ok(mesh) } else { Err(Unfit::NotTriangles) }
    }

    /// The sides from which a surface hides things while it is [drawn](Self::is_drawn). `vouched`
    /// is the game's word for a material that cannot be inspected.
    pub fn hiding_sides(&self, surface: &SurfaceItem, vouched: bool) -> Result<Sides, Unfit> {
        let unfit = [
            (surface.excluded, Unfit::Excluded),
            (!surface.is_rigid(), Unfit::Deformed),
            (surface.faded, Unfit::Faded),
            (surface.pushed_back, Unfit::PushedBack),
        ];
        if let Some((_, reason)) = unfit.into_iter().find(|&(applies, _)| applies) {
            return Err(reason);
        }
        self.opaque_sides(surface, vouched)
    }

    /// A material that cannot be inspected is taken to follow the default method.
    pub fn audience(&self, surface: &SurfaceItem) -> Audience {
        let material = surface.material.and_then(|handle| self.material(handle));
        let is_deferred = match material.map(|material| material.opaque_render_method) {
            Some(OpaqueRendererMethod::Forward) => false,
            Some(OpaqueRendererMethod::Deferred) => true,
            Some(OpaqueRendererMethod::Auto) | None => self.defers_by_default.as_ref().is_some_and(|defers| defers.0),
        };
        Audience { layers: surface.layers.cloned().unwrap_or_default(), is_deferred }
    }

    /// Whether nothing shows through it, wherever its joints take it.
    pub fn is_opaque(&self, surface: &SurfaceItem, vouched: bool) -> bool {
        !surface.morphed && !surface.faded && !surface.pushed_back && self.opaque_sides(surface, vouched).is_ok()
    }

    fn opaque_sides(&self, surface: &SurfaceItem, vouched: bool) -> Result<Sides, Unfit> {
        self.mesh(surface.mesh.id())?;
        let Some(handle) = surface.material else {
            return if vouched { Ok(Sides::Front) } else { Err(Unfit::CustomMaterial) };
        };
        let material = self.material(handle).ok_or_else(|| self.absence(handle.id().untyped()))?;
        let transmits = material.specular_transmission > 0.0 || material.diffuse_transmission > 0.0;
        if material.alpha_mode != AlphaMode::Opaque || transmits {
            return Err(Unfit::SeeThrough);
        }
        if material.depth_bias <= -1.0 {
            return Err(Unfit::PushedBack);
        }
        Ok(drawn_sides(material))
    }

    /// The sides that are drawn of a rigid surface, whatever its material.
    pub fn solid_sides(&self, surface: &SurfaceItem) -> Result<Sides, Unfit> {
        if !surface.is_rigid() {
            return Err(Unfit::Deformed);
        }
        self.mesh(surface.mesh.id())?;
        Ok(self.sides(surface))
    }

    /// The sides that are drawn, which for an unknown material are taken to be the front.
    pub fn sides(&self, surface: &SurfaceItem) -> Sides {
        surface.material.and_then(|handle| self.material(handle)).map_or(Sides::Front, drawn_sides)
    }

    /// Whether it looks the same when drawn in parts. What is sorted by its centre does not, and what
    /// is drawn or lit away from its surface may show from behind a wall.
    pub fn is_divisible(&self, surface: &SurfaceItem, vouched: bool) -> bool {
        let is_unsorted = |material: &StandardMaterial| {
            matches!(material.alpha_mode, AlphaMode::Opaque | AlphaMode::Mask(_))
                && material.specular_transmission <= 0.0
                && material.depth_bias < 1.0
                && material.diffuse_transmission * material.thickness <= 0.0
        };
        !surface.faded
            && self.solid_sides(surface).is_ok()
            && surface
                .material
                .map_or(vouched && !surface.excluded, |handle| self.material(handle).is_some_and(is_unsorted))
    }

    /// Whether Bevy draws it in its transparent pass, with a pipeline that can also draw its pieces.
    pub fn is_glass(&self, surface: &SurfaceItem) -> bool {
        use AlphaMode::{Add, Blend, Multiply, Premultiplied};
        let is_list = |mesh: &Mesh| mesh.primitive_topology() == PrimitiveTopology::TriangleList;
        let material = surface.material.and_then(|handle| self.material(handle));
        surface.is_rigid()
            && self.mesh(surface.mesh.id()).is_ok_and(is_list)
            && material.is_some_and(|material| matches!(material.alpha_mode, Blend | Premultiplied | Add | Multiply))
    }

    /// Whether the renderer has all that it needs. It draws nothing of a material that lacks a texture.
    pub fn is_drawn(&self, surface: &SurfaceItem) -> bool {
        let uploaded = |mesh: &Mesh| mesh.asset_usage.contains(RenderAssetUsages::RENDER_WORLD);
        let mut complete = self.mesh(surface.mesh.id()).is_ok_and(uploaded);
        if let Some((material, images)) =
            surface.material.and_then(|handle| self.material(handle)).zip(self.images.as_ref())
        {
            material.visit_dependencies(&mut |id| complete &= id.try_typed().is_ok_and(|id| images.contains(id)));
        }
        complete
    }

    /// Why an asset is not there.
    pub fn absence(&self, id: UntypedAssetId) -> Unfit {
        match self.server.as_ref().and_then(|server| server.get_load_state(id)) {
            Some(state) if state.is_loading() => Unfit::Loading,
            Some(state) if state.is_failed() => Unfit::Failed,
            _ => Unfit::Missing,
        }
    }

    fn material(&self, handle: &MeshMaterial3d<StandardMaterial>) -> Option<&StandardMaterial> {
        self.materials.as_ref()?.get(handle)
    }
}

pub(crate) fn drawn_sides(material: &StandardMaterial) -> Sides {
    match material.cull_mode {
        Some(Face::Back) => Sides::Front,
        Some(Face::Front) => Sides::Back,
        None => Sides::Both,
    }
}
