//! An app that draws off screen.

use std::any::TypeId;
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::time::Duration;

use bevy::app::{PluginsState, TerminalCtrlCHandlerPlugin};
use bevy::camera::RenderTarget;
use bevy::camera::visibility::VisibleEntities;
use bevy::core_pipeline::tonemapping::Tonemapping;
use bevy::log::{Level, LogPlugin};
use bevy::prelude::*;
use bevy::render::RenderPlugin;
use bevy::render::pipelined_rendering::PipelinedRenderingPlugin;
use bevy::render::render_resource::TextureFormat;
use bevy::render::view::screenshot::{Screenshot, ScreenshotCaptured};
use bevy::time::TimeUpdateStrategy;
use bevy::window::ExitCondition;
use bevy_sightline::prelude::*;
use image::RgbImage;

#[derive(Deref, DerefMut)]
pub struct Game {
    #[deref]
    app: App,
    /// Where its assets are.
    pub folder: PathBuf,
    pub is_ours: bool,
}

pub struct Shot {
    pub picture: RgbImage,
    /// How many the camera listed.
    pub meshes: usize,
}

impl Game {
    pub fn new(is_ours: bool, folder: &Path) -> Self {
        static LOGGER: std::sync::Once = std::sync::Once::new();
        let mut app = App::new();
        LOGGER.call_once(|| _ = app.add_plugins(LogPlugin { level: Level::WARN, ..default() }));
        let plugins = DefaultPlugins
            .set(AssetPlugin { file_path: folder.display().to_string(), ..default() })
            .set(WindowPlugin { primary_window: None, exit_condition: ExitCondition::DontExit, ..default() })
            .set(RenderPlugin { synchronous_pipeline_compilation: true, ..default() })
            .disable::<LogPlugin>()
            .disable::<TerminalCtrlCHandlerPlugin>()
            .disable::<PipelinedRenderingPlugin>();
        app.add_plugins(plugins).insert_resource(TimeUpdateStrategy::ManualDuration(Duration::from_secs(1) / 60));
        if is_ours {
            app.add_plugins(SightlinePlugins::default());
        }
        Self { app, folder: folder.into(), is_ours }
    }

    /// Call it once the plugins are added. Returns a camera, under a sun.
    pub fn start(&mut self, eye: Vec3, target: Vec3) -> Entity {
        while self.plugins_state() == PluginsState::Adding {
            std::thread::yield_now();
        }
        self.finish();
        self.cleanup();
        self.insert_resource(bevy::light::DirectionalLightShadowMap { size: 512 });
        let world = self.world_mut();
        let sun = DirectionalLight { illuminance: 2500.0, shadow_maps_enabled: true, ..default() };
        world.spawn((sun, Transform::from_xyz(2.0, 5.0, 3.0).looking_at(Vec3::ZERO, Vec3::Y)));
        let image: Handle<Image> =
            world.add_asset(Image::new_target_texture(480, 270, TextureFormat::Rgba8UnormSrgb, None));
        let pose = Transform::from_translation(eye).looking_at(target, Vec3::Y);
        world.spawn((Camera3d::default(), RenderTarget::from(image), Tonemapping::None, pose)).id()
    }

    pub fn block(&mut self, center: Vec3, size: Vec3, hue: f32) -> EntityWorldMut<'_> {
        let world = self.world_mut();
        let mesh = Mesh3d(world.add_asset(Cuboid::from_size(size)));
        let material = MeshMaterial3d::<StandardMaterial>(world.add_asset(Color::hsl(hue, 0.5, 0.6)));
        world.spawn((mesh, material, Transform::from_translation(center)))
    }

    pub fn updates(&mut self, count: usize) {
        (0..count).for_each(|_| self.update());
    }

    /// Updates until every level is built.
    pub fn settle(&mut self) {
        let mut unready = self.world_mut().query_filtered::<(), (With<StaticLevel>, Without<LevelReady>)>();
        while self.is_ours && unready.iter(self.world()).next().is_some() {
            self.update();
        }
        self.updates(5);
    }

    /// The picture of the next update. It always takes the same number of updates.
    pub fn shoot(&mut self, camera: Entity) -> Shot {
        let (sender, pictures) = mpsc::channel();
        let target =
            self.world().get::<RenderTarget>(camera).and_then(RenderTarget::as_image).expect("it has an image").clone();
        self.world_mut()
            .spawn(Screenshot::image(target))
            .observe(move |it: On<ScreenshotCaptured>| _ = sender.send(it.image.clone()));
        self.update();
        let meshes = self.world().get::<VisibleEntities>(camera).map_or(0, |it| it.len(TypeId::of::<Mesh3d>()));
        for _ in 0..5 {
            std::thread::sleep(Duration::from_millis(300));
            self.update();
        }
        let picture = pictures.try_recv().expect("the picture has come").try_into_dynamic().expect("it is RGBA");
        Shot { picture: picture.to_rgb8(), meshes }
    }
}
