//! A caster as the atlas's shader needs it: its mesh, its holes and its pose.

use bevy::asset::UntypedAssetId;
use bevy::camera::primitives::Aabb;
use bevy::camera::visibility::{RenderLayers, VisibilityRange, VisibleEntityRanges};
use bevy::ecs::query::QueryData;
use bevy::ecs::system::SystemParam;
use bevy::light::NotShadowCaster;
use bevy::math::Affine3A;
use bevy::mesh::morph::MorphAttributes;
use bevy::prelude::*;
use bevy_sightline_core::geometry::{Bounds, OrientedBox};
use bevy_sightline_core::pace;
use bevy_sightline_core::shadow::is_closed;

use super::extents::Extents;
use super::list::Look;
use super::{PlanarShadowCaster, PlanarShadowReceiver};
use crate::bounds::local_bounds;
use crate::engine::materials::MaterialTypes;
use crate::inherit::Inherited;
use crate::level::StaticLevel;
use crate::mesh::cache::{Derived, MeshCache, Triangles};
use crate::mesh::pose::{Poser, Rig, targets};
use crate::render::poses::PoseTable;

/// As in Bevy's shadow maps, a blended material casts where it has this much alpha.
const BLENDED_CUTOFF: f32 = 0.05;

/// Whether a mesh is closed.
pub(super) struct Closure(bool);

impl Derived for Closure {
    type User = Inherited<PlanarShadowCaster>;

    async fn derive(triangles: Triangles) -> Self {
        Self(is_closed(&pace::collect(triangles.iter().map(|(corners, _)| corners)).await).await)
    }
}

/// On a caster whose material extends a `StandardMaterial`.
#[derive(Component)]
pub(super) struct Extended(UntypedAssetId);

/// Bevy marks a mesh as changed when its material is.
pub(super) fn find_extended_materials(
    mut commands: Commands,
    changed: Query<
        Entity,
        (
            With<Inherited<PlanarShadowCaster>>,
            Without<MeshMaterial3d<StandardMaterial>>,
            Or<(Changed<Mesh3d>, Added<Inherited<PlanarShadowCaster>>)>,
        ),
    >,
) {
    for caster in &changed {
        commands.entity(caster).queue_silenced(|mut caster: EntityWorldMut| {
            let types = caster.world().get_resource::<MaterialTypes>();
            match types.and_then(|all| all.material_of(caster.as_readonly()).filter(|&it| all.extends_standard(it))) {
                Some(material) => caster.insert(Extended(material)),
                None => caster.remove::<Extended>(),
            };
        });
    }
}

#[derive(QueryData)]
pub(super) struct Parts {
    entity: Entity,
    role: &'static Inherited<PlanarShadowCaster>,
    declines: Has<NotShadowCaster>,
    receives: Has<Inherited<PlanarShadowReceiver>>,
    is_in_level: Has<Inherited<StaticLevel>>,
    mesh: &'static Mesh3d,
    transform: &'static GlobalTransform,
    aabb: Option<&'static Aabb>,
    visibility: &'static InheritedVisibility,
    layers: Option<&'static RenderLayers>,
    has_range: Has<VisibilityRange>,
    material: Option<&'static MeshMaterial3d<StandardMaterial>>,
    extended: Option<&'static Extended>,
    rig: Rig,
}

#[derive(Clone, Copy)]
pub(super) struct Caster {
    entity: Entity,
    pub look: Look,
    /// From the space that the shader poses it in.
    pub world_from_posed: Affine3A,
    pub bounds: OrientedBox,
    /// Whether it is closed, and has no holes.
    pub is_solid: bool,
    pub receives: bool,
    pub is_in_level: bool,
}

#[derive(SystemParam)]
pub(super) struct Casters<'w, 's> {
    casters: Query<'w, 's, Parts>,
    poser: Poser<'w, 's>,
    ranges: Option<Res<'w, VisibleEntityRanges>>,
    meshes: Res<'w, Assets<Mesh>>,
    extents: Res<'w, Extents>,
    closures: Res<'w, MeshCache<Closure>>,
    materials: Option<Res<'w, Assets<StandardMaterial>>>,
}

