//! A caster as the mask's shader needs it: its mesh, its holes and its pose.

use bevy::camera::primitives::Aabb;
use bevy::camera::visibility::{RenderLayers, VisibilityRange, VisibleEntityRanges};
use bevy::ecs::query::QueryData;
use bevy::ecs::system::SystemParam;
use bevy::math::Affine3A;
use bevy::mesh::UvChannel;
use bevy::mesh::morph::{MeshMorphWeights, MorphAttributes};
use bevy::mesh::skinning::SkinnedMesh;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy_sightline_core::geometry::{Bounds, OrientedBox};

use super::PlanarShadowCaster;
use super::extents::Extents;
use super::list::Look;
use crate::bounds::local_bounds;
use crate::inherit::Inherited;
use crate::skin::{Morphs, Skins, morph_targets};

/// As in Bevy's shadow maps, a blended material casts where it has this much alpha.
const BLENDED_CUTOFF: f32 = 0.05;

#[derive(QueryData)]
pub(super) struct Parts {
    entity: Entity,
    mesh: &'static Mesh3d,
    transform: &'static GlobalTransform,
    aabb: Option<&'static Aabb>,
    visibility: &'static InheritedVisibility,
    layers: Option<&'static RenderLayers>,
    has_range: Has<VisibilityRange>,
    material: Option<&'static MeshMaterial3d<StandardMaterial>>,
    skin: Option<&'static SkinnedMesh>,
    morph: Option<&'static MeshMorphWeights>,
}

pub(super) struct Caster<'a> {
    pub entity: Entity,
    pub layers: &'a RenderLayers,
    pub look: Look,
    pub uv: [Vec4; 2],
    /// From the space that the shader poses it in.
    pub world_from_posed: Affine3A,
    pub bounds: OrientedBox,
}

#[derive(SystemParam)]
pub(super) struct Casters<'w, 's> {
    casters: Query<'w, 's, Parts, With<Inherited<PlanarShadowCaster>>>,
    skins: Skins<'w, 's>,
    morphs: Morphs<'w, 's>,
    ranges: Option<Res<'w, VisibleEntityRanges>>,
    meshes: Res<'w, Assets<Mesh>>,
    extents: Res<'w, Extents>,
    materials: Option<Res<'w, Assets<StandardMaterial>>>,
}

impl Casters<'_, '_> {
    /// Those that cast for a camera, whether or not it sees them.
    pub fn iter(&self, camera: Entity) -> impl Iterator<Item = Caster<'_>> {
        let in_range =
            move |entity| self.ranges.as_ref().is_none_or(|it| it.entity_is_in_range_of_view(entity, camera));
        let shown = self.casters.iter().filter(move |it| it.visibility.get() && (!it.has_range || in_range(it.entity)));
        shown.filter_map(|parts| self.describe(&parts))
    }

    fn describe<'a>(&'a self, parts: &PartsItem<'a, '_>) -> Option<Caster<'a>> {
        let material = parts.material.zip(self.materials.as_ref()).and_then(|(handle, all)| all.get(handle));
        let (holes, uv) = material.map_or(Some((None, [Vec4::ZERO; 2])), holes)?;
        let look = Look {
            mesh: parts.mesh.id(),
            holes,
            is_skinned: parts.skin.is_some(),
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
            let moved = self.skins.matrices(parts.skin).map(|transform| OrientedBox { local, transform }.bounds());
            (Affine3A::IDENTITY, moved.fold(Bounds::EMPTY, |all, bounds| all.union(&bounds)).into())
        } else {
            (parts.transform.affine(), OrientedBox { local, transform: parts.transform.affine() })
        };
        let layers = parts.layers.unwrap_or_default();
        bounds.bounds().is_finite().then_some(Caster {
            entity: parts.entity,
            layers,
            look,
            uv,
            world_from_posed,
            bounds,
        })
    }

    fn targets<'a>(
        &'a self,
        parts: &PartsItem<'a, '_>,
    ) -> impl Iterator<Item = (usize, f32, &'a [MorphAttributes])> + use<'a> {
        let weights = self.morphs.weights(parts.morph);
        let mesh = parts.morph.and_then(|_| self.meshes.get(parts.mesh));
        mesh.into_iter().flat_map(move |mesh| morph_targets(mesh, weights))
    }

    /// Adds a caster's pose, and returns where it starts: a count of morph targets, each one's weight
    /// and start, and three rows for each joint. Casters share the `targets` that are already there.
    pub fn write_pose(
        &self,
        caster: &Caster,
        poses: &mut Vec<Vec4>,
        targets: &mut HashMap<(AssetId<Mesh>, usize), usize>,
    ) -> u32 {
        let Some(parts) =
            self.casters.get(caster.entity).ok().filter(|_| caster.look.is_skinned || caster.look.is_morphed)
        else {
            return 0;
        };
        for (target, _, offsets) in self.targets(&parts) {
            targets.entry((caster.look.mesh, target)).or_insert_with(|| {
                poses.extend(offsets.iter().map(|offset| offset.position.extend(0.0)));
                poses.len() - offsets.len()
            });
        }
        let start = poses.len();
        poses.push(Vec4::X * self.targets(&parts).count() as f32);
        poses.extend(
            self.targets(&parts)
                .map(|(target, weight, _)| vec4(weight, targets[&(caster.look.mesh, target)] as f32, 0.0, 0.0)),
        );
        poses.extend(self.skins.matrices(parts.skin).flat_map(|joint| [0, 1, 2].map(|row| Mat4::from(joint).row(row))));
        start as u32
    }
}

/// The texture that makes holes in a material's shadow, and how it is read. `None` if it is all hole.
fn holes(material: &StandardMaterial) -> Option<(Option<(AssetId<Image>, bool)>, [Vec4; 2])> {
    let cutoff = match material.alpha_mode {
        AlphaMode::Opaque => return Some((None, [Vec4::ZERO; 2])),
        AlphaMode::Mask(cutoff) => cutoff,
        AlphaMode::AlphaToCoverage => 0.5,
        _ => BLENDED_CUTOFF,
    };
    let (alpha, uv) = (material.base_color.alpha(), Mat3::from(material.uv_transform));
    let texture =
        material.base_color_texture.as_ref().map(|image| (image.id(), material.base_color_channel == UvChannel::Uv1));
    (alpha >= cutoff).then(|| (texture, [uv.row(0).extend(cutoff / alpha.max(1e-6)), uv.row(1).extend(0.0)]))
}
