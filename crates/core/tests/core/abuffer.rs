//! The A-buffer against sorted rays.

use bevy_sightline_core::InstructionSet;
use bevy_sightline_core::abuffer::{BlendMode, Frame, Paint, Rasterizer, Surface, SurfacePoint};
use bevy_sightline_core::geometry::{Sides, View};
use fastrand::Rng;
use glam::{DVec2, Quat, UVec2, Vec3, dvec2, uvec2, vec3};

use crate::support::random::Random;

const SIZE: UVec2 = uvec2(52, 37);
const BACKGROUND: Vec3 = vec3(0.2, 0.3, 0.4);

/// A triangle, with its surface's id and paint.
type Glass = (u32, Paint, [Vec3; 3]);

fn views() -> [View; 2] {
    let perspective = View::perspective(Vec3::ZERO, Vec3::NEG_Z, 1.0, 0.1, SIZE);
    [perspective, View::orthographic(Vec3::ZERO, Vec3::NEG_Z, 6.0, 0.1, 1000.0, SIZE)].map(Result::unwrap)
}

fn pixels() -> impl Iterator<Item = UVec2> {
    (0..SIZE.y).flat_map(|y| (0..SIZE.x).map(move |x| uvec2(x, y)))
}

fn half(color: Vec3) -> Paint {
    Paint::new(color, 0.5, BlendMode::Over)
}

fn pane(id: u32, paint: Paint, center: Vec3, turn: Quat, reach: f32) -> [Glass; 2] {
    let corner = |x, y| center + turn * vec3(x, y, 0.0) * reach;
    let [a, b, c, d] = [corner(-1.0, -1.0), corner(1.0, -1.0), corner(1.0, 1.0), corner(-1.0, 1.0)];
    [(id, paint, [a, b, c]), (id, paint, [a, c, d])]
}

fn random_panes(rng: &mut Rng, modes: &[BlendMode]) -> Vec<Glass> {
    let panes = (0..6).map(|id| {
        let paint = Paint::new(rng.point(1.0).abs(), rng.between(0.1, 0.8), rng.pick(modes));
        pane(id, paint, rng.point(1.5) - Vec3::Z * 3.0, rng.rotation(), rng.between(1.0, 4.0))
    });
    panes.flatten().collect()
}

fn frame(view: &View, scene: &[Glass]) -> Frame {
    let mut frame = Frame::default();
    frame.fill(view, scene.iter().map(|&(id, paint, corners)| (Surface::new(id).with_paint(paint), corners)));
    frame
}

fn unshaded(_: &SurfacePoint) -> Paint {
    unreachable!("painted surfaces are not shaded")
}

fn render(view: &View, scene: &[Glass], layer_limit: usize, instructions: InstructionSet) -> Vec<Vec3> {
    let mut picture = vec![BACKGROUND; SIZE.element_product() as usize];
    let mut rasterizer = Rasterizer::default().with_instructions(instructions);
    for tile in frame(view, scene).tiles() {
        for pixel in rasterizer.resolve(tile, layer_limit, &unshaded).flatten(BACKGROUND) {
            assert!(pixel.position.cmplt(SIZE).all());
            picture[(pixel.position.y * SIZE.x + pixel.position.x) as usize] = pixel.color;
        }
    }
    picture
}

/// The distance from the near plane, and the corners' weights.
fn hit(view: &View, at: DVec2, corners: [Vec3; 3]) -> Option<(f64, Vec3)> {
    let [near, far] = [1.0, 0.5].map(|depth| view.world_from_screen().project_point3(at.extend(depth)));
    let [a, b, c] = corners.map(|corner| corner.as_dvec3() - near);
    let weights = glam::DVec3::from([b.cross(c), c.cross(a), a.cross(b)].map(|side| side.dot(far - near)));
    let weights = weights / weights.element_sum();
    let distance = (a * weights.x + b * weights.y + c * weights.z).dot((far - near).normalize());
    (weights.min_element() >= 0.0 && distance >= 0.0).then_some((distance, weights.as_vec3()))
}

