//! The overlay's glass panel, read from the shapes that egui makes of it.

use bevy::prelude::*;
use bevy_egui::egui;
use bevy_sightline::prelude::*;

use crate::support::Game;
use crate::support::glass::{Pane, Rays};

const SIZE: UVec2 = uvec2(768, 432);
const EYE: Vec3 = vec3(0.0, 0.0, 5.0);

struct Panel {
    game: Game,
    context: egui::Context,
    camera: Entity,
    panes: Vec<Pane>,
    texts: Vec<String>,
    /// The heat map, and where it is drawn.
    map: Option<(egui::ColorImage, egui::Rect)>,
}

impl Panel {
    /// Three panes, 4, 5 and 6 from the eye, that overlap in the middle of the picture.
    fn new() -> Self {
        let overlay = SightlineOverlayPlugin::default().with_window(false);
        let mut game = Game::with(None, |app| _ = app.add_plugins((SightlinePlugins::default(), overlay)));
        let camera = game.camera(SIZE, EYE, Vec3::ZERO);
        let places = [("middle", Vec3::ZERO), ("far", vec3(0.7, 0.5, -1.0)), ("near", vec3(-0.6, -0.3, 1.0))];
        let panes = places.map(|(name, at)| {
            let pane = Pane::new(at, Vec3::ZERO, 120.0, 0.4);
            let entity = pane.spawn(&mut game);
            game.insert(entity, Name::new(name));
            pane
        });
        let mut panel = Self { game, context: default(), camera, panes: panes.into(), texts: Vec::new(), map: None };
        panel.overlay().set_camera(camera);
        panel.overlay().set_open(true);
        panel
    }

    fn overlay(&mut self) -> Mut<'_, Overlay> {
        self.game.world_mut().resource_mut()
    }

    /// Shows the panel for a few frames, with egui's pointer at `pointer`.
    fn show(&mut self, pointer: Option<egui::Pos2>) {
        for _ in 0..4 {
            self.game.update();
            let events = vec![pointer.map_or(egui::Event::PointerGone, egui::Event::PointerMoved)];
            let screen_rect = Some(egui::Rect::from_min_size(egui::Pos2::ZERO, egui::vec2(380.0, 700.0)));
            let mut overlay = self.game.world_mut().resource_mut::<Overlay>();
            let input = egui::RawInput { events, screen_rect, ..default() };
            let mut output = self.context.run_ui(input, |ui| _ = ui.add(overlay.widget(OverlayPanel::Glass)));
            self.texts.clear();
            for clipped in &output.shapes {
                match &clipped.shape {
                    egui::Shape::Text(text) => self.texts.push(text.galley.text().to_owned()),
                    egui::Shape::Rect(shape) if shape.brush.is_some() => {
                        let changes = &output.textures_delta.set[&shape.fill_texture_id()];
                        let egui::ImageData::Color(image) = &changes.last().expect("the map is set").image;
                        self.map = Some(((**image).clone(), shape.rect));
                    }
                    _ => {}
                }
            }
            output.textures_delta.clear();
        }
    }

    fn says(&self, words: &str) -> bool {
        self.texts.iter().any(|text| text.contains(words))
    }

    fn rows(&self) -> Vec<String> {
        let cells: Vec<_> = self.texts.iter().skip_while(|text| *text != "Mesh").skip(1).cloned().collect();
        let without_id = |row: String| row.split(" (").next().into_iter().chain(row.split(')').nth(1)).collect();
        cells.chunks_exact(4).map(|row| without_id(row.join(" "))).collect()
    }
}

#[test]
fn the_list_runs_front_to_back_with_either_back_end() {
    let mut panel = Panel::new();
    panel.show(None);
    assert!(panel.says("has no ABuffer"), "{:?}", panel.texts);

    let wall = panel.game.wall(vec3(0.0, 0.0, -0.5), vec3(0.5, 0.5, 0.1));
    panel.game.insert(wall, Name::new("pillar"));
    panel.game.settle();
    for (settings, backend) in [(ABuffer::default(), "GPU back end"), (ABuffer::software(), "Software back end")] {
        panel.game.insert(panel.camera, settings);
        panel.overlay().set_cursor(Some(SIZE.as_vec2() / 2.0));
        panel.show(None);
        assert!(panel.says(backend) && panel.says("3 at most, of 12 allowed"), "{:?}", panel.texts);
        assert_eq!(panel.rows(), ["4.00 m 40% 100% near", "5.00 m 40% 100% middle", "6.00 m 40% 100% far, hidden"]);
        assert!(panel.says(&format!("behind pillar ({wall}), at 5.45 m")), "{:?}", panel.texts);

        panel.overlay().set_cursor(Some(vec2(3.0, 4.0)));
        panel.show(None);
        assert!(panel.says("No glass at pixel 3, 4"), "{:?}", panel.texts);
    }
}

#[test]
fn the_heat_map_counts_as_rays_do_and_lists_what_is_hovered() {
    let mut panel = Panel::new();
    panel.game.insert(panel.camera, ABuffer::default().with_layers(2));
    panel.show(None);
    let (image, rect) = panel.map.clone().expect("there is a heat map");
    let rays = Rays::new(&panel.game, panel.camera, &panel.panes);
    let scale = SIZE.x as f32 / image.width() as f32;
    let mut colors = [const { Vec::new() }; 4];
    for (index, &color) in image.pixels.iter().enumerate() {
        let pixel = vec2((index % image.width()) as f32, (index / image.width()) as f32);
        let hits = [Vec2::ZERO, Vec2::X, Vec2::Y, Vec2::ONE].map(|corner| rays.trace((pixel + corner) * scale));
        if hits.iter().all(|other| *other == hits[0]) && !colors[hits[0].len()].contains(&color) {
            colors[hits[0].len()].push(color);
        }
    }
    assert!(colors.iter().all(|colors| colors.len() == 1), "each count has one colour: {colors:?}");
    assert!((1..4).all(|count| !colors[..count].contains(&colors[count])), "{colors:?}");
    assert_eq!(panel.rows()[2], "6.00 m 40% 100% far, over the limit");

    // The pointer on the map wins over a cursor that is left in the scene.
    panel.overlay().set_cursor(Some(Vec2::ZERO));
    panel.show(Some(rect.lerp_inside([0.35, 0.7])));
    assert!(matches!(&panel.rows()[..], [row] if row.ends_with("near")), "{:?}", panel.texts);
}

#[test]
fn any_material_is_listed_and_a_mesh_that_cannot_be_read_is_counted() {
    let mut panel = Panel::new();
    let coated = StandardMaterial { clearcoat: 1.0, unlit: false, ..panel.panes[0].material() };
    panel.game.mesh(Rectangle::default(), coated.clone(), Transform::from_xyz(0.0, 0.0, 2.0));
    panel.game.mesh(Segment3d::new(Vec3::ZERO, Vec3::X), coated, Transform::IDENTITY);
    for settings in [ABuffer::default(), ABuffer::software()] {
        panel.game.insert(panel.camera, settings);
        panel.show(None);
        assert!(panel.rows().len() == 4 && panel.says("not shown: 1"), "{:?}", panel.texts);
    }
}
