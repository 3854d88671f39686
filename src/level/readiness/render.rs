//! Warms up the pipelines of meshes that may be hidden, and answers which occluders cannot be drawn yet.
//!
//! Bevy compiles a pipeline when a view first lists a mesh, so one that was hidden would show some frames late.

use std::sync::{Arc, Mutex};

use bevy::camera::visibility::{RenderLayers, VisibilityRange};
use bevy::ecs::entity::EntityHashMap;
use bevy::ecs::query::QueryData;
use bevy::pbr::{Lightmap, SpecializedMaterialPipelineCache};
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy::render::view::{ExtractedView, RenderVisibleEntities};
use bevy::render::{Extract, MainWorld, Render, RenderStartup, RenderSystems};

use super::{Answer, Readiness, Viewer, fold};
use crate::engine::materials::MaterialTypes;
use crate::engine::pipelines::{Look, MeshTraits, ViewKeys, is_passed_over};
use crate::level::Occluders;

/// The frames for which a mesh that hides nothing is tried again, while its assets are not there.
const PATIENCE: u32 = 600;

#[derive(Resource, Default)]
struct WarmUp {
    update: u64,
    cameras: Vec<(Entity, Viewer)>,
    /// Each way in which a camera has drawn, while any still has its signature.
    views: Vec<(Viewer, ViewKeys)>,
    /// Whether any sun has shadow maps, and any lamp.
    shadows: [bool; 2],
    /// Whether every mesh has been looked at since any of that changed.
    is_current: bool,
    /// Whether that was in this frame.
    has_all: bool,
    /// The occluders that are not known to be drawable.
    occluders: EntityHashMap<Wanted>,
    /// The other meshes, each with the frames for which it has waited.
    props: HashMap<Wanted, u32>,
    answer: Arc<Mutex<Answer>>,
}

/// A look, for the cameras on some layers.
type Wanted = (Look, u64);

#[derive(QueryData)]
struct Drawable {
    entity: Entity,
    mesh: &'static Mesh3d,
    material: Option<&'static MeshMaterial3d<StandardMaterial>>,
    visibility: &'static InheritedVisibility,
    layers: Option<&'static RenderLayers>,
    traits: MeshTraits,
}

/// Bevy marks `Mesh3d` for any change to a mesh's material or its assets.
type LookChanged = Or<(
    Changed<Mesh3d>,
    Changed<InheritedVisibility>,
    Changed<RenderLayers>,
    Changed<Lightmap>,
    Changed<VisibilityRange>,
)>;

pub(in crate::level) fn add_renderer(render_app: &mut SubApp, answer: Arc<Mutex<Answer>>) {
    render_app
        .insert_resource(WarmUp { answer, ..default() })
        // Pipelines go with their device.
        .add_systems(RenderStartup, (|mut warm_up: ResMut<WarmUp>| warm_up.views.clear()).ambiguous_with_all())
        // It reads nothing that extraction changes.
        .add_systems(ExtractSchedule, extract.ambiguous_with_all())
        .add_systems(Render, warm_up.after(RenderSystems::Render).before(RenderSystems::Cleanup).ambiguous_with_all());
}

