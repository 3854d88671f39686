//! One sentence on the selected entity, and a search by name.

use std::ops::Range;

use bevy::prelude::*;
use bevy_egui::egui::{self, Ui};

use super::{ink, label, swatch};
use crate::explain::{Explainer, Explanation, Verdict};
use crate::overlay::Overlay;
use crate::overlay::ghosts::Ghost;
use crate::sight::Sight;

/// The search is run again after this many updates, for entities that came or went.
const SEARCH_PERIOD: u32 = 30;
/// Rows are described this far beyond those in view, for scrolling.
const SPARE_ROWS: usize = 8;

#[derive(Default)]
pub(in crate::overlay) struct Why {
    pub answer: Option<Answer>,
    query: String,
    updates_to_search: u32,
    matches: Vec<Entity>,
    in_view: Range<usize>,
    /// The first row that is described, and the descriptions.
    rows: (usize, Vec<(String, Verdict)>),
}

pub(in crate::overlay) struct Answer {
    name: String,
    pub visibility: Explanation,
    occlusion: Option<Explanation>,
}

pub(in crate::overlay) fn explain(mut overlay: ResMut<Overlay>, explainer: Explainer, names: Query<&Name>) {
    overlay.why.answer = overlay.camera.zip(overlay.selected).and_then(|(camera, entity)| {
        Some(Answer {
            name: label(entity, names.get(entity).ok()),
            visibility: explainer.visibility(camera, entity).ok()?,
            occlusion: explainer.occlusion(entity).ok(),
        })
    });
}

type Listed = (Or<(With<Mesh3d>, With<PointLight>, With<SpotLight>, With<Children>)>, With<Visibility>);

pub(in crate::overlay) fn search(
    mut overlay: ResMut<Overlay>,
    entities: Query<(Entity, Option<&Name>), (Listed, Without<Ghost>)>,
    (explainer, sight): (Explainer, Sight),
) {
    let Some(camera) = overlay.camera else { return };
    let Why { query, updates_to_search, matches, in_view, rows, .. } = &mut overlay.why;
    if *updates_to_search == 0 {
        let query = query.trim().as_bytes();
        let has_query = |name: &Name| name.as_bytes().windows(query.len()).any(|part| part.eq_ignore_ascii_case(query));
        matches.clear();
        matches
            .extend(entities.iter().filter(|(_, name)| query.is_empty() || name.is_some_and(has_query)).map(|it| it.0));
        matches.sort_unstable_by_key(|entity| entity.index_u32());
        *updates_to_search = SEARCH_PERIOD;
    }
    *updates_to_search -= 1;

    let first = in_view.start.saturating_sub(SPARE_ROWS);
    let describe = |&entity: &Entity| {
        // To explain a kept mesh is to draw it, which is too dear for a list.
        let verdict = match sight.sees(camera, entity) {
            Ok(true) => Verdict::Kept,
            _ => explainer.visibility(camera, entity).map_or(Verdict::Excluded, |it| it.verdict),
        };
        (label(entity, entities.get(entity).ok().and_then(|(_, name)| name)), verdict)
    };
    *rows = (first, matches.iter().take(in_view.end + SPARE_ROWS).skip(first).map(describe).collect());
}

pub(super) fn ui(overlay: &mut Overlay, ui: &mut Ui) {
    let (why, mut selected) = (&mut overlay.why, overlay.selected);
    match &why.answer {
        Some(Answer { name, visibility, occlusion }) => {
            ui.label(egui::RichText::new(name).strong().size(15.0));
            ui.colored_label(ink(visibility.verdict), visibility.to_string());
            occlusion.iter().for_each(|occlusion| _ = ui.label(occlusion.to_string()));
            if let Some(cause) = visibility.cause.filter(|_| visibility.verdict == Verdict::Occluded)
                && ui.button("Select what hides it").clicked()
            {
                selected = Some(cause);
            }
        }
        None => _ = ui.label("Click an entity, or find it by name."),
    }
    ui.separator();

    ui.horizontal(|ui| {
        if ui.add(egui::TextEdit::singleline(&mut why.query).hint_text("Name").desired_width(200.0)).changed() {
            why.updates_to_search = 0;
        }
        ui.weak(format!("{} found", why.matches.len()));
    });
    let list = egui::ScrollArea::vertical().max_height(280.0).auto_shrink([false, true]);
    list.show_rows(ui, ui.spacing().interact_size.y, why.matches.len(), |ui, rows| {
        why.in_view = rows.clone();
        for row in rows {
            let described = row.checked_sub(why.rows.0).and_then(|row| why.rows.1.get(row));
            let (name, verdict) = described.map_or(("…", Verdict::Excluded), |(name, verdict)| (name, *verdict));
            ui.horizontal(|ui| {
                swatch(ui, ink(verdict));
                ui.selectable_value(&mut selected, Some(why.matches[row]), name);
            });
        }
    });
    overlay.select(selected);
}
