//! The panels. Each file holds one's data, the system that gathers it, and its widget.

pub(super) mod audit;
pub(super) mod buffer;
pub(super) mod funnel;
pub(super) mod glass;
pub(super) mod map;
pub(super) mod scene;
pub(super) mod why;

use bevy::prelude::*;
use bevy_egui::egui::{self, Color32, Ui};

use super::Overlay;
use crate::explain::Verdict;

/// A part of the overlay, for [`Overlay::widget`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum OverlayPanel {
    /// What each stage removed, its time and its switch.
    #[default]
    Funnel,
    /// Freezing, and what is drawn in the scene.
    Scene,
    /// The occlusion buffer as a picture.
    Buffer,
    /// The level and the verdicts from above.
    Map,
    /// Why an entity is drawn or not.
    Why,
    /// A check of the frame by brute force.
    Audit,
    /// The A-buffer's layers.
    Glass,
}

impl OverlayPanel {
    /// Every panel.
    pub const ALL: &[Self] = &[Self::Funnel, Self::Scene, Self::Buffer, Self::Map, Self::Why, Self::Audit, Self::Glass];

    /// A title for its tab.
    pub fn name(self) -> &'static str {
        match self {
            Self::Funnel => "Funnel",
            Self::Scene => "Scene",
            Self::Buffer => "Buffer",
            Self::Map => "Map",
            Self::Why => "Why?",
            Self::Audit => "Audit",
            Self::Glass => "Glass",
        }
    }

    pub(super) fn ui(self, overlay: &mut Overlay, ui: &mut Ui) {
        match self {
            _ if overlay.camera.is_none() => _ = ui.label("There is no active Camera3d."),
            Self::Funnel => funnel::ui(overlay, ui),
            Self::Scene => scene::ui(overlay, ui),
            Self::Buffer => overlay.buffer.ui(ui),
            Self::Map => map::ui(overlay, ui),
            Self::Why => why::ui(overlay, ui),
            Self::Audit => audit::ui(overlay, ui),
            Self::Glass => overlay.glass.ui(ui),
        }
    }
}

/// How lists name an entity.
pub(super) fn label(entity: Entity, name: Option<&Name>) -> String {
    format!("{} ({entity})", name.map_or("unnamed", Name::as_str))
}

pub(super) fn color(verdict: Verdict) -> Color {
    let [red, green, blue, _] = ink(verdict).to_array();
    Color::srgb_u8(red, green, blue)
}

/// Blue and orange-red, which the colour-blind can tell apart.
fn ink(verdict: Verdict) -> Color32 {
    match verdict {
        Verdict::Kept | Verdict::Occluder => Color32::from_rgb(70, 200, 235),
        Verdict::Occluded => Color32::from_rgb(255, 105, 70),
        _ => Color32::from_gray(140),
    }
}

fn swatch(ui: &mut Ui, color: Color32) {
    let (rect, _) = ui.allocate_exact_size(egui::Vec2::splat(10.0), egui::Sense::hover());
    ui.painter().rect_filled(rect, 2.0, color);
}

fn legend(ui: &mut Ui) {
    ui.horizontal_wrapped(|ui| {
        let verdicts = [Verdict::Kept, Verdict::Occluded, Verdict::OutsideFrustum];
        for (verdict, name) in verdicts.into_iter().zip(["drawn", "occluded", "outside the frustum"]) {
            swatch(ui, ink(verdict));
            ui.label(name);
        }
    });
}
