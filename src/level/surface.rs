//! Decides whether the GPU is certain to draw a mesh opaque, so that it may hide things.

use bevy::asset::{RenderAssetUsages, UntypedAssetId, VisitAssetDependencies};
use bevy::camera::primitives::Aabb;
use bevy::camera::visibility::{RenderLayers, VisibilityRange};
use bevy::ecs::archetype::Archetype;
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

use super::audience::Audience;
use super::deferral::DefersByDefault;
use super::rescue::{self, RescuedMeshes};
use super::{HasRenderer, NotOccluder, OccluderProxy, PushedBack, triangles};
use crate::engine::materials::MaterialTypes;
use crate::inherit::Inherited;

/// In metres. The nearest level of detail may start here, so that a camera inside it sees out.
const CLOSE_BY: f32 = 1.0;

/// Why a mesh hides nothing. Each message ends a sentence about the mesh.
#[derive(Clone, Copy, Debug, Error, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Unfit {
    #[error("is still loading")]
    Loading,
    #[error("has a mesh or a material that is not in `Assets`; add it, or despawn the entity")]
    Missing,
    #[error("has a mesh or a material that failed to load; check its path")]
    Failed,
    #[error("has a mesh whose data was taken before it could be read; add `RenderAssetUsages::MAIN_WORLD` to it")]
    RenderWorldOnly,
    #[error("is not made of triangles with `Float32x3` positions; mark it `NotOccluder`")]
    NotTriangles,
    #[error(
        "has no `StandardMaterial`; if its own material is opaque, use \
         `StaticLevel::with_custom_materials_opaque`, `Occluder` or `OccluderProxy`"
    )]
    CustomMaterial,
    #[error(
        "is blended, masked or transmissive; use `AlphaMode::Opaque`, or `OccluderProxy` if nothing shows through it"
    )]
    SeeThrough,
    #[error("has a negative `depth_bias` or a positive `PolygonOffset`, so things behind it can show; remove that")]
    PushedBack,
    #[error("is skinned or morphed; use a rigid mesh")]
    Deformed,
    #[error("has no material, and so is not drawn; give it one, or `OccluderProxy` if it stands in for what is")]
    NoMaterial,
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

/// What the game has said of a mesh whose material cannot be inspected.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Word {
    None,
    /// If it has a material, that is opaque.
    Materials,
    /// This very mesh is.
    Mesh,
}

#[derive(QueryData)]
pub(crate) struct Surface {
    pub entity: Entity,
    pub mesh: &'static Mesh3d,
    pub material: Option<&'static MeshMaterial3d<StandardMaterial>>,
    pub transform: &'static GlobalTransform,
    pub visibility: &'static InheritedVisibility,
    pub layers: Option<&'static RenderLayers>,
    pub aabb: Option<&'static Aabb>,
    pub range: Option<&'static VisibilityRange>,
    pub is_proxy: Has<OccluderProxy>,
    archetype: &'static Archetype,
    skinned: Has<SkinnedMesh>,
    morphed: Has<MeshMorphWeights>,
    pushed_back: Has<PushedBack>,
    excluded: Has<Inherited<NotOccluder>>,
}

impl SurfaceItem<'_, '_> {
    pub fn is_rigid(&self) -> bool {
        !self.skinned && !self.morphed
    }

    /// Whether it has no `VisibilityRange`, or is the level of detail that is drawn from close by.
    pub fn is_nearest_detail(&self) -> bool {
        self.range.is_none_or(|range| range.start_margin.start <= CLOSE_BY)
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
    rescued: Option<Res<'w, RescuedMeshes>>,
    material_types: Option<Res<'w, MaterialTypes>>,
    renderer: Option<Res<'w, HasRenderer>>,
}

impl SurfaceAssets<'_> {
    /// A mesh whose triangles can be read now and later.
    pub fn mesh(&self, id: AssetId<Mesh>) -> Result<&Mesh, Unfit> {
        let mesh = self.meshes.as_ref().and_then(|meshes| meshes.get(id)).ok_or_else(|| self.absence(id.untyped()))?;
        let mesh = match mesh.try_attributes() {
            Ok(_) => mesh,
            Err(_) => self.rescued.as_ref().and_then(|all| all.get(id)).ok_or(Unfit::RenderWorldOnly)?,
        };
        let topology = mesh.primitive_topology();
        let has_faces = matches!(topology, PrimitiveTopology::TriangleList | PrimitiveTopology::TriangleStrip);
        if has_faces && triangles::positions(mesh).is_some() { Ok(mesh) } else { Err(Unfit::NotTriangles) }
    }

    /// The sides from which a surface hides things while it is [drawn](Self::is_drawn).
    pub fn hiding_sides(&self, surface: &SurfaceItem, word: Word) -> Result<Sides, Unfit> {
        match surface {
            _ if surface.excluded => Err(Unfit::Excluded),
            _ if !surface.is_rigid() => Err(Unfit::Deformed),
            _ => self.opaque_sides(surface, word),
        }
    }

