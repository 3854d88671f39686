//! Freezing, and the switches for what is drawn in the scene.

use bevy_egui::egui::{Slider, Ui};

use super::legend;
use crate::overlay::Overlay;

#[derive(Default)]
pub(in crate::overlay) struct Switches {
    pub frustum: bool,
    pub bounds: bool,
    pub ghosts: bool,
    pub occluders: bool,
    pub parts: bool,
    pub receivers: bool,
    pub cells: bool,
    pub cell_depth: u32,
    pub planes: bool,
    pub plane_depth: u32,
}

impl Switches {
    pub fn need_marks(&self) -> bool {
        self.bounds || self.ghosts
    }
}

pub(super) fn ui(overlay: &mut Overlay, ui: &mut Ui) {
    let mut is_frozen = overlay.is_frozen();
    ui.checkbox(&mut is_frozen, "Freeze the culling view, and fly out of it");
    overlay.set_frozen(is_frozen);
    ui.separator();

    let switches = &mut overlay.switches;
    ui.checkbox(&mut switches.frustum, "The frustum");
    ui.checkbox(&mut switches.bounds, "Props' bounds, by verdict");
    ui.indent("legend", legend);
    ui.checkbox(&mut switches.ghosts, "Hidden props, as ghosts");
    ui.checkbox(&mut switches.occluders, "The polygons and rims that were painted");
    ui.checkbox(&mut switches.parts, "The level's drawn parts, by colour");
    ui.checkbox(&mut switches.receivers, "The planes that receive planar shadows");
    for (switch, depth, name, deepest) in [
        (&mut switches.cells, &mut switches.cell_depth, "Octree cells at depth", 12),
        (&mut switches.planes, &mut switches.plane_depth, "Meshes' BSP planes at depth", 24),
    ] {
        ui.horizontal(|ui| {
            ui.checkbox(switch, name);
            *switch |= ui.add(Slider::new(depth, 0..=deepest)).changed();
        });
    }
    if overlay.census.unmarked > 0 && switches.need_marks() {
        ui.weak("Only the nearest are drawn.");
    }
}
