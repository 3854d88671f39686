//! Lays out the tabs, the overlay's panels among them.

use bevy::camera::visibility::RenderLayers;
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy_egui::{EguiContexts, EguiGlobalSettings, EguiPrimaryContextPass, PrimaryEguiContext, egui};
use bevy_sightline::prelude::*;
use egui_dock::{DockArea, DockState, NodeIndex, TabViewer};

use crate::entities::EntityTabs;
use crate::view::ViewTabs;

#[derive(Clone, Copy)]
enum Tab {
    Game,
    Free,
    Entities,
    Selection,
    Panel(OverlayPanel),
}

#[derive(Resource)]
struct Dock(DockState<Tab>);

#[derive(SystemParam)]
struct Tabs<'w, 's> {
    overlay: ResMut<'w, Overlay>,
    views: ViewTabs<'w, 's>,
    entities: EntityTabs<'w, 's>,
}

pub fn plugin(app: &mut App) {
    // The views draw into images, so egui needs a camera of its own for the window.
    app.world_mut().resource_mut::<EguiGlobalSettings>().auto_create_primary_context = false;
    let last = || Camera { order: 1, clear_color: Color::BLACK.into(), ..default() };
    let camera = move || (Camera2d, last(), Msaa::Off, RenderLayers::none(), PrimaryEguiContext);
    app.insert_resource(Dock(layout()))
        .add_systems(Startup, move |mut commands: Commands| _ = commands.spawn(camera()))
        .add_systems(EguiPrimaryContextPass, show);
}

fn layout() -> DockState<Tab> {
    use OverlayPanel::*;
    let panels = |panels: &[OverlayPanel]| panels.iter().copied().map(Tab::Panel).collect();
    let mut dock = DockState::new(vec![Tab::Game]);
    let tree = dock.main_surface_mut();
    let [middle, left] = tree.split_left(NodeIndex::root(), 0.15, vec![Tab::Entities]);
    tree.split_below(left, 0.68, vec![Tab::Selection]);
    let [top, bottom] = tree.split_below(middle, 0.5, panels(&[Funnel, Scene]));
    tree.split_right(top, 0.5, vec![Tab::Free]);
    let [_, right] = tree.split_right(bottom, 0.38, panels(&[Buffer, Map, Glass]));
    tree.split_right(right, 0.54, panels(&[Why, Audit]));
    dock
}

fn show(mut contexts: EguiContexts, mut dock: ResMut<Dock>, mut tabs: Tabs) {
    let Ok(context) = contexts.ctx_mut() else { return };
    context.all_styles_mut(|style| style.visuals.override_text_color = Some(egui::Color32::from_gray(220)));
    let screen = egui::UiBuilder::new().layer_id(egui::LayerId::background()).max_rect(context.viewport_rect());
    DockArea::new(&mut dock.0)
        .show_leaf_close_all_buttons(false)
        .show_leaf_collapse_buttons(false)
        .show_inside(&mut egui::Ui::new(context.clone(), "editor".into(), screen), &mut tabs);
}

impl Tab {
    fn name(self) -> &'static str {
        match self {
            Self::Game => "Game",
            Self::Free => "Free view",
            Self::Entities => "Entities",
            Self::Selection => "Selection",
            Self::Panel(panel) => panel.name(),
        }
    }
}

impl TabViewer for Tabs<'_, '_> {
    type Tab = Tab;

    fn id(&mut self, tab: &mut Tab) -> egui::Id {
        tab.name().into()
    }

    fn title(&mut self, tab: &mut Tab) -> egui::WidgetText {
        tab.name().into()
    }

    fn ui(&mut self, ui: &mut egui::Ui, tab: &mut Tab) {
        match *tab {
            Tab::Game => self.views.show(ui, self.views.views.game, &mut self.overlay),
            Tab::Free => self.views.show(ui, self.views.views.free, &mut self.overlay),
            Tab::Entities => self.entities.list(ui, &mut self.overlay),
            Tab::Selection => self.entities.inspect(ui, self.overlay.selected()),
            Tab::Panel(panel) => _ = ui.add(self.overlay.widget(panel)),
        }
    }

    fn is_closeable(&self, _: &Tab) -> bool {
        false
    }

    fn scroll_bars(&self, tab: &Tab) -> [bool; 2] {
        [false, matches!(tab, Tab::Selection | Tab::Panel(_))]
    }
}
