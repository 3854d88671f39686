use std::hint::black_box;
use std::sync::Arc;

use bevy_sightline_core::InstructionSet;
use bevy_sightline_core::abuffer::sort::{Bias, Glass, Part, Ranker, Shape, Sorter};
use bevy_sightline_core::abuffer::{BlendMode, Frame, Paint, Rasterizer, Surface, SurfacePoint};
use glam::{Affine3A, UVec2, Vec3};

use super::harness::fuzz;
use super::wild::Wild;
use crate::support::random::Random;

fn paint(wild: &mut Wild) -> Paint {
    let mode = wild.rng.pick(&[BlendMode::Over, BlendMode::Premultiplied, BlendMode::Add, BlendMode::Multiply]);
    let mut paint = Paint::new(wild.color(), wild.between(0.0, 1.2), mode);
    // The fields are public, so what the constructor clamps can be set again.
    (paint.color, paint.opacity) = (wild.vector(paint.color), wild.float(paint.opacity));
    paint
}

#[test]
fn resolve() {
    fuzz("A-buffer", |wild| {
        let paints = [(); 4].map(|()| paint(wild));
        let surfaces = paints.map(|paint| {
            let surface = Surface::new(wild.count(3) as u32).with_sides(wild.rng.sides());
            if wild.rng.bool() { surface.with_paint(paint) } else { surface }
        });
        let (view, triangles, mut frame) = (wild.view(48), wild.mesh(), Frame::default());
        frame.fill(&view, triangles.iter().enumerate().map(|(index, &corners)| (surfaces[index / 6 % 4], corners)));

        let shader = |point: &SurfacePoint| {
            assert!(point.triangle < triangles.len());
            assert!(point.weights.cmpge(Vec3::ZERO).all() && (point.weights.element_sum() - 1.0).abs() < 1e-4);
            paints[point.triangle % 4]
        };
        let mut rasterizer = Rasterizer::default().with_instructions(wild.rng.pick(&InstructionSet::available()));
        let (layer_limit, mut most_layers) = (wild.count(8), 0);
        for tile in frame.tiles() {
            let resolved = rasterizer.resolve(tile, layer_limit, &shader);
            assert!(resolved.runs().iter().all(|run| (run.rank as usize) < layer_limit.max(1)));
            assert!(resolved.flatten(wild.color()).all(|pixel| pixel.position.cmplt(view.size()).all()));
            most_layers = most_layers.max(resolved.most_layers());
        }
        for pixel in [view.size() / 2, view.size(), UVec2::MAX] {
            black_box(rasterizer.fragments_at(&frame, pixel, &shader));
        }
        most_layers > 1
    });
}

fn glass(wild: &mut Wild) -> Glass {
    if wild.rng.u8(..8) == 0 {
        return Glass::at(wild.point());
    }
    let positions: Vec<Vec3> = wild.mesh().into_iter().flatten().collect();
    // The last may name corners that are missing.
    let triangles = (0..=positions.len() as u32 / 3).map(|triangle| [0, 1, 2].map(|corner| 3 * triangle + corner));
    let shape = Arc::new(Shape::new(positions, triangles.collect()));
    let transform = if wild.rng.bool() { wild.transform() } else { Affine3A::IDENTITY };
    let bias = Bias { steps: wild.between(-4.0, 4.0).round(), slopes: wild.float(0.0) };
    Glass::new(shape, transform)
        .with_sides(wild.rng.sides())
        .with_precedence(bias, wild.rng.u64(..3))
        .with_cutting(wild.rng.u8(..4) > 0)
        .with_displacement(wild.rng.u8(..8) == 0)
        .with_addition(wild.rng.u8(..8) == 0)
}

#[test]
fn sort() {
    fuzz("sorting glass", |wild| {
        let (view, glass) = (wild.view(200), wild.several(5, glass));
        let (mut sorter, mut ranker) = (Sorter::default(), Ranker::default());
        ranker.rank(&view, &glass, wild.rng.pick(&[1, 4]));
        assert_eq!(ranker.ranks().len(), glass.len());
        sorter.sort(&view, &glass, wild.count(3) as u32);
        assert!(sorter.strokes().all(|(mesh, _)| mesh < glass.len()));
        sorter.strokes().any(|(_, part)| !matches!(part, Part::Whole))
    });
}
