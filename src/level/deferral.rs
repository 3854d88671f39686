//! Only a camera with a deferred prepass draws a deferred material, so only from it can one hide things.

use bevy::core_pipeline::prepass::{DeferredPrepass, DepthPrepass};
use bevy::ecs::query::QueryData;
use bevy::material::OpaqueRendererMethod;
use bevy::pbr::DefaultOpaqueRendererMethod;
use bevy::prelude::*;

/// Whether the default method has ever been deferred. The renderer reads the default only as it
/// prepares a material, so one may stay deferred after the default has changed back.
#[derive(Resource, Default, PartialEq)]
pub(super) struct DefersByDefault(pub bool);

pub(super) fn note_default(mut defers: ResMut<DefersByDefault>, default: Option<Res<DefaultOpaqueRendererMethod>>) {
    // Its field is private.
    let method = default.as_deref().and_then(|default| default.get_field::<OpaqueRendererMethod>(0));
    if method == Some(&OpaqueRendererMethod::Deferred) {
        defers.set_if_neq(DefersByDefault(true));
    }
}

/// A camera's prepasses.
#[derive(QueryData)]
pub(crate) struct Prepasses {
    deferred: Has<DeferredPrepass>,
    depth: Has<DepthPrepass>,
}

impl PrepassesItem<'_, '_> {
    pub fn draw_deferred(&self) -> bool {
        self.deferred && self.depth
    }
}
