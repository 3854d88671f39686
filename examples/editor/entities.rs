//! Lists the entities, and moves the selected one.

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy_egui::egui::{self, Key};
use bevy_sightline::prelude::*;

use crate::common::monastery::Door;
use crate::view::{View, key_motion};

/// Of the keys that move the selection, in units a second.
const SPEED: f32 = 3.0;

/// The list's rows, kept so that a frame reads only those on screen.
#[derive(Resource, Default)]
struct Rows(Vec<Entity>);

type Listed = (Or<(With<Mesh3d>, With<PointLight>, With<SpotLight>)>, With<Name>);

pub fn plugin(app: &mut App) {
    let has_news = |added: Query<(), (Listed, Added<Name>)>| !added.is_empty();
    app.init_resource::<Rows>().add_systems(Update, find_rows.run_if(has_news));
}

fn find_rows(mut rows: ResMut<Rows>, listed: Query<Entity, Listed>) {
    rows.0 = listed.iter().collect();
    rows.0.sort_by_key(|entity| entity.index_u32());
}

#[derive(SystemParam)]
pub struct EntityTabs<'w, 's> {
    commands: Commands<'w, 's>,
    rows: Res<'w, Rows>,
    names: Query<'w, 's, NameOrEntity>,
    transforms: Query<'w, 's, &'static mut Transform, Without<View>>,
    parents: Query<'w, 's, &'static ChildOf>,
    levels: Query<'w, 's, (), With<StaticLevel>>,
}

impl EntityTabs<'_, '_> {
    pub fn list(&self, ui: &mut egui::Ui, overlay: &mut Overlay) {
        let height = ui.spacing().interact_size.y;
        egui::ScrollArea::vertical().auto_shrink(false).show_rows(ui, height, self.rows.0.len(), |ui, range| {
            for row in self.names.iter_many(&self.rows.0[range]) {
                let button = egui::Button::selectable(overlay.selected() == Some(row.entity), row.to_string());
                if ui.add(button.right_text(egui::RichText::new(row.entity.to_string()).weak()).truncate()).clicked() {
                    overlay.select(Some(row.entity));
                }
            }
        });
    }

    pub fn inspect(&mut self, ui: &mut egui::Ui, selected: Option<Entity>) {
        match selected.and_then(|entity| self.names.get(entity).ok().zip(self.transforms.get(entity).ok())) {
            Some((name, &before)) => {
                ui.strong(name.to_string());
                let after = edit(ui, before);
                if after != before {
                    self.place(name.entity, after);
                }
            }
            None => _ = ui.label("Click something in a view or in the list."),
        }
        ui.separator();
        ui.weak("Arrows, Page Up and Page Down move it. In a view, drag to look, and fly with WASD, Q and E.");
    }

    fn place(&mut self, entity: Entity, transform: Transform) {
        let Ok(mut current) = self.transforms.get_mut(entity) else { return };
        *current = transform;
        // A door would swing back to its hinge.
        self.commands.entity(entity).remove::<Door>();
        // A level rebuilds whenever a part moves, but an `Occluder` follows in the same frame.
        if self.parents.iter_ancestors(entity).any(|ancestor| self.levels.contains(ancestor)) {
            self.commands.entity(entity).insert_if_new(Occluder::default());
        }
    }
}

fn edit(ui: &mut egui::Ui, mut transform: Transform) -> Transform {
    egui::Grid::new("transform").show(ui, |ui| {
        for (label, value) in ["X", "Y", "Z"].into_iter().zip(transform.translation.as_mut()) {
            ui.label(label);
            ui.add(egui::DragValue::new(value).speed(0.05).fixed_decimals(2));
            ui.end_row();
        }
        let (mut yaw, pitch, roll) = transform.rotation.to_euler(EulerRot::YXZ);
        ui.label("Yaw");
        if ui.drag_angle(&mut yaw).changed() {
            transform.rotation = Quat::from_euler(EulerRot::YXZ, yaw, pitch, roll);
        }
    });
    let keys = [[Key::ArrowLeft, Key::ArrowRight], [Key::PageDown, Key::PageUp], [Key::ArrowUp, Key::ArrowDown]];
    transform.translation += SPEED * key_motion(ui, keys);
    transform
}
