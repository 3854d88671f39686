//! What became of the shadow of a mesh that a camera does not draw.

use bevy::camera::visibility::{CascadesVisibleEntities, CubemapVisibleEntities, VisibleMeshEntities};
use bevy::ecs::system::SystemParam;
use bevy::light::NotShadowCaster;
use bevy::prelude::*;

use super::Explainer;
use super::viewer::Viewer;
use crate::culling::{SubjectItem, is_soft};

#[derive(SystemParam)]
pub(super) struct ShadowMaps<'w, 's> {
    suns: Query<'w, 's, (Entity, &'static DirectionalLight, &'static CascadesVisibleEntities)>,
    points: Query<'w, 's, (Entity, &'static PointLight, &'static CubemapVisibleEntities)>,
    spots: Query<'w, 's, (Entity, &'static SpotLight, &'static VisibleMeshEntities)>,
    in_use: Query<'w, 's, &'static ViewVisibility>,
    casters: Query<'w, 's, (), (With<Mesh3d>, Without<NotShadowCaster>)>,
    cameras: Query<'w, 's, Entity, With<Camera3d>>,
}

/// A light that draws shadow maps.
struct Source {
    light: Entity,
    is_soft: bool,
    /// Whether its maps serve every camera.
    is_shared: bool,
    has_caster: bool,
}

impl ShadowMaps<'_, '_> {
    fn sources(&self, camera: Entity, caster: Entity) -> impl Iterator<Item = Source> {
        let has = move |list: &VisibleMeshEntities| list.entities.binary_search(&caster).is_ok();
        let source = |light, is_soft, is_shared, has_caster| Source { light, is_soft, is_shared, has_caster };
        let suns = self.suns.iter().filter_map(move |(light, sun, lists)| {
            Some(source(light, is_soft(sun), false, lists.entities.get(&camera)?.iter().any(has)))
        });
        let points = self.points.iter().filter(|(_, point, _)| point.shadow_maps_enabled);
        let points =
            points.map(move |(light, point, lists)| source(light, is_soft(point), true, lists.iter().any(has)));
        let spots = self.spots.iter().filter(|(_, spot, _)| spot.shadow_maps_enabled);
        let spots = spots.map(move |(light, spot, list)| source(light, is_soft(spot), true, has(list)));
        // A lamp that was dropped keeps the lists that it last had.
        suns.chain(points).chain(spots).filter(|it| self.in_use.get(it.light).is_ok_and(|it| it.get()))
    }
}

impl Explainer<'_, '_> {
    /// Ends the sentence about a dropped mesh, if it casts shadows and a light draws any.
    pub(super) fn shadow_clause(&self, viewer: &Viewer, subject: &SubjectItem) -> Option<String> {
        let maps = &self.shadow_maps;
        maps.casters.get(subject.entity).ok()?;
        let source = maps.sources(viewer.gate.camera, subject.entity).max_by_key(|source| source.has_caster)?;
        if !source.has_caster {
            return Some(", and is in no shadow map, since it shades nothing that is seen".to_owned());
        }
        let viewers = || maps.cameras.iter().filter_map(|it| self.viewer(it)).filter(|it| it.camera.is_active);
        let why = if !viewer.stages.casters || (source.is_shared && viewers().any(|it| !it.stages.casters)) {
            "a camera does not cull casters"
        } else if self.occluders.is_empty() {
            "casters are culled only while something hides things"
        } else if viewers().any(|it| it.state.is_some_and(|state| state.are_casters_resting())) {
            "the tests of casters rest for a few updates, having dropped next to none"
        } else if viewers().any(|other| other.lists(subject.entity)) {
            "another camera draws it"
        } else if source.is_soft {
            "soft shadows spread without a known limit"
        } else if subject.leaves_bounds() || !subject.bounds().is_finite() {
            "it has no bounds that can be trusted"
        } else {
            "its shadow may fall on something that is seen"
        };
        Some(format!(", but stays in the shadow map of {}, since {why}", self.name(source.light)))
    }
}