fn trace(view: &View, scene: &[Glass], at: DVec2) -> Vec3 {
    let mut hits: Vec<_> = scene.iter().filter_map(|glass| Some((hit(view, at, glass.2)?.0, glass.1))).collect();
    hits.sort_by(|a, b| b.0.total_cmp(&a.0));
    hits.iter().fold(BACKGROUND, |behind, &(_, Paint { color, opacity, mode, .. })| match mode {
        BlendMode::Premultiplied => color + (1.0 - opacity) * behind,
        BlendMode::Add => opacity * color + behind,
        BlendMode::Multiply => behind.lerp(color * behind, opacity),
        _ => behind.lerp(color, opacity),
    })
}

/// The mean of rays through the A-buffer's own samples.
fn trace_pixel(view: &View, scene: &[Glass], pixel: UVec2) -> Vec3 {
    let samples = (0..32).map(|at| uvec2(at % 8 * 4 + at / 8, at / 8 * 8 + at * 3 % 8));
    samples.map(|at| trace(view, scene, pixel.as_dvec2() + (at.as_dvec2() + 0.5) / 32.0)).sum::<Vec3>() / 32.0
}

#[test]
fn crossing_panes_match_sorted_rays() {
    let modes = [BlendMode::Over, BlendMode::Premultiplied, BlendMode::Add, BlendMode::Multiply];
    for seed in 0..16 {
        let view = &views()[seed % 2];
        let scene = random_panes(&mut Rng::with_seed(seed as u64), &modes[..1 + seed / 4]);
        let expected: Vec<_> = pixels().map(|pixel| trace_pixel(view, &scene, pixel)).collect();
        // One coverage serves all three channels, so behind a coloured tint's edge it is only near.
        let tolerance = if scene.iter().any(|glass| glass.1.mode == BlendMode::Multiply) { 3e-3 } else { 4e-4 };
        for instructions in InstructionSet::available() {
            let picture = render(view, &scene, 64, instructions);
            let errors: Vec<_> = picture.iter().zip(&expected).map(|(a, b)| (*a - *b).abs().max_element()).collect();
            let mean = errors.iter().sum::<f32>() / errors.len() as f32;
            let worst = errors.into_iter().fold(0.0, f32::max);
            assert!(mean < tolerance && worst < 0.07, "seed {seed}, {instructions}: mean {mean}, worst {worst}");
        }
    }
}

#[test]
fn a_closed_shell_covers_each_sample_once() {
    for seed in 0..20 {
        let mut rng = Rng::with_seed(seed);
        let (turn, size) = (rng.rotation(), rng.scale(1.0, 1e4));
        let [x, y, z] = Vec3::AXES.map(|axis| [1.0, -1.0].map(|sign| turn * axis * sign * size * rng.scale(1.0, 5.0)));
        let face = |at: usize| (at as u32, half(Vec3::ONE), [x[at & 1], y[at >> 1 & 1], z[at >> 2]]);
        let frame = frame(&views()[0], &(0..8).map(face).collect::<Vec<_>>());
        let mut rasterizer = Rasterizer::default();
        for pixel in pixels() {
            let masks = rasterizer.fragments_at(&frame, pixel, &unshaded).iter().map(|fragment| fragment.mask);
            let (union, count) = masks.fold((0, 0), |(union, count), mask| (union | mask, count + mask.count_ones()));
            assert_eq!((union, count), (u32::MAX, 32), "seed {seed}, pixel {pixel}");
        }
    }
}

#[test]
fn a_diagonal_leaves_one_whole_fragment() {
    for view in views() {
        let frame = frame(&view, &pane(3, half(Vec3::X), Vec3::NEG_Z * 5.0, Quat::from_rotation_y(0.4), 30.0));
        let mut rasterizer = Rasterizer::default();
        for pixel in pixels() {
            let list = rasterizer.fragments_at(&frame, pixel, &unshaded);
            assert!(matches!(list, [only] if only.mask == u32::MAX && only.paint == half(Vec3::X)), "{list:?}");
        }
        assert!(rasterizer.fragments_at(&frame, SIZE, &unshaded).is_empty());
    }
}

