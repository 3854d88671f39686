//! Hooks into Bevy's lighting shader, for pipelines that define `PLANAR_SHADOWS`. To any other it is as it was.
//!
//! This assumes that `pbr_functions.wgsl` has each line that a hook goes before. If one is missing none is added, and
//! a shadow then darkens the finished surface, as it does an unlit one. It also assumes how lights are numbered.

use bevy::camera::visibility::RenderLayers;
use bevy::ecs::system::SystemParam;
use bevy::pbr::{ExtractedDirectionalLight, GlobalClusterableObjectMeta};
use bevy::prelude::*;

const PATH: &str = "embedded://bevy_pbr/render/pbr_functions.wgsl";
/// It ends a shader that has been looked at.
const MARK: &str = "\n// Seen by bevy_sightline.\n";
/// Each goes before a piece of Bevy's text.
const HOOKS: [(&str, &str); 6] = [
    ("#import bevy_sightline::planar_shadows", "#import bevy_render::maths"),
    ("planar_shadows::begin_lighting();", "var direct_light:"),
    ("planar_shadows::lamp_share(light_id) *", "lighting::point_light(light_id, &lighting_input"),
    ("planar_shadows::lamp_share(light_id) *", "lighting::spot_light(light_id, &lighting_input"),
    ("planar_shadows::sun_share(i) *", "lighting::directional_light(i, &lighting_input"),
    ("planar_shadows::add_fog(fog_params, distance);", "if fog_params.mode == mesh_view_types::FOG_MODE_LINEAR"),
];

#[derive(Resource)]
pub struct Lighting {
    shader: Handle<Shader>,
    /// Whether the shader had no place for a hook.
    pub has_refused: bool,
}

impl FromWorld for Lighting {
    fn from_world(world: &mut World) -> Self {
        Self { shader: world.resource::<AssetServer>().load(PATH), has_refused: false }
    }
}

/// It runs in the update in which the shader loads, since a later change would have every material compiled again.
pub fn add_hooks(mut lighting: ResMut<Lighting>, mut shaders: ResMut<Assets<Shader>>) {
    let Some(shader) = shaders.get(&lighting.shader).filter(|it| !it.source.as_str().ends_with(MARK)) else { return };
    let hooked = HOOKS.iter().try_fold(shader.source.as_str().to_owned(), |text, (hook, place)| {
        let (before, after) = text.split_at(text.find(place)?);
        Some(format!("{before}\n#ifdef PLANAR_SHADOWS\n{hook}\n#endif\n{after}"))
    });
    lighting.has_refused = hooked.is_none();
    let text = hooked.unwrap_or_else(|| shader.source.as_str().to_owned()) + MARK;
    let Shader { source, imports, .. } = Shader::from_wgsl(text, shader.path.clone());
    if let Some(mut shader) = shaders.get_mut(&lighting.shader) {
        (shader.source, shader.imports) = (source, imports);
    }
}

/// The indices by which the shader knows lights, from their render entities.
#[derive(SystemParam)]
pub struct LightNumbers<'w, 's> {
    lamps: Res<'w, GlobalClusterableObjectMeta>,
    suns: Query<'w, 's, (Entity, &'static ExtractedDirectionalLight, Option<&'static RenderLayers>)>,
}

impl LightNumbers<'_, '_> {
    pub fn of_lamp(&self, lamp: Entity) -> Option<usize> {
        self.lamps.entity_to_index.get(&lamp).copied()
    }

    /// Among those of a view that has these layers.
    pub fn of_sun(&self, sun: Entity, layers: &RenderLayers) -> Option<usize> {
        let rank = |(entity, sun, _): (Entity, &ExtractedDirectionalLight, _)| {
            (sun.volumetric, sun.shadow_maps_enabled, entity)
        };
        let own = rank(self.suns.get(sun).ok()?);
        Some(self.suns.iter().filter(|&it| it.2.unwrap_or_default().intersects(layers) && rank(it) < own).count())
    }
}