    pub fn has_material(&self, surface: &SurfaceItem) -> bool {
        surface.material.is_some() || self.material_types.as_ref().is_some_and(|types| types.any_in(surface.archetype))
    }

    /// Whether it is what rays and bodies meet, and not a proxy or a level of detail that stands in for that.
    pub fn is_tangible(&self, surface: &SurfaceItem) -> bool {
        surface.is_nearest_detail() && (!surface.is_proxy || self.has_material(surface))
    }

    pub fn has_renderer(&self) -> bool {
        self.renderer.is_some()
    }

    /// A material that cannot be inspected is taken to follow the default method.
    pub fn audience(&self, surface: &SurfaceItem) -> Audience {
        let material = surface.material.and_then(|handle| self.material(handle));
        let is_deferred = match material.map(|material| material.opaque_render_method) {
            None if surface.is_proxy && !self.has_material(surface) => false,
            Some(OpaqueRendererMethod::Forward) => false,
            Some(OpaqueRendererMethod::Deferred) => true,
            Some(OpaqueRendererMethod::Auto) | None => self.defers_by_default.as_ref().is_some_and(|defers| defers.0),
        };
        Audience::new(surface, is_deferred)
    }

    /// Whether nothing shows through it, wherever its joints take it.
    pub fn is_opaque(&self, surface: &SurfaceItem, vouched: bool) -> bool {
        !surface.morphed && self.opaque_sides(surface, if vouched { Word::Mesh } else { Word::None }).is_ok()
    }

    fn opaque_sides(&self, surface: &SurfaceItem, word: Word) -> Result<Sides, Unfit> {
        self.mesh(surface.mesh.id())?;
        let material = surface.material.map(|it| self.material(it).ok_or_else(|| self.absence(it.id().untyped())));
        let material = match (material.transpose()?, word) {
            (material, _) if surface.is_proxy => return Ok(material.map_or(Sides::Front, drawn_sides)),
            _ if surface.pushed_back => return Err(Unfit::PushedBack),
            (Some(material), _) => material,
            (None, Word::Mesh) => return Ok(Sides::Front),
            // A server may leave out the materials that its players have.
            (None, _) if self.has_renderer() && !self.has_material(surface) => return Err(Unfit::NoMaterial),
            (None, Word::Materials) => return Ok(Sides::Front),
            (None, Word::None) => return Err(Unfit::CustomMaterial),
        };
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
    pub fn is_divisible(&self, surface: &SurfaceItem, word: Word) -> bool {
        let is_unsorted = |material: &StandardMaterial| {
            matches!(material.alpha_mode, AlphaMode::Opaque | AlphaMode::Mask(_))
                && material.specular_transmission <= 0.0
                && material.depth_bias < 1.0
                && material.diffuse_transmission * material.thickness <= 0.0
        };
        // A proxy's own shader may move its vertices.
        let is_vouched_for = word != Word::None && !surface.excluded && !surface.is_proxy;
        surface.range.is_none()
            && self.solid_sides(surface).is_ok()
            && surface.material.map_or(is_vouched_for, |handle| self.material(handle).is_some_and(is_unsorted))
    }

    /// Whether Bevy draws it in its transparent pass.
    pub fn is_blended(&self, surface: &SurfaceItem) -> bool {
        use AlphaMode::{Add, Blend, Multiply, Premultiplied};
        let material = surface.material.and_then(|handle| self.material(handle));
        material.is_some_and(|material| matches!(material.alpha_mode, Blend | Premultiplied | Add | Multiply))
    }

    /// The same, with a pipeline that can also draw its pieces.
    pub fn is_glass(&self, surface: &SurfaceItem) -> bool {
        let is_list = |mesh: &Mesh| {
            mesh.primitive_topology() == PrimitiveTopology::TriangleList && !RescuedMeshes::is_taken(mesh)
        };
        surface.is_rigid() && self.mesh(surface.mesh.id()).is_ok_and(is_list) && self.is_blended(surface)
    }

    /// Whether the renderer has all that it needs. It draws nothing of a material that lacks a texture.
    pub fn is_drawn(&self, surface: &SurfaceItem) -> bool {
        let uploaded = |mesh: &Mesh| {
            mesh.asset_usage.contains(RenderAssetUsages::RENDER_WORLD)
                || surface.is_proxy && !self.has_material(surface)
        };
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

    pub fn material(&self, id: impl Into<AssetId<StandardMaterial>>) -> Option<&StandardMaterial> {
        self.materials.as_ref()?.get(id)
    }

    /// A hash of all of a mesh that its pipelines depend on.
    pub fn layout(&self, id: AssetId<Mesh>) -> Option<u64> {
        let mesh = self.mesh(id).ok()?;
        Some(self.rescued.as_ref().and_then(|all| all.layout(id)).unwrap_or_else(|| rescue::layout_of(mesh)))
    }
}

pub(crate) fn drawn_sides(material: &StandardMaterial) -> Sides {
    match material.cull_mode {
        Some(Face::Back) => Sides::Front,
        Some(Face::Front) => Sides::Back,
        None => Sides::Both,
    }
}
