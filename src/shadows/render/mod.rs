//! Draws planar shadows, within WebGL2's limits.

mod atlas;
mod bindings;
mod pipelines;
mod table;
mod twins;

use bevy::asset::{embedded_asset, load_internal_asset, uuid_handle};
use bevy::core_pipeline::{Core3d, Core3dSystems};
use bevy::pbr::queue_material_meshes;
use bevy::prelude::*;
use bevy::render::render_resource::{SpecializedMeshPipelines, SpecializedRenderPipelines};
use bevy::render::sync_world::RenderEntity;
use bevy::render::{MainWorld, Render, RenderApp, RenderStartup, RenderSystems};

use atlas::{Atlas, Channels};
use bindings::Bindings;
use pipelines::Pipelines;
use twins::{Twinned, Twins};

use super::PlanarShadowLight;
use super::list::ShadowList;
use crate::canvas::{Passes, Restyling};
use crate::engine::guest_group::GuestGroup;
use crate::engine::lighting::{Lighting, add_hooks};
use crate::engine::mesh_draws::draws_materials;
use crate::render::poses;
use crate::render::shaders::{self, Shaders, WantShaders};

/// Bevy's lighting comes to import it, so it is there from the start.
const RECEIVE_SHADER: Handle<Shader> = uuid_handle!("51674711-e5ad-4e7b-9c1a-6f0d2b8a4c33");

/// On each view that has had planar shadows.
#[derive(Component)]
#[require(Atlas, Twinned, Bindings, GuestGroup)]
struct ViewShadows {
    list: ShadowList,
}

/// Call it once every plugin is built.
pub(super) fn install(app: &mut App) {
    if !app.get_sub_app(RenderApp).is_some_and(|it| draws_materials(it.world())) {
        return;
    }
    embedded_asset!(app, "cast.wgsl");
    poses::load_shader(app);
    load_internal_asset!(app, RECEIVE_SHADER, "receive.wgsl", Shader::from_wgsl);
    // It edits one shader, once, before the assets' events go out.
    app.init_resource::<Lighting>().add_systems(Update, (add_hooks, warn_of_no_hooks).chain().ambiguous_with_all());

    let render_app = app.sub_app_mut(RenderApp);
    shaders::install(render_app);
    let in_use = any_with_component::<ViewShadows>;
    render_app
        // It takes the whole world, but only to add things of its own.
        .add_systems(RenderStartup, init.ambiguous_with_all())
        .add_systems(ExtractSchedule, extract.in_set(WantShaders))
        .add_systems(
            Render,
            (
                twins::swap.after(RenderSystems::PrepareViews).after(Restyling).before(RenderSystems::Queue),
                // Others who queue meshes add their own, and find either pipeline as good.
                twins::swap_back.in_set(RenderSystems::QueueMeshes).after(queue_material_meshes).ambiguous_with_all(),
                (atlas::prepare, bindings::prepare).chain_ignore_deferred().in_set(RenderSystems::PrepareBindGroups),
            )
                .run_if(in_use),
        )
        .add_systems(
            Core3d,
            atlas::draw.run_if(in_use).after(Core3dSystems::Prepass).before(Core3dSystems::MainPass).in_set(Passes),
        );
}

fn warn_of_no_hooks(lighting: Res<Lighting>, lights: Query<(), With<PlanarShadowLight>>) {
    if lighting.has_refused && !lights.is_empty() {
        warn_once!(
            "Bevy's `pbr_functions.wgsl` has been replaced, so planar shadows darken other lights and fog too; keep \
             Bevy's own, or use shadow maps."
        );
    }
}

/// What a lost device held is dropped too.
fn init(world: &mut World, views: &mut QueryState<Entity, With<ViewShadows>>) {
    world.insert_resource(Pipelines::new(world.resource()));
    world.insert_resource(SpecializedRenderPipelines::<Pipelines>::default());
    world.insert_resource(SpecializedMeshPipelines::<Pipelines>::default());
    world.insert_resource(Twins::default());
    world.insert_resource(Channels::default());
    for view in Vec::from_iter(views.iter(world)) {
        world.entity_mut(view).remove_with_requires::<ViewShadows>();
    }
}

fn extract(
    mut commands: Commands,
    (mut main_world, mut shaders, mut twins): (ResMut<MainWorld>, ResMut<Shaders>, ResMut<Twins>),
    mut views: Query<&mut ViewShadows>,
    mut cameras: Local<Option<QueryState<(&RenderEntity, &mut ShadowList)>>>,
) {
    for (id, shader) in twins.unpublished.drain(..) {
        _ = main_world.resource_mut::<Assets<Shader>>().insert(id, shader);
    }
    views.iter_mut().for_each(|mut view| view.list.clear());
    for (view, mut list) in cameras.get_or_insert_with(|| main_world.query()).iter_mut(&mut main_world) {
        shaders.are_wanted = true;
        if let Ok(mut view) = views.get_mut(view.id()) {
            std::mem::swap(&mut view.list, &mut list);
        } else if let Ok(mut view) = commands.get_entity(view.id()) {
            view.insert(ViewShadows { list: std::mem::take(&mut list) });
        }
    }
}
