//! Hills of voxels that stream in, and are dug.

use std::sync::Arc;

use bevy::prelude::*;
use bevy_sightline::prelude::*;
use bevy_voxel_world::prelude::*;

use crate::game::{Game, Shot};

#[derive(Resource, Clone, Default)]
struct Hills;

impl VoxelWorldConfig for Hills {
    type MaterialIndex = u8;
    type ChunkUserBundle = ();

    fn init_root(&self, mut commands: Commands, root: Entity) {
        commands.entity(root).insert(StaticLevel::default().with_custom_materials_opaque(true));
    }

    /// The default also despawns each chunk whose `ViewVisibility` is false, which a hidden one's is.
    fn chunk_despawn_strategy(&self) -> ChunkDespawnStrategy {
        ChunkDespawnStrategy::FarAway
    }

    /// The default spawns along random rays, so that two runs would differ.
    fn chunk_spawn_strategy(&self) -> ChunkSpawnStrategy {
        ChunkSpawnStrategy::Close
    }

    fn spawning_distance(&self) -> u32 {
        4
    }

    fn texture_index_mapper(&self) -> TextureIndexMapperFn {
        Arc::new(|_| [0, 1, 2])
    }

    fn voxel_lookup_delegate(&self) -> VoxelLookupDelegate {
        let ground = |at: Vec3| 12.0 + 10.0 * (at.x * 0.1).sin() * (at.z * 0.08).cos();
        Box::new(move |_, _, _| {
            Box::new(
                move |at, _| if (at.y as f32) < ground(at.as_vec3()) { WorldVoxel::Solid(0) } else { WorldVoxel::Air },
            )
        })
    }
}

pub fn play(mut game: Game) -> Vec<Shot> {
    game.add_plugins(VoxelWorldPlugin::with_config(Hills));
    let camera = game.start(vec3(-8.0, 13.0, 4.0), vec3(16.0, 12.0, 0.0));
    game.world_mut().entity_mut(camera).insert(VoxelWorldCamera::<Hills>::default());
    wait_for_chunks(&mut game);
    let before = game.shoot(camera);

    let dig = |mut voxels: VoxelWorld<Hills>| {
        let tunnel = (0..30 * 9).map(|at| ivec3(at / 9, 11 + at % 3, at / 3 % 3));
        tunnel.for_each(|at| voxels.set_voxel(at, WorldVoxel::Air));
    };
    game.world_mut().run_system_cached(dig).expect("the plugin is added");
    wait_for_chunks(&mut game);
    vec![before, game.shoot(camera)]
}

/// Until no chunk has been given a mesh for a while.
fn wait_for_chunks(game: &mut Game) {
    let mut quiet = 0;
    while quiet < 25 {
        std::thread::sleep(std::time::Duration::from_millis(100));
        game.update();
        let has_changed = game.world_mut().run_system_cached(
            |new: Query<(), Changed<Mesh3d>>, spawned: MessageReader<ChunkWillSpawn<Hills>>| {
                !new.is_empty() || spawned.len() > 0
            },
        );
        game.world_mut().resource_mut::<Messages<ChunkWillSpawn<Hills>>>().clear();
        quiet = if has_changed.expect("the plugin is added") { 0 } else { quiet + 1 };
    }
    game.settle();
}
