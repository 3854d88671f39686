//! Drops the point and spot lights whose reach touches nothing that a camera sees.

use std::any::TypeId;
use std::cell::Cell;
use std::f32::consts::PI;

use bevy::camera::primitives::Frustum;
use bevy::camera::visibility::{NoCpuCulling, RenderLayers, SetViewVisibility, VisibleEntities};
use bevy::ecs::query::QueryData;
use bevy::light::VolumetricLight;
use bevy::light::cluster::{ClusterVisibilityClass, Clusters};
use bevy::platform::time::Instant;
use bevy::prelude::*;
use bevy_sightline_core::geometry::{Ball, Bounds, Overlap};
use bevy_sightline_core::shadow::Beam;

use super::index::Index;
use super::payoff::{Account, DRAW, LAMP_TEST, SHADOW_MAPS};
use super::seen::Seen;
use super::view::ViewCuller;
use super::{CullingStats, Funnel, IsUnlisted, ViewCulling};
use crate::level::{Occluders, Parts};

pub(crate) type IsLamp = Or<(With<PointLight>, With<SpotLight>)>;

#[derive(QueryData)]
pub(crate) struct Lamp {
    transform: &'static GlobalTransform,
    point: Option<&'static PointLight>,
    spot: Option<&'static SpotLight>,
    pub glows_in_fog: Has<VolumetricLight>,
}

impl LampItem<'_, '_> {
    pub fn ball(&self) -> Ball {
        let ranges = self.point.map(|point| point.range).into_iter().chain(self.spot.map(|spot| spot.range));
        Ball { center: self.transform.translation(), radius: ranges.fold(0.0, f32::max) }
    }

    pub fn has_shadow_maps(&self) -> bool {
        self.point.is_some_and(|it| it.shadow_maps_enabled) || self.spot.is_some_and(|it| it.shadow_maps_enabled)
    }

    pub fn beam(&self) -> Beam {
        match self.spot.filter(|_| self.point.is_none()) {
            Some(spot) => {
                Beam::of_light(self.ball(), -Vec3::from(self.transform.affine().z_axis).normalize(), spot.outer_angle)
            }
            None => Beam::of_light(self.ball(), Vec3::Z, PI),
        }
    }
}

#[derive(QueryData)]
#[query_data(mutable)]
pub(super) struct Viewer {
    entity: Entity,
    camera: &'static Camera,
    frustum: &'static Frustum,
    pose: &'static GlobalTransform,
    layers: Option<&'static RenderLayers>,
    settings: Option<&'static ViewCulling>,
    uncullable: Has<NoCpuCulling>,
    state: &'static mut ViewCuller,
    visible: &'static mut VisibleEntities,
    stats: Option<&'static mut CullingStats>,
    clusters: Option<&'static mut Clusters>,
}

