//! Lit scenes, drawn with planar shadows and with Bevy's shadow maps.

use bevy::camera::ShadowLodOrigin;
use bevy::light::{CascadeShadowConfigBuilder, NotShadowCaster, NotShadowReceiver};
use bevy::prelude::*;
use bevy_sightline::prelude::*;

use crate::support::{Game, Picture, looking, materials};

const SIZE: UVec2 = UVec2::new(320, 240);
/// The pixels over which a shadow map's edge may be blurred or moved.
const EDGE: u32 = 3;

#[derive(Deref, DerefMut)]
pub struct Scene {
    #[deref]
    game: Game,
    pub camera: Entity,
    pub lights: Vec<(Entity, PlanarShadowLight)>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    None,
    Maps,
    Planar,
}

impl Scene {
    pub fn new() -> Self {
        Self::of(Game::with(Some(default()), |app| {
            _ = app.add_plugins((SightlinePlugins::default(), materials::plugin))
        }))
    }

    pub fn of(mut game: Game) -> Self {
        let camera = game.camera(SIZE, vec3(0.5, 4.5, 6.0), Vec3::ZERO);
        game.insert(camera, ShadowLodOrigin);
        Self { game, camera, lights: Vec::new() }
    }

    /// Neither method has it cast, nor a caster receive.
    pub fn receive(&mut self, mesh: Entity) -> Entity {
        self.insert(mesh, (PlanarShadowReceiver::default(), NotShadowCaster))
    }

    pub fn floor(&mut self, material: impl Into<StandardMaterial>) -> Entity {
        let floor = self.mesh(Plane3d::default().mesh().size(100.0, 100.0), material.into(), Transform::IDENTITY);
        self.receive(floor)
    }

    pub fn caster(&mut self, center: Vec3, size: Vec3) -> Entity {
        let block = self.mesh(Cuboid::from_size(size), Color::srgb(0.8, 0.2, 0.1), Transform::from_translation(center));
        self.insert(block, (PlanarShadowCaster::default(), NotShadowReceiver))
    }

    pub fn light(&mut self, light: impl Bundle, from: Vec3) -> Entity {
        let light = self.spawn((light, looking(from, Vec3::ZERO)));
        self.lights.push((light, default()));
        light
    }

    pub fn sun(&mut self, illuminance: f32, from: Vec3) -> Entity {
        let cascades = CascadeShadowConfigBuilder { num_cascades: 1, maximum_distance: 16.0, ..default() };
        // No receiver casts, so the maps need no bias, which would move their shadows.
        self.light((DirectionalLight { illuminance, shadow_normal_bias: 0.0, ..default() }, cascades.build()), from)
    }

    pub fn draw(&mut self, method: Method) -> Picture {
        let has_maps = method == Method::Maps;
        for (light, settings) in self.lights.clone() {
            self.set(light, (method == Method::Planar).then_some(settings));
            let mut light = self.entity(light);
            light.get_mut::<DirectionalLight>().into_iter().for_each(|mut it| it.shadow_maps_enabled = has_maps);
            light.get_mut::<PointLight>().into_iter().for_each(|mut it| it.shadow_maps_enabled = has_maps);
            light.get_mut::<SpotLight>().into_iter().for_each(|mut it| it.shadow_maps_enabled = has_maps);
        }
        self.game.settled_picture(self.camera)
    }

    pub fn color_at(&self, picture: &Picture, point: Vec3) -> [u8; 3] {
        let pixel = self.get::<Camera>(self.camera).world_to_viewport(self.get(self.camera), point).unwrap();
        picture[pixel.as_uvec2().into()].0
    }

    /// How much darker a method makes a point.
    pub fn darkening(&mut self, method: Method, point: Vec3) -> u8 {
        let [without, with] = [Method::None, method].map(|method| self.draw(method));
        gap(self.color_at(&without, point), self.color_at(&with, point))
    }

    /// Checks that the two are within 12 away from edges, and returns how many of those pixels are in shadow.
    #[track_caller]
    pub fn compare(&mut self, name: &str) -> usize {
        let [none, maps, ours] = [Method::None, Method::Maps, Method::Planar].map(|method| self.draw(method));
        let shade = |at: (u32, u32)| gap(none[at].0, maps[at].0);
        let is_smooth = |&(x, y): &(u32, u32)| {
            let around = (y - EDGE..=y + EDGE).flat_map(|y| (x - EDGE..=x + EDGE).map(move |x| (x, y)));
            around
                .into_iter()
                .all(|near| shade(near).abs_diff(shade((x, y))) < 8 && gap(none[near].0, none[(x, y)].0) < 40)
        };
        let inner = (EDGE..ours.height() - EDGE).flat_map(|y| (EDGE..ours.width() - EDGE).map(move |x| (x, y)));
        let smooth = Vec::from_iter(inner.filter(is_smooth));
        let wrong = smooth.iter().filter(|&&at| gap(ours[at].0, maps[at].0) > 12).count();
        let paths = [ours.keep(name), maps.keep(&format!("{name}-maps"))];
        assert!(wrong == 0 && smooth.len() > 20_000, "{wrong} of {} pixels differ; see {paths:?}", smooth.len());
        smooth.into_iter().filter(|&at| shade(at) > 12).count()
    }

    #[track_caller]
    pub fn assert_like_maps(&mut self, name: &str) {
        let shaded = self.compare(name);
        assert!(shaded > 100, "only {shaded} pixels of {name} are in shadow");
    }
}

/// The most that any channel differs.
pub fn gap(one: [u8; 3], other: [u8; 3]) -> u8 {
    one.into_iter().zip(other).map(|(one, other)| one.abs_diff(other)).fold(0, u8::max)
}
