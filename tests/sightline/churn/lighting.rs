//! Every lamp that reaches a seen point must be kept, and every mesh between the two must cast.

use std::any::TypeId;

use bevy::camera::visibility::{
    CascadesVisibleEntities, CubemapVisibleEntities, RenderLayers, VisibilityRange, VisibleEntities,
    VisibleMeshEntities,
};
use bevy::light::NotShadowCaster;
use bevy::light::cluster::ClusterVisibilityClass;
use bevy::math::DVec3;
use bevy::prelude::*;
use bevy_sightline::prelude::*;

use super::brute_force::{Body, Sighting};
use super::stage::Stage;
use super::verdict::{List, Tally, describe};

/// The seen points from which a ray goes to a light, in each update.
const SHADOW_RAYS: usize = 3;
/// Within this depth, a sun's cascades cover the view.
const SUNLIT_DEPTHS: std::ops::Range<f32> = 0.2..70.0;

pub fn check(
    stage: &Stage,
    (explainer, camera): (&Explainer, Entity),
    bodies: &[Body],
    sightings: &[Sighting],
    tally: &mut Tally,
) -> Result<(), String> {
    let world = stage.game.world();
    let layers = |entity| world.get::<RenderLayers>(entity).unwrap_or_default();
    let listed = stage.game.get::<VisibleEntities>(camera).get(TypeId::of::<ClusterVisibilityClass>());
    for &entity in &stage.lights {
        if !stage.game.get::<InheritedVisibility>(entity).get() || !layers(entity).intersects(layers(camera)) {
            continue;
        }
        let light = Light { entity: world.entity(entity), camera: world.entity(camera) };
        let points = sightings.iter().flat_map(|sighting| &sighting.shown).map(|&(_, point)| point);
        let rays: Vec<_> = points.filter_map(|point| Some((point, light.way_from(point.as_vec3())?))).collect();
        if !rays.is_empty() && !light.entity.contains::<DirectionalLight>() {
            tally.lamps += 1;
            if !listed.contains(&entity) || !stage.game.get::<ViewVisibility>(entity).get() {
                return Err(format!("a lamp is missing: {}", describe(world, entity)));
            }
        }

        let Some(casters) = light.casters() else { continue };
        let list = List { world, explainer, viewer: entity, entities: &casters };
        let casts = |body: &&Body| {
            let has_no_shadow = stage.game.has::<NotShadowCaster>(body.entity);
            !has_no_shadow && !stage.game.has::<VisibilityRange>(body.entity) && body.layers.intersects(layers(entity))
        };
        for &(point, way) in rays.iter().cycle().skip(tally.updates).step_by(7).take(SHADOW_RAYS.min(rays.len())) {
            for body in bodies.iter().filter(casts) {
                if let Some(triangle) = body.triangles.iter().position(|it| crosses(it, point, way.as_dvec3())) {
                    tally.casters += 1;
                    let blame = |fault| format!("in the shadows of {}, {fault}", describe(world, entity));
                    list.check_for(body, [triangle].into_iter()).map_err(blame)?;
                }
            }
        }
    }
    Ok(())
}

struct Light<'a> {
    entity: EntityRef<'a>,
    camera: EntityRef<'a>,
}

impl Light<'_> {
    /// The line from a point to where the light's shadow map begins, if the light reaches the point.
    fn way_from(&self, point: Vec3) -> Option<Vec3> {
        let pose = self.entity.get::<GlobalTransform>()?;
        let way = pose.translation() - point;
        let reaches = if let Some(lamp) = self.entity.get::<PointLight>() {
            way.length() < lamp.range * 0.999
        } else if let Some(lamp) = self.entity.get::<SpotLight>() {
            way.length() < lamp.range * 0.999 && way.angle_between(*pose.back()) < lamp.outer_angle * 0.999
        } else {
            let eye = self.camera.get::<GlobalTransform>()?;
            return SUNLIT_DEPTHS.contains(&eye.forward().dot(point - eye.translation())).then(|| pose.back() * 100.0);
        };
        reaches.then(|| way.normalize() * (way.length() - 0.5).max(0.0))
    }

    /// All that its shadow maps draw, if it has any.
    fn casters(&self) -> Option<Vec<Entity>> {
        let entity = self.entity;
        let lists: Vec<&VisibleMeshEntities> = if let Some(lamp) = entity.get::<PointLight>() {
            entity.get::<CubemapVisibleEntities>().filter(|_| lamp.shadow_maps_enabled)?.iter().collect()
        } else if let Some(lamp) = entity.get::<SpotLight>() {
            vec![entity.get().filter(|_| lamp.shadow_maps_enabled)?]
        } else {
            let is_on = entity.get::<DirectionalLight>()?.shadow_maps_enabled;
            let views = &entity.get::<CascadesVisibleEntities>().filter(|_| is_on)?.entities;
            views.get(&self.camera.id()).into_iter().flatten().collect()
        };
        let mut casters: Vec<_> = lists.into_iter().flat_map(|list| list.entities.iter().copied()).collect();
        casters.sort_unstable();
        Some(casters)
    }
}

/// Whether a line passes through a triangle, other than at its start.
fn crosses(&[a, b, c]: &[DVec3; 3], start: DVec3, way: DVec3) -> bool {
    let normal = (b - a).cross(c - a);
    let share = (a - start).dot(normal) / way.dot(normal);
    let is_inside = |(from, to): (DVec3, DVec3)| (to - from).cross(start + way * share - from).dot(normal) > 0.0;
    (1e-3..1.0).contains(&share) && [(a, b), (b, c), (c, a)].into_iter().all(is_inside)
}
