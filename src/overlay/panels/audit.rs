//! A check of one frame by brute force.

use bevy::prelude::*;
use bevy_egui::egui::{self, Ui};

use super::{ink, label};
use crate::explain::{Explainer, Finding, Verdict};
use crate::overlay::Overlay;

/// The most entities that are named in each list.
const MOST_ROWS: usize = 500;

#[derive(Default)]
pub(in crate::overlay) struct Auditor {
    /// Whether the user has asked for another. The first needs no asking.
    is_due: bool,
    report: Option<Result<Report, String>>,
}

struct Report {
    summary: String,
    /// The wrongly hidden, the wastefully kept, and the occluders that were too small: how many, and the first of them.
    lists: [(usize, Vec<(Entity, String)>); 3],
}

pub(in crate::overlay) fn gather(mut overlay: ResMut<Overlay>, explainer: Explainer, names: Query<&Name>) {
    let Some(camera) = overlay.camera.filter(|_| overlay.audit.is_due) else { return };
    let list = |findings: &[Finding], figure: fn(&Finding) -> String| {
        let row =
            |it: &Finding| (it.entity, format!("{}: {}", label(it.entity, names.get(it.entity).ok()), figure(it)));
        (findings.len(), findings.iter().take(MOST_ROWS).map(row).collect())
    };
    let report = explainer.audit(camera).map_err(|error| error.to_string()).map(|audit| Report {
        summary: format!("{} meshes were kept, and {} show.", audit.kept, audit.showing),
        lists: [
            list(&audit.wrongly_hidden, |it| format!("{} pixels", it.pixels)),
            list(&audit.wasteful, |it| format!("{} triangles", it.triangles)),
            list(&audit.too_small, |it| format!("{} triangles", it.triangles)),
        ],
    });
    overlay.audit = Auditor { is_due: false, report: Some(report) };
}

pub(super) fn ui(overlay: &mut Overlay, ui: &mut Ui) {
    let (auditor, mut selected) = (&mut overlay.audit, overlay.selected);
    ui.horizontal(|ui| {
        auditor.is_due |= ui.button("Audit this frame").clicked() || auditor.report.is_none();
        ui.weak("It draws every triangle on the CPU.");
    });
    match &auditor.report {
        None => {}
        Some(Err(error)) => _ = ui.colored_label(ink(Verdict::Occluded), error),
        Some(Ok(Report { summary, lists })) => {
            ui.label(summary);
            for ((count, rows), title) in lists.iter().zip([
                "Wrongly hidden",
                "Kept without a pixel, the dearest first",
                "Occluders too small on screen to be worth painting",
            ]) {
                ui.separator();
                ui.strong(format!("{title}: {}", if *count == 0 { "none".into() } else { count.to_string() }));
                let list = egui::ScrollArea::vertical().id_salt(title).max_height(200.0).auto_shrink([false, true]);
                list.show_rows(ui, ui.spacing().interact_size.y, rows.len(), |ui, in_view| {
                    rows[in_view]
                        .iter()
                        .for_each(|(entity, row)| _ = ui.selectable_value(&mut selected, Some(*entity), row));
                });
            }
        }
    }
    overlay.select(selected);
}
