use bevy_sightline_core::methods::{Acceleration, Material, Method, Options, Picture, Renderer, Scene};

use super::harness::fuzz;
use super::wild::Wild;
use crate::support::random::Random;

fn material(wild: &mut Wild) -> Material {
    Material::default()
        .with_color(wild.color())
        .with_sides(wild.rng.sides())
        .with_opacity(wild.between(0.0, 2.0))
        .with_reflectance(wild.between(-1.0, 1.0))
        .with_refractive_index(wild.between(0.5, 2.0))
}

fn scene(wild: &mut Wild) -> Scene {
    let mut scene = Scene::default();
    for object in wild.mesh().chunks(wild.rng.usize(4..200)) {
        scene.add(object.iter().copied(), material(wild));
    }
    // A sphere has thousands of facets, so few scenes get one.
    if wild.rng.u8(..16) == 0 {
        scene.add_sphere(wild.point(), wild.length(3.0), material(wild));
    }
    scene
}

fn options(wild: &mut Wild) -> Options {
    use Acceleration::{Grid, Hierarchy, None, Volumes};
    Options::default()
        .with_back_face_culling(wild.rng.bool())
        .with_tile(wild.rng.bool().then(|| wild.count(40) as u32))
        .with_acceleration(wild.rng.pick(&[None, Volumes, Hierarchy, Grid]))
        .with_threads(if wild.rng.u8(..8) == 0 { wild.count(3) } else { 1 })
        .with_shadows(wild.rng.bool())
        .with_bounces(wild.count(3) as u32)
}

#[test]
fn every_method() {
    for &method in Method::ALL {
        fuzz(method.name(), move |wild| {
            let (scene, mut picture, mut has_painted) = (scene(wild), Picture::default(), false);
            let last_id = scene.triangles().len() as u32;
            let mut renderer = Renderer::new(method, scene, options(wild)).expect("the scene is within the limits");
            for view in [wild.view(48), wild.view(16)] {
                renderer.draw(&view, &mut picture).expect("the view is within the limits");
                assert_eq!(picture.ids().len(), view.size().element_product() as usize);
                assert!(picture.ids().iter().all(|&id| id <= last_id));
                has_painted |= picture.ids().iter().any(|&id| id != picture.ids()[0]);
            }
            has_painted
        });
    }
}
