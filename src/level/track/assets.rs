//! Tells which edits of assets matter to the meshes that may hide things.

use std::hash::{BuildHasher, Hash, Hasher};

use bevy::asset::UntypedAssetId;
use bevy::platform::collections::{HashMap, HashSet};
use bevy::platform::hash::FixedHasher;
use bevy::prelude::*;

use crate::engine::pipelines;
use crate::level::surface::SurfaceAssets;

/// For each mesh and material in use, how many entities use it, and its [digest](digest).
#[derive(Default)]
pub(super) struct AssetUses(HashMap<UntypedAssetId, (usize, Option<u64>)>);

impl AssetUses {
    pub fn add(&mut self, asset: UntypedAssetId, assets: &SurfaceAssets) {
        let (count, known) = self.0.entry(asset).or_default();
        (*count, *known) = (*count + 1, known.or_else(|| digest(asset, assets)));
    }

    pub fn remove(&mut self, asset: UntypedAssetId) {
        match self.0.get_mut(&asset) {
            Some((count @ 2.., _)) => *count -= 1,
            _ => _ = self.0.remove(&asset),
        }
    }

    pub fn digest(&self, asset: UntypedAssetId) -> Option<u64> {
        self.0.get(&asset)?.1
    }

    /// Says whether any of these has changed in a way that Bevy may not have told its users of.
    pub fn review(&mut self, edited: &HashSet<UntypedAssetId>, assets: &SurfaceAssets) -> bool {
        let has_changed = |&&asset: &&UntypedAssetId| {
            self.0.get_mut(&asset).is_some_and(|(_, known)| {
                let now = digest(asset, assets);
                std::mem::replace(known, now) != now
            })
        };
        edited.iter().filter(has_changed).count() > 0
    }

    pub fn shrink_to_fit(&mut self) {
        self.0.shrink_to_fit();
    }
}

/// A hash of all that decides how an asset is drawn, but for a mesh's triangles. A colour is no part of it.
fn digest(asset: UntypedAssetId, assets: &SurfaceAssets) -> Option<u64> {
    let Ok(material) = asset.try_typed::<StandardMaterial>() else { return assets.layout(asset.try_typed().ok()?) };
    let (material, mut state) = (assets.material(material)?, FixedHasher.build_hasher());
    pipelines::hash_shading(material, &mut state);
    (material.diffuse_transmission * material.thickness > 0.0).hash(&mut state);
    Some(state.finish())
}
