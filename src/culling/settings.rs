use bevy::prelude::*;

/// A camera's culling settings. Each `Camera3d` is given the default, with every stage on.
#[derive(Component, Reflect, Clone, Debug, PartialEq)]
#[reflect(Component, Default, Clone)]
#[non_exhaustive]
pub struct ViewCulling {
    /// When off, the camera keeps just what stock Bevy keeps, whatever the other settings.
    pub enabled: bool,
    /// Whether to drop what is outside the frustum.
    pub frustum: bool,
    /// Whether to drop what is behind occluders.
    pub occlusion: bool,
    /// Whether to leave out the hidden parts of levels' large meshes, rather than draw those whole.
    pub chunks: bool,
    /// Whether to drop point and spot lights that reach nothing that is seen.
    pub lights: bool,
    /// Whether to drop shadow casters whose shadows fall on nothing that is seen.
    pub casters: bool,
}

impl Default for ViewCulling {
    fn default() -> Self {
        Self { enabled: true, frustum: true, occlusion: true, chunks: true, lights: true, casters: true }
    }
}

impl ViewCulling {
    /// Sets [`Self::enabled`].
    pub fn with_enabled(self, enabled: bool) -> Self {
        Self { enabled, ..self }
    }

    /// Sets [`Self::frustum`].
    pub fn with_frustum(self, frustum: bool) -> Self {
        Self { frustum, ..self }
    }

    /// Sets [`Self::occlusion`].
    pub fn with_occlusion(self, occlusion: bool) -> Self {
        Self { occlusion, ..self }
    }

    /// Sets [`Self::chunks`].
    pub fn with_chunks(self, chunks: bool) -> Self {
        Self { chunks, ..self }
    }

    /// Sets [`Self::lights`].
    pub fn with_lights(self, lights: bool) -> Self {
        Self { lights, ..self }
    }

    /// Sets [`Self::casters`].
    pub fn with_casters(self, casters: bool) -> Self {
        Self { casters, ..self }
    }

    /// The stages that run for a camera.
    pub(crate) fn in_effect(settings: Option<&Self>, uncullable: bool) -> Self {
        let stock =
            Self { enabled: false, frustum: true, occlusion: false, chunks: false, lights: false, casters: false };
        match settings {
            _ if uncullable => Self { frustum: false, ..stock },
            Some(settings) if !settings.enabled => stock,
            _ => settings.cloned().unwrap_or_default(),
        }
    }
}