pub(super) fn check_lamps(
    mut viewers: Query<Viewer>,
    lamps: Query<(Lamp, Option<&RenderLayers>), IsLamp>,
    mut visibilities: Query<&mut ViewVisibility>,
    unlisted: Query<(), IsUnlisted>,
    index: Res<Index>,
    (occluders, parts): (Res<Occluders>, Res<Parts>),
    mut cameras: Local<Vec<Entity>>,
) {
    // Otherwise what is drawn cannot be looked up by place.
    let index = (!index.is_sweeping() && unlisted.is_empty()).then_some(&*index);
    let count_lamps = |lights: &[Entity]| lights.iter().filter(|&&light| lamps.contains(light)).count();
    cameras.extend(viewers.iter().filter(|viewer| viewer.camera.is_active).map(|viewer| viewer.entity));
    for camera in cameras.drain(..) {
        let (started, Ok(mut viewer)) = (Instant::now(), viewers.get_mut(camera)) else { continue };
        let (mut lights, outlook) = (std::mem::take(&mut viewer.state.lights), viewer.state.outlook);
        let in_frustum = count_lamps(&lights);
        if let Some(clusters) = viewer.clusters.as_mut().filter(|_| !occluders.is_empty()) {
            cover(clusters, viewer.pose, lamps.iter_many(&lights).map(|(lamp, _)| lamp.ball()));
        }
        let can_cull = ViewCulling::in_effect(viewer.settings, viewer.uncullable).lights
            && viewer.state.culler.buffer().polygon_count() > 0;
        let mut saved = (can_cull && !viewer.state.payoffs.lights.rests(outlook)).then_some(0);
        if let Some(saved) = &mut saved {
            lights.retain(|&light| {
                let Ok((lamp, layers)) = lamps.get(light) else { return true };
                // Once one camera lists a lamp, it also lights what cameras on other layers draw.
                let relies_on_this = |other: &ViewerReadOnlyItem| {
                    let is_apart = !other.layers.unwrap_or_default().intersects(layers.unwrap_or_default());
                    other.entity == camera || other.camera.is_active && is_apart
                };
                let is_kept = viewers.iter().filter(relies_on_this).any(|it| matters(&lamp, &it, (index, &parts)));
                *saved += usize::from(!is_kept) * if lamp.has_shadow_maps() { SHADOW_MAPS } else { DRAW };
                is_kept
            });
        }

        let mut kept = visibilities.iter_many_mut(&lights);
        while let Some(mut visibility) = kept.fetch_next() {
            visibility.set_visible();
        }
        let Ok(mut viewer) = viewers.get_mut(camera) else { continue };
        if let Some(saved) = saved {
            viewer.state.payoffs.lights.record(Account { tests: LAMP_TEST * in_frustum, preparation: 0, saved });
        }
        if let Some(stats) = &mut viewer.stats {
            stats.lights = Funnel::new(lamps.count(), in_frustum, count_lamps(&lights));
            stats.light_time = started.elapsed();
        }
        if !lights.is_empty() {
            let listed = viewer.visible.get_mut(TypeId::of::<ClusterVisibilityClass>());
            listed.append(&mut lights);
            listed.sort_unstable();
        }
        viewer.state.lights = lights;
    }
}

/// Bevy's clusters end where an earlier frame's lights did, so a lamp that comes into use beyond
/// those would shine a frame late. This takes in every lamp in the frustum, dropped or not.
fn cover(clusters: &mut Clusters, camera: &GlobalTransform, lamps: impl Iterator<Item = Ball>) {
    let view_from_world = camera.affine().inverse();
    let scale = view_from_world.matrix3.row(2).length();
    let depths = lamps.map(|lamp| lamp.radius * scale - view_from_world.transform_point3(lamp.center).z);
    clusters.last_frame_farthest_z = clusters.last_frame_farthest_z.map(|farthest| depths.fold(farthest, f32::max));
}

fn matters(lamp: &LampItem, viewer: &ViewerReadOnlyItem, (index, parts): (Option<&Index>, &Parts)) -> bool {
    let seen = Seen { frustum: viewer.frustum, state: viewer.state };
    let drawn = viewer.visible.get(TypeId::of::<Mesh3d>());
    let (ball, beam) = (lamp.ball(), lamp.beam());
    let lit_bounds = beam.hull().bounds();
    if !lit_bounds.is_finite() {
        return true;
    }
    if !beam.any(|part| seen.reaches(part)) {
        return false;
    }
    let Some(index) = index.filter(|_| !lamp.glows_in_fog) else { return true };

    // Its box may show where only air is, or only at a corner that the ball does not fill.
    let lit_part = |bounds: &Bounds| Some(ball.clip(&bounds.intersection(&lit_bounds))).filter(|part| !part.is_empty());
    let shows = |bounds: &Bounds| lit_part(bounds).is_some_and(|part| seen.reaches(&part.into()));
    let shown_parts = seen.state.parts.bounds();
    let found = Cell::new(
        seen.state.exempt.iter().any(|exempt| exempt.touches(&lit_bounds))
            || shown_parts.into_iter().flatten().any(|bounds| ball.touches(bounds) && shows(bounds)),
    );
    for octree in [&index.scenery, &index.props] {
        octree.search(
            |bounds| if !found.get() && ball.touches(bounds) { Overlap::Partial } else { Overlap::Outside },
            |entity, bounds| {
                let is_whole = || shown_parts.is_none() || !parts.is_divided(entity);
                found.set(found.get() || drawn.binary_search(&entity).is_ok() && is_whole() && shows(bounds));
            },
        );
    }
    found.get()
}
