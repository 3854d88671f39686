//! Follows which materials exempt their meshes from occlusion.

use bevy::pbr::ScreenSpaceTransmission;
use bevy::platform::collections::HashSet;
use bevy::prelude::*;

use super::index::Index;

/// The materials that are drawn or lit away from their surface: a `depth_bias` can pull one through
/// a wall, and a translucent one is also lit at its far side. While a camera transmits in several
/// steps, so are the transmissive ones, which Bevy shares out among the steps by their number.
#[derive(Resource, Default)]
pub(crate) struct BiasedMaterials(HashSet<AssetId<StandardMaterial>>);

impl BiasedMaterials {
    #[inline]
    pub(super) fn contains(&self, material: AssetId<StandardMaterial>) -> bool {
        !self.0.is_empty() && self.0.contains(&material)
    }
}

pub(super) fn track_biased_materials(
    mut biased: ResMut<BiasedMaterials>,
    mut index: ResMut<Index>,
    mut events: MessageReader<AssetEvent<StandardMaterial>>,
    materials: Option<Res<Assets<StandardMaterial>>>,
    cameras: Query<&ScreenSpaceTransmission>,
    mut had_steps: Local<bool>,
) {
    let has_steps = cameras.iter().any(|transmission| transmission.steps > 1);
    let is_switched = std::mem::replace(&mut *had_steps, has_steps) != has_steps;
    let all = materials.iter().filter(|_| is_switched).flat_map(|materials| materials.ids());
    let edited = events.read().filter_map(|event| match *event {
        AssetEvent::Added { id } | AssetEvent::Modified { id } | AssetEvent::Removed { id } => Some(id),
        _ => None,
    });
    for id in edited.chain(all) {
        let material = materials.as_ref().and_then(|materials| materials.get(id));
        let is_biased = |it: &StandardMaterial| {
            it.depth_bias >= 1.0
                || it.diffuse_transmission * it.thickness > 0.0
                || has_steps && it.specular_transmission > 0.0
        };
        let changed = if material.is_some_and(is_biased) { biased.0.insert(id) } else { biased.0.remove(&id) };
        if changed {
            index.review_all();
        }
    }
}
