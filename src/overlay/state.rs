//! What the overlay shows, and what its user has chosen.

use bevy::camera::RenderTarget;
use bevy::camera::visibility::RenderLayers;
use bevy::prelude::*;
use bevy_egui::egui;

use super::OverlayPanel;
use super::census::Census;
use super::freeze::Freeze;
use super::panels::{audit, buffer, funnel, glass, label, map, scene, why};
use crate::culling::ViewCuller;
use crate::explain::Explanation;

/// Controls the overlay, and makes its panels.
#[derive(Resource, Default)]
pub struct Overlay {
    is_open: bool,
    /// The window's tab.
    pub(super) panel: OverlayPanel,
    /// A bit for each panel that was drawn in this update.
    shown: u32,
    /// Whether it has just been in use, and so may have things to clear away.
    pub(super) was_active: bool,
    pub(super) camera: Option<Entity>,
    pub(super) cameras: Vec<(Entity, String)>,
    pub(super) wants_freeze: bool,
    pub(super) freeze: Option<Freeze>,
    pub(super) selected: Option<Entity>,
    pub(super) pick: Option<Ray3d>,
    pub(super) cursor: Option<Vec2>,
    pub(super) census: Census,
    pub(super) funnel: funnel::Funnels,
    pub(super) switches: scene::Switches,
    pub(super) buffer: buffer::BufferPicture,
    pub(super) map: map::Map,
    pub(super) why: why::Why,
    pub(super) audit: audit::Auditor,
    pub(super) glass: glass::Glass,
}

impl Overlay {
    /// Whether its window is open.
    pub fn is_open(&self) -> bool {
        self.is_open
    }

    /// Opens or closes the window. Closing it ends a freeze.
    pub fn set_open(&mut self, is_open: bool) {
        self.is_open = is_open;
        if !is_open {
            self.set_frozen(false);
        }
    }

    /// Chooses the window's tab.
    pub fn set_panel(&mut self, panel: OverlayPanel) {
        self.panel = panel;
    }

    /// Whether the camera goes on culling from where it was.
    pub fn is_frozen(&self) -> bool {
        self.wants_freeze
    }

    /// Freezes or thaws the culling view. While it is frozen the picture is drawn from a pose that the
    /// user flies, and the game's own systems still see the camera where the game puts it.
    pub fn set_frozen(&mut self, is_frozen: bool) {
        if std::mem::replace(&mut self.wants_freeze, is_frozen) != is_frozen {
            self.show_culling(is_frozen);
        }
    }

    /// Draws the frustum, bounds coloured by their verdicts, and ghosts of hidden things, while a panel is on show.
    pub fn show_culling(&mut self, shows: bool) {
        (self.switches.frustum, self.switches.bounds, self.switches.ghosts) = (shows, shows, shows);
    }

    /// The camera that it speaks of. It chooses one when it is first used.
    pub fn camera(&self) -> Option<Entity> {
        self.camera
    }

    /// Chooses a `Camera3d`.
    pub fn set_camera(&mut self, camera: Entity) {
        self.camera = Some(camera);
    }

    /// The entity that it explains.
    pub fn selected(&self) -> Option<Entity> {
        self.selected
    }

    /// Chooses the entity to explain.
    pub fn select(&mut self, entity: Option<Entity>) {
        if std::mem::replace(&mut self.selected, entity) != entity {
            self.why.answer = None;
        }
    }

    /// Selects the mesh that a ray meets, at the end of this update. While ghosts or bounds are drawn,
    /// a prop comes before the walls in front of it. The same ray again takes the next mesh along.
    pub fn pick(&mut self, ray: Ray3d) {
        self.pick = Some(ray);
    }

    /// Sets the pixel whose fragments are listed, in physical pixels of the camera's viewport.
    pub fn set_cursor(&mut self, cursor: Option<Vec2>) {
        self.cursor = cursor;
    }

    /// Why the camera kept or dropped the selected entity.
    pub fn explanation(&self) -> Option<&Explanation> {
        self.why.answer.as_ref().map(|answer| &answer.visibility)
    }

    /// A panel, to add to any `egui::Ui`. Its figures are gathered only while it is drawn.
    pub fn widget(&mut self, panel: OverlayPanel) -> impl egui::Widget + '_ {
        move |ui: &mut egui::Ui| {
            self.shown |= 1 << panel as u32;
            ui.push_id(panel, |ui| ui.vertical(|ui| panel.ui(self, ui))).response
        }
    }

    pub(super) fn is_shown(&self, panel: OverlayPanel) -> bool {
        self.shown >> panel as u32 & 1 != 0
    }

    pub(super) fn is_active(&self) -> bool {
        self.is_open || self.wants_freeze || self.shown != 0 || self.pick.is_some()
    }
}

/// Keeps the chosen camera while it lasts, and otherwise takes the one that most looks like the player's.
pub(super) fn choose_camera(
    mut overlay: ResMut<Overlay>,
    cameras: Query<(Entity, &Camera, &RenderTarget, Option<&RenderLayers>, Option<&Name>), With<ViewCuller>>,
) {
    let active = || cameras.iter().filter(|(_, camera, ..)| camera.is_active);
    overlay.cameras = active().map(|(entity, .., name)| (entity, label(entity, name))).collect();
    overlay.cameras.sort_unstable();
    if !overlay.camera.is_some_and(|chosen| active().any(|(entity, ..)| entity == chosen)) {
        let likeliest = active().min_by_key(|&(entity, camera, target, layers, _)| {
            (layers == Some(&RenderLayers::none()), !matches!(target, RenderTarget::Window(_)), camera.order, entity)
        });
        overlay.camera = likeliest.map(|(entity, ..)| entity);
    }
}

pub(super) fn end_frame(mut overlay: ResMut<Overlay>) {
    (overlay.was_active, overlay.shown) = (overlay.is_active(), 0);
}
