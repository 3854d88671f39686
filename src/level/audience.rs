//! Which cameras draw a surface opaque, and so have things hidden by it.

use std::ops::Range;

use bevy::camera::visibility::{RenderLayers, VisibilityRange};
use bevy::prelude::*;

use super::deferral::PrepassesItem;
use super::surface::SurfaceItem;

/// A GPU's rounding changes a distance by less than this share of it, and of its ends' coordinates.
const SLACK: f32 = 1e-6;

#[derive(Clone, PartialEq)]
pub(crate) struct Audience {
    pub(super) layers: RenderLayers,
    /// Whether the renderer has all that it takes to draw it.
    pub(super) is_ready: bool,
    is_deferred: bool,
    band: Option<Box<Band>>,
}

/// Where a `VisibilityRange` has a mesh drawn, with no fading.
#[derive(Clone, PartialEq)]
struct Band {
    /// Bevy lists it by its distance from one point.
    listed: (Vec3, Range<f32>),
    /// Its shader fades it by that from another.
    unfaded: Option<(Vec3, Range<f32>)>,
}

/// All of a camera that an [`Audience`] goes by.
#[derive(Clone, PartialEq)]
pub(crate) struct Viewpoint {
    layers: RenderLayers,
    draws_deferred: bool,
    /// `None` if it may draw nothing that has a `VisibilityRange`.
    eye: Option<Vec3>,
}

impl Viewpoint {
    pub fn new(layers: &RenderLayers, prepasses: &PrepassesItem, pose: Option<&GlobalTransform>) -> Self {
        let eye = pose.map(GlobalTransform::translation);
        Self { layers: layers.clone(), draws_deferred: prepasses.draw_deferred(), eye }
    }
}

impl Audience {
    pub(super) fn new(surface: &SurfaceItem, is_deferred: bool) -> Self {
        let band = surface.range.map(|range| Box::new(Band::new(surface, range)));
        Self { layers: surface.layers.cloned().unwrap_or_default(), is_ready: true, is_deferred, band }
    }

    pub fn includes(&self, viewpoint: &Viewpoint) -> bool {
        self.is_ready
            && self.layers.intersects(&viewpoint.layers)
            && (viewpoint.draws_deferred || !self.is_deferred)
            && self.band.as_ref().is_none_or(|band| viewpoint.eye.is_some_and(|eye| band.holds(eye)))
    }
}

impl Band {
    fn new(surface: &SurfaceItem, range: &VisibilityRange) -> Self {
        let (VisibilityRange { start_margin, end_margin, use_aabb }, origin) = (range, surface.transform.translation());
        let center = surface.aabb.filter(|_| *use_aabb).map(|it| surface.transform.transform_point(it.center.into()));
        Self {
            listed: (center.unwrap_or(origin), start_margin.start..end_margin.end),
            unfaded: (!range.is_abrupt()).then_some((origin, start_margin.end..end_margin.start)),
        }
    }

    fn holds(&self, eye: Vec3) -> bool {
        [&self.listed].into_iter().chain(&self.unfaded).all(|(point, distances)| {
            let (distance, slack) = (eye.distance(*point), SLACK * (eye.length() + point.length()));
            distances.contains(&(distance - slack).max(0.0)) && distances.contains(&(distance + slack))
        })
    }
}