impl Casters<'_, '_> {
    /// Those that cast for a camera, whether or not it sees them.
    pub fn iter(&self, camera: Entity) -> impl Iterator<Item = (Caster, &RenderLayers)> {
        let in_range =
            move |entity| self.ranges.as_ref().is_none_or(|it| it.entity_is_in_range_of_view(entity, camera));
        let shown = self.casters.iter().filter(move |it| it.visibility.get() && (!it.has_range || in_range(it.entity)));
        // A mesh that is a caster in its own right may decline only Bevy's shadows.
        let willing = shown.filter(|it| !it.declines || it.role.source == it.entity);
        willing.filter_map(|parts| Some((self.describe(&parts)?, parts.layers.unwrap_or_default())))
    }

    fn describe<'a>(&'a self, parts: &PartsItem<'a, '_>) -> Option<Caster> {
        let holes = match parts.material.zip(self.materials.as_ref()) {
            Some((handle, all)) => all.get(handle).map_or(Some(false), has_holes)?.then(|| handle.id().untyped()),
            None => parts.extended.map(|extended| extended.0),
        };
        let look = Look {
            mesh: parts.mesh.id(),
            holes,
            is_skinned: parts.rig.skin.is_some(),
            is_morphed: self.targets(parts).next().is_some(),
        };

        let local = match parts.aabb.filter(|_| !look.is_skinned) {
            Some(aabb) => local_bounds(aabb),
            None => self.extents.at_rest(look.mesh)?,
        };
        let reaches =
            self.targets(parts).map(|(target, weight, _)| Some(weight.abs() * self.extents.reach(look.mesh, target)?));
        let local = local.grown(reaches.sum::<Option<f32>>()?);
        let (world_from_posed, bounds) = if look.is_skinned {
            // Each vertex is a blend of where the joints would take it.
            let moved = self.poser.joints(&parts.rig).map(|transform| OrientedBox { local, transform }.bounds());
            (Affine3A::IDENTITY, moved.fold(Bounds::EMPTY, |all, bounds| all.union(&bounds)).into())
        } else {
            (parts.transform.affine(), OrientedBox { local, transform: parts.transform.affine() })
        };
        bounds.bounds().is_finite().then(|| Caster {
            entity: parts.entity,
            look,
            world_from_posed,
            bounds,
            is_solid: holes.is_none() && self.closures.get(look.mesh).is_some_and(|closure| closure.0),
            receives: parts.receives,
            is_in_level: parts.is_in_level,
        })
    }

    fn targets<'a>(
        &'a self,
        parts: &PartsItem<'a, '_>,
    ) -> impl Iterator<Item = (usize, f32, &'a [MorphAttributes])> + Clone + use<'a> {
        let (weights, mesh) =
            (self.poser.weights(&parts.rig), parts.rig.morph.and_then(|_| self.meshes.get(parts.mesh)));
        mesh.into_iter().flat_map(move |mesh| targets(mesh, weights))
    }

    /// Returns where a caster's pose starts, unless there is no room for it.
    pub fn add_pose(&self, caster: &Caster, poses: &mut PoseTable) -> Option<u32> {
        if !caster.look.is_skinned && !caster.look.is_morphed {
            return Some(0);
        }
        let parts = self.casters.get(caster.entity).ok()?;
        poses.add(caster.look.mesh, self.targets(&parts), self.poser.joints(&parts.rig))
    }
}

/// Whether a texture makes holes in a material's shadow. `None` if it is all hole.
fn has_holes(material: &StandardMaterial) -> Option<bool> {
    let cutoff = match material.alpha_mode {
        AlphaMode::Opaque => return Some(false),
        AlphaMode::Mask(cutoff) => cutoff,
        AlphaMode::AlphaToCoverage => 0.5,
        _ => BLENDED_CUTOFF,
    };
    (material.base_color.alpha() >= cutoff).then_some(material.base_color_texture.is_some())
}