#[test]
fn ties_go_by_id_and_a_millimetre_by_depth() {
    for seed in 0..24 {
        let mut rng = Rng::with_seed(seed);
        let (view, turn) = (&views()[seed as usize % 2], Quat::from_scaled_axis(rng.point(0.3)));
        let center = Vec3::NEG_Z * 20.0;
        for (gap, [front, back]) in [(0.0, [Vec3::Y, Vec3::X]), (1e-3, [Vec3::X, Vec3::Y])] {
            let spun = turn * Quat::from_rotation_z(rng.f32());
            let first = pane(0, half(Vec3::X), center + turn * Vec3::Z * gap, turn, 60.0);
            let scene = [first, pane(1, half(Vec3::Y), center, spun, 70.0)].concat();
            let expected = BACKGROUND.lerp(back, 0.5).lerp(front, 0.5);
            let picture = render(view, &scene, 8, InstructionSet::default());
            assert!(picture.iter().all(|color| color.abs_diff_eq(expected, 1e-5)), "seed {seed}, gap {gap}");
        }
    }
}

#[test]
fn layers_past_the_limit_merge_and_keep_their_colour() {
    let view = &views()[0];
    for modes in [&[BlendMode::Over, BlendMode::Add, BlendMode::Premultiplied][..], &[BlendMode::Multiply]] {
        let scene = random_panes(&mut Rng::with_seed(5), modes);
        let [all, two] = [64, 2].map(|limit| render(view, &scene, limit, InstructionSet::default()));
        assert!(all.iter().zip(two).all(|(a, b)| a.abs_diff_eq(b, 1e-4)), "{modes:?}");
    }
    let stack = (1..6).flat_map(|id| pane(id, half(Vec3::X), Vec3::NEG_Z * id as f32, Quat::IDENTITY, 9.0));
    let (frame, mut rasterizer) = (frame(view, &stack.collect::<Vec<_>>()), Rasterizer::default());
    let merged = frame.tiles().map(|tile| rasterizer.resolve(tile, 2, &unshaded).merged_fragments());
    assert_eq!(merged.sum::<usize>(), 3 * SIZE.element_product() as usize);
}

#[test]
fn shading_and_depth_are_correct_in_perspective() {
    let corners = [vec3(-9.0, -2.0, 1.0), vec3(9.0, -1.0, 1.0), vec3(1.0, 2.0, -12.0)];
    for view in views() {
        let mut frame = Frame::default();
        frame.fill(&view, [(Surface::new(0), corners)]);
        let (mut rasterizer, mut checked) = (Rasterizer::default(), 0);
        for pixel in pixels() {
            let center = pixel.as_dvec2() + 0.5;
            let shader = |point: &SurfacePoint| half(point.weights + point.derivatives[1] * 0.01);
            if let [fragment] = rasterizer.fragments_at(&frame, pixel, &shader)
                && fragment.mask == u32::MAX
            {
                let [weights, below] = [0.0, 0.01].map(|y| hit(&view, center + dvec2(0.0, y), corners).unwrap().1);
                let point = glam::Mat3::from_cols(corners[0], corners[1], corners[2]) * weights;
                let depth = view.screen_from_world().project_point3(point.as_dvec3()).z as f32;
                assert!(fragment.paint.color.abs_diff_eq(below, 2e-5), "{pixel}");
                assert!((fragment.depth - depth).abs() < 1e-6, "{pixel}");
                checked += 1;
            }
        }
        assert!(checked > 100);
    }
}

#[test]
fn culled_and_broken_triangles_touch_no_tile() {
    let front = [vec3(0.0, 0.0, -5.0), vec3(0.1, 0.0, -5.0), vec3(0.0, 0.1, -5.0)];
    let tiles = |view: &View, sides, corners| {
        let mut frame = Frame::default();
        frame.fill(view, [(Surface::new(0).with_sides(sides), corners)]);
        frame.tiles().len()
    };
    for view in views() {
        assert_eq!([Sides::Front, Sides::Back].map(|sides| tiles(&view, sides, front)), [1, 0]);
        assert_eq!(tiles(&view.with_swapped_sides(true), Sides::Front, front), 0);
        for last in [Vec3::NAN, Vec3::INFINITY, front[0]] {
            assert_eq!(tiles(&view, Sides::Both, [front[0], front[1], last]), 0);
        }
    }
}