fn extract(
    mut warm_up: ResMut<WarmUp>,
    main_world: Res<MainWorld>,
    meshes: Extract<(Query<Drawable>, Query<Drawable, LookChanged>)>,
    lights: Extract<(Query<&DirectionalLight>, Query<&PointLight>, Query<&SpotLight>)>,
    known: Extract<(Res<Readiness>, Res<Occluders>, Res<MaterialTypes>)>,
) {
    let (warm_up, (all, changed), (readiness, occluders, types)) = (&mut *warm_up, &*meshes, &*known);
    warm_up.update = readiness.now;
    warm_up.cameras.clear();
    warm_up.cameras.extend(readiness.cameras.iter().map(|(&camera, &viewer)| (camera, viewer)));
    warm_up.views.retain(|(viewer, _)| readiness.ways_to_draw.contains_key(&viewer.signature));
    warm_up.occluders.retain(|mesh, _| readiness.meshes.contains_key(mesh));
    if !occluders.has_members() {
        (warm_up.is_current, warm_up.props) = default();
        return;
    }

    let (suns, points, spots) = &*lights;
    let has_lamps = points.iter().any(|it| it.shadow_maps_enabled) || spots.iter().any(|it| it.shadow_maps_enabled);
    let shadows = [suns.iter().any(|sun| sun.shadow_maps_enabled), has_lamps];
    let has_new_way = readiness.ways_to_draw.values().any(|&since| since == readiness.now);
    let is_current = std::mem::replace(&mut warm_up.shadows, shadows) == shadows && warm_up.is_current && !has_new_way;
    (warm_up.is_current, warm_up.has_all) = (true, !is_current);
    let mut note = |it: DrawableItem| {
        let standard = it.material.map(|material| material.id().untyped());
        let Some(material) = standard.or_else(|| types.material_of(main_world.entity(it.entity))) else { return };
        let wanted = (it.traits.look(it.mesh.id(), material), fold(it.layers));
        if readiness.meshes.contains_key(&it.entity) {
            warm_up.occluders.insert(it.entity, wanted);
        } else if it.visibility.get() {
            warm_up.props.insert(wanted, 0);
        }
    };
    match is_current {
        true => changed.iter().chain(all.iter_many(&readiness.recorded)).for_each(&mut note),
        false => all.iter().for_each(&mut note),
    }
}

fn warm_up(
    world: &mut World,
    views: &mut QueryState<(&ExtractedView, &RenderVisibleEntities)>,
    mut verdicts: Local<HashMap<Wanted, bool>>,
) {
    world.resource_scope(|world, warm_up: Mut<WarmUp>| {
        let warm_up = warm_up.into_inner();
        warm_up.note_views(world);
        let WarmUp { views: ways, shadows, occluders, props, .. } = warm_up;
        // `None` while its assets are not there.
        let compile = |world: &mut World, (look, layers): Wanted| {
            let prepared = look.prepared(world)?;
            for (_, is_for_suns) in shadows.iter().zip([true, false]).filter(|&(&is_in_use, _)| is_in_use) {
                prepared.compile_shadow(world, is_for_suns);
            }
            let ways = ways.iter().filter(|(viewer, _)| viewer.layers & layers != 0);
            Some(ways.filter(|&&(_, keys)| !prepared.compile(world, keys)).count() == 0)
        };
        props.retain(|&wanted, waited| {
            *waited += 1;
            compile(world, wanted).is_none() && *waited < PATIENCE
        });
        occluders.retain(|&mesh, &mut wanted| {
            let is_compiled = *verdicts.entry(wanted).or_insert_with(|| compile(world, wanted) == Some(true));
            let cache = world.resource::<SpecializedMaterialPipelineCache>();
            !is_compiled || views.iter(world).any(|view| is_passed_over(mesh, view, cache))
        });
        let room = 64 + 2 * verdicts.len();
        verdicts.clear();
        verdicts.shrink_to(room);
        warm_up.answer();
    });
}

impl WarmUp {
    /// A camera's keys also depend on what it sees, such as light probes.
    fn note_views(&mut self, world: &World) {
        for &(camera, viewer) in &self.cameras {
            let Some(keys) = ViewKeys::of(world, camera) else { continue };
            if !self.views.iter().any(|&(known, known_keys)| (known.signature, known_keys) == (viewer.signature, keys))
            {
                self.views.push((viewer, keys));
                self.is_current &= self.has_all;
            }
        }
    }

    fn answer(&self) {
        if let Ok(mut answer) = self.answer.lock() {
            answer.update = self.update;
            answer.undrawable.clear();
            answer.undrawable.extend(self.occluders.keys());
        }
    }
}
