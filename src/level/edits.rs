use bevy::asset::UntypedAssetId;
use bevy::ecs::system::SystemParam;
use bevy::platform::collections::HashSet;
use bevy::prelude::*;

/// The meshes and materials that were edited or removed since the last update.
#[derive(SystemParam)]
pub(crate) struct AssetEdits<'w, 's> {
    meshes: MessageReader<'w, 's, AssetEvent<Mesh>>,
    materials: MessageReader<'w, 's, AssetEvent<StandardMaterial>>,
    edited: Local<'s, HashSet<UntypedAssetId>>,
}

impl AssetEdits<'_, '_> {
    pub fn read(&mut self) -> &HashSet<UntypedAssetId> {
        fn edited<A: Asset>(event: &AssetEvent<A>) -> Option<UntypedAssetId> {
            match event {
                AssetEvent::Modified { id } | AssetEvent::Removed { id } => Some(id.untyped()),
                _ => None,
            }
        }
        self.edited.clear();
        self.edited.extend(self.meshes.read().filter_map(edited).chain(self.materials.read().filter_map(edited)));
        let room = 64 + 2 * self.edited.len();
        self.edited.shrink_to(room);
        &self.edited
    }
}
