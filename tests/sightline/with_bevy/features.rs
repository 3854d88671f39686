//! Bevy's rendering features, switched on one camera.

use bevy::anti_alias::taa::TemporalAntiAliasing;
use bevy::camera::Hdr;
use bevy::core_pipeline::prepass::{DeferredPrepass, DepthPrepass, MotionVectorPrepass};
use bevy::material::OpaqueRendererMethod;
use bevy::post_process::bloom::Bloom;
use bevy::prelude::*;
use bevy::render::camera::{MipBias, TemporalJitter};
use bevy::render::occlusion_culling::OcclusionCulling;

use crate::support::Game;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Feature {
    Plain,
    Msaa,
    Hdr,
    Bloom,
    DepthPrepass,
    GpuOcclusion,
    Taa,
    Deferred,
}

impl Feature {
    /// Deferred rendering is last, since it changes the materials for good.
    pub const ALL: [Self; 8] = [
        Self::Plain,
        Self::Msaa,
        Self::Hdr,
        Self::Bloom,
        Self::DepthPrepass,
        Self::GpuOcclusion,
        Self::Taa,
        Self::Deferred,
    ];

    /// Makes it the camera's only feature.
    pub fn switch_on(self, game: &mut Game, camera: Entity) {
        let mut camera = game.entity(camera);
        camera.remove::<(TemporalAntiAliasing, TemporalJitter, MipBias, MotionVectorPrepass)>();
        camera.remove::<(Bloom, Hdr, OcclusionCulling, DepthPrepass)>().insert(Msaa::Off);
        match self {
            Self::Plain => &mut camera,
            Self::Msaa => camera.insert(Msaa::Sample4),
            Self::Hdr => camera.insert(Hdr),
            Self::Bloom => camera.insert(bloom()),
            Self::DepthPrepass => camera.insert(DepthPrepass),
            Self::GpuOcclusion => camera.insert((DepthPrepass, OcclusionCulling)),
            Self::Taa => camera.insert(TemporalAntiAliasing::default()),
            Self::Deferred => camera.insert((DepthPrepass, MotionVectorPrepass, DeferredPrepass)),
        };
        if self == Self::Deferred {
            for (_, material) in game.world_mut().resource_mut::<Assets<StandardMaterial>>().iter_mut() {
                material.opaque_render_method = OpaqueRendererMethod::Deferred;
            }
        }
    }
}

/// With small textures, which are quicker.
fn bloom() -> Bloom {
    Bloom { max_mip_dimension: 64, ..Bloom::NATURAL }
}

/// Clear glass that shows, unbent, the opaque picture behind it.
pub fn transmissive() -> StandardMaterial {
    StandardMaterial { specular_transmission: 1.0, ior: 1.0, reflectance: 0.0, perceptual_roughness: 0.0, ..default() }
}
