//! The order of glass, against rays.

use std::sync::Arc;

use bevy_sightline_core::abuffer::sort::{Bias, Glass, Part, Ranker, Shape, Sorter};
use bevy_sightline_core::geometry::{Sides, View};
use fastrand::Rng;
use glam::{Affine3A, DVec2, DVec3, Mat4, Quat, UVec2, Vec3, dvec2, uvec2, vec3};

use crate::support::random::Random;

const SIZE: UVec2 = uvec2(320, 240);

#[derive(Clone)]
struct Thing {
    positions: Vec<Vec3>,
    triangles: Vec<[u32; 3]>,
    transform: Affine3A,
    sides: Sides,
}

impl Thing {
    /// A grid over the unit square, bent by a function.
    fn sheet(cells: u32, transform: Affine3A, bend: impl Fn(f32, f32) -> Vec3) -> Self {
        let side = cells + 1;
        let positions =
            (0..side * side).map(|at| bend((at % side) as f32 / cells as f32, (at / side) as f32 / cells as f32));
        let corners = (0..cells * cells).map(|cell| cell / cells * side + cell % cells);
        let triangles = corners.flat_map(|at| [[at, at + 1, at + side + 1], [at, at + side + 1, at + side]]);
        Self { positions: positions.collect(), triangles: triangles.collect(), transform, sides: Sides::Both }
    }

    fn pane(transform: Affine3A) -> Self {
        Self::sheet(1, transform, |u, v| vec3(2.0 * u - 1.0, 2.0 * v - 1.0, 0.0))
    }

    fn ball(transform: Affine3A) -> Self {
        let turn = std::f32::consts::PI;
        Self::sheet(9, transform, |u, v| {
            Quat::from_rotation_y(2.0 * turn * u) * Quat::from_rotation_z(turn * v) * Vec3::NEG_Y
        })
    }

    fn ring(transform: Affine3A) -> Self {
        let turn = std::f32::consts::TAU;
        let tube = move |v: f32| Vec3::X + Quat::from_rotation_z(turn * v) * Vec3::X * 0.4;
        Self::sheet(8, transform, |u, v| Quat::from_rotation_y(turn * u) * tube(v))
    }

    fn random(rng: &mut Rng, reach: f32) -> Self {
        let scale = (rng.point(0.5) + 0.8) * rng.pick(&[1.0, 1.0, -1.0, 4.0]);
        let transform = Affine3A::from_scale_rotation_translation(scale, rng.rotation(), rng.point(reach));
        Self { sides: rng.sides(), ..rng.pick(&[Self::pane, Self::pane, Self::ball, Self::ring])(transform) }
    }

    fn glass(&self) -> Glass {
        let shape = Shape::new(self.positions.clone(), self.triangles.clone());
        Glass::new(Arc::new(shape), self.transform).with_sides(self.sides)
    }

    fn corners(&self, triangle: [u32; 3]) -> [DVec3; 3] {
        triangle.map(|index| self.transform.as_daffine3().transform_point3(self.positions[index as usize].as_dvec3()))
    }

    /// The depth at which the ray through a pixel meets a drawn face.
    fn meet(&self, view: &View, pixel: DVec2, corners: [DVec3; 3]) -> Option<f64> {
        let [a, b, c] = corners.map(|corner| view.screen_from_world() * corner.extend(1.0));
        let weights = glam::DMat3::from_cols_array_2d(&[a, b, c].map(|it| [it.x, it.y, it.w]));
        let is_front = weights.determinant() < 0.0;
        let weights = weights.inverse() * pixel.extend(1.0);
        let depth = weights.dot(DVec3::new(a.z, b.z, c.z));
        (weights.min_element() > 0.0 && depth < 1.0 && self.sides.draws(is_front)).then_some(depth)
    }
}

fn front_view() -> View {
    View::perspective(vec3(0.3, 0.4, 4.0), Vec3::ZERO, 1.0, 0.1, SIZE).unwrap()
}

fn sorted(view: &View, glass: &[Glass], effort: u32) -> Sorter {
    let mut sorter = Sorter::default();
    sorter.sort(view, glass, effort);
    sorter
}

/// Each triangle that is drawn, with its mesh.
fn drawn(things: &[Thing], sorter: &Sorter) -> Vec<(usize, [DVec3; 3])> {
    let mut triangles = Vec::new();
    for (mesh, part) in sorter.strokes() {
        let thing = &things[mesh];
        match part {
            Part::Whole => triangles.extend(thing.triangles.iter().map(|&triangle| (mesh, thing.corners(triangle)))),
            Part::Triangle(triangle) => triangles.push((mesh, thing.corners(triangle))),
            Part::Piece(triangle, weights) => {
                let [a, b, c] = thing.corners(triangle);
                let corner = |at: usize| a * weights[at].x + b * weights[at].y + c * weights[at].z;
                triangles.extend((2..weights.len()).map(|last| (mesh, [0, last - 1, last].map(corner))));
            }
        }
    }
    triangles
}

/// Asserts that rays meet all that they should and no more. Returns the share that meet their nearest `layers` out of order.
fn misordered(things: &[Thing], view: &View, sorter: &Sorter, layers: usize) -> f64 {
    const RAYS: usize = 250;
    let (drawn, rng) = (drawn(things, sorter), &mut Rng::with_seed(1));
    let is_wrong = |_: &usize| {
        let pixel = dvec2(rng.f64(), rng.f64()) * SIZE.as_dvec2();
        let all = things
            .iter()
            .flat_map(|thing| thing.triangles.iter().filter_map(|&it| thing.meet(view, pixel, thing.corners(it))));
        let mut exact = Vec::from_iter(all);
        exact.sort_by(f64::total_cmp);
        let met = Vec::from_iter(drawn.iter().filter_map(|&(mesh, corners)| things[mesh].meet(view, pixel, corners)));
        assert_eq!(met.len(), exact.len(), "at {pixel}");
        met.iter().zip(&exact).rev().take(layers).any(|(met, exact)| (met - exact).abs() > 1e-7)
    };
    (0..RAYS).filter(is_wrong).count() as f64 / RAYS as f64
}

fn draws(sorter: &Sorter) -> usize {
    let runs = Vec::from_iter(sorter.strokes().map(|(mesh, part)| (mesh, matches!(part, Part::Piece(..)))));
    runs.chunk_by(|a, b| a == b).count()
}

#[test]
fn random_glass_is_in_order_along_every_ray() {
    let mut wrong = 0.0;
    for seed in 0..120 {
        let rng = &mut Rng::with_seed(seed);
        let reach = rng.pick(&[0.5, 2.0, 4.0]);
        let things = Vec::from_iter((0..rng.usize(1..9)).map(|_| Thing::random(rng, reach)));
        let eye = rng.point(1.0).normalize() * rng.between(0.5, 7.0);
        let view = match seed % 4 {
            0 => View::orthographic(eye, Vec3::ZERO, 6.0, 0.0, 50.0, SIZE),
            1 => {
                let mirrored =
                    Affine3A::from_scale_rotation_translation(vec3(-1.0, 1.0, 1.0), Quat::IDENTITY, Vec3::Z * 5.0);
                View::new(mirrored, Mat4::perspective_infinite_reverse_rh(1.2, 1.3, 0.1), SIZE)
            }
            _ => View::perspective(eye, Vec3::ZERO, 1.0, 0.1, SIZE),
        };
        let view = view.unwrap();
        let sorter = sorted(&view, &Vec::from_iter(things.iter().map(Thing::glass)), 12);
        assert_eq!(sorter.unsorted_triangles(), 0, "seed {seed}");
        wrong += misordered(&things, &view, &sorter, usize::MAX);
    }
    // Within a pixel where several cross, there is one order.
    assert!(wrong / 120.0 < 2e-4, "{wrong}");
}

#[test]
fn what_planes_part_is_drawn_whole() {
    let at = |z: f32, turn: f32| Affine3A::from_rotation_translation(Quat::from_rotation_y(turn), Vec3::Z * z);
    let ball = Thing { sides: Sides::Front, ..Thing::ball(at(-2.5, 0.0)) };
    let things = [Thing::pane(at(0.2, 0.9)), ball, Thing::pane(at(0.0, 0.9)), Thing::pane(at(0.1, 0.9))];
    let sorter = sorted(&front_view(), &things.each_ref().map(Thing::glass), 12);
    assert_eq!(Vec::from_iter(sorter.strokes()), [1, 2, 3, 0].map(|mesh| (mesh, Part::Whole)));
}

#[test]
fn crossing_balls_take_few_draws() {
    let things =
        [0.0, 0.7].map(|x| Thing::ball(Affine3A::from_rotation_translation(Quat::from_rotation_x(x), Vec3::X * x)));
    let sorter = sorted(&front_view(), &things.each_ref().map(Thing::glass), 12);
    assert_eq!(misordered(&things, &front_view(), &sorter, usize::MAX), 0.0);
    assert!(draws(&sorter) < 80, "{}", draws(&sorter));
}

#[test]
fn a_mesh_that_cannot_be_cut_cuts_the_others() {
    let things =
        [-0.7, 0.1, 0.8].map(|turn| Thing::pane(Affine3A::from_rotation_y(turn) * Affine3A::from_rotation_x(turn)));
    for whole in 0..3 {
        let glass = [0, 1, 2].map(|mesh| things[mesh].glass().with_displacement(mesh == whole));
        let sorter = sorted(&front_view(), &glass, 12);
        assert!(sorter.strokes().all(|(mesh, part)| mesh != whole || matches!(part, Part::Triangle(_))));
        assert_eq!(misordered(&things, &front_view(), &sorter, usize::MAX), 0.0);
    }
}

#[test]
fn a_displaced_mesh_keeps_the_triangles_that_its_shape_would_not_show() {
    let ring = Thing { sides: Sides::Front, ..Thing::ring(Affine3A::from_translation(Vec3::X * 3.0)) };
    let sorter = sorted(&front_view(), &[ring.glass().with_displacement(true)], 12);
    assert_eq!(sorter.strokes().count(), ring.triangles.len());
}

#[test]
fn a_thing_of_unknown_shape_goes_among_crossing_glass_by_its_depth() {
    let [far, near] = [(-0.1, 0.8), (0.1, -0.8)]
        .map(|(z, turn)| Thing::pane(Affine3A::from_rotation_translation(Quat::from_rotation_y(turn), Vec3::Z * z)));
    let view = View::perspective(Vec3::Z * 4.0, Vec3::ZERO, 1.0, 0.1, SIZE).unwrap();
    let sorter = sorted(&view, &[far.glass(), Glass::at(Vec3::ZERO), near.glass()], 12);
    let things = [far, Thing::pane(Affine3A::from_scale(Vec3::splat(9.0))), near];
    assert_eq!(misordered(&things, &view, &sorter, usize::MAX), 0.0);
}

#[test]
fn with_little_effort_the_nearest_are_in_order_and_nothing_is_lost() {
    let rng = &mut Rng::with_seed(0);
    let ball = |place: i32| {
        let center = rng.point(0.3).with_z(0.1 * place as f32 - 7.0);
        let transform = Affine3A::from_scale_rotation_translation(vec3(2.0, 2.0, 0.5), Quat::IDENTITY, center);
        Thing { sides: Sides::Front, ..Thing::ball(transform) }
    };
    let things = Vec::from_iter((0..80).map(ball));
    let sorter = sorted(&front_view(), &Vec::from_iter(things.iter().map(Thing::glass)), 2);
    assert!(sorter.unsorted_triangles() > 0);
    assert!(misordered(&things, &front_view(), &sorter, 1) < 0.02);
}

#[test]
fn a_crowd_of_crossing_panes_is_in_order() {
    let rng = &mut Rng::with_seed(0);
    let things = Vec::from_iter(
        (0..40).map(|_| Thing::pane(Affine3A::from_rotation_translation(rng.rotation(), rng.point(0.6)))),
    );
    let sorter = sorted(&front_view(), &Vec::from_iter(things.iter().map(Thing::glass)), 12);
    assert!(misordered(&things, &front_view(), &sorter, 12) < 0.01);
}

#[test]
fn ties_go_by_bias_and_then_by_id_from_every_side_and_gaps_by_depth() {
    let mut ranker = Ranker::default();
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let (distance, gap) = rng.pick(&[(3.0, 0.0), (100.0, 0.0), (100.0, 1e-3), (500.0, 5e-3)]);
        let (turn, center) = (Quat::from_rotation_y(rng.between(-1.2, 1.2)), Vec3::NEG_Z * distance);
        let pane = |offset: Vec3, size: f32| {
            let spin = Quat::from_rotation_z(size);
            Thing::pane(Affine3A::from_scale_rotation_translation(
                Vec3::splat(size * distance),
                turn * spin,
                center + turn * offset,
            ))
            .glass()
        };
        let [back, front] = [(0.0, rng.between(0.05, 0.3)), (gap, rng.between(0.05, 0.3))]
            .map(|(z, size)| pane((rng.point(0.02) * distance).with_z(z), size));
        let (bias, ids) = match rng.u32(..3) {
            _ if gap > 0.0 => (Bias::default(), [1, 0]),
            0 => (Bias { steps: 0.5, slopes: 0.0 }, [1, 0]),
            1 => (Bias { steps: -32.0, slopes: 1.0 }, [1, 0]),
            _ => (Bias::default(), [0, 1]),
        };
        let mut glass = [back.with_precedence(Bias::default(), ids[0]), front.with_precedence(bias, ids[1])];
        let front = rng.usize(..2);
        glass.swap(1, front);

        let view = View::perspective(Vec3::ZERO, center, 1.0, 0.1, SIZE).unwrap();
        assert_eq!(sorted(&view, &glass, 12).strokes().last(), Some((front, Part::Whole)), "seed {seed}");
        ranker.rank(&view, &glass, 1);
        assert!(ranker.ranks()[front] > ranker.ranks()[1 - front] && !ranker.ranks().contains(&0), "seed {seed}");
    }
}

#[test]
fn no_ray_meets_more_than_the_most_fragments() {
    let (mut ranker, view) = (Ranker::default(), front_view());
    for seed in 0..40 {
        let rng = &mut Rng::with_seed(seed);
        let things = Vec::from_iter((0..5).map(|_| Thing::random(rng, 2.0)));
        ranker.rank(&view, &Vec::from_iter(things.iter().map(Thing::glass)), 1);
        for pixel in (0..30).map(|_| dvec2(rng.f64(), rng.f64()) * SIZE.as_dvec2()) {
            let met = |thing: &Thing| {
                thing.triangles.iter().filter_map(|&it| thing.meet(&view, pixel, thing.corners(it))).count()
            };
            assert!(things.iter().map(met).sum::<usize>() <= ranker.most_fragments(), "seed {seed}");
        }
    }
    let apart = [0.0, 1.0, 2.0].map(|z| Thing::pane(Affine3A::from_translation(Vec3::NEG_Z * z)).glass());
    ranker.rank(&view, &apart, 1);
    assert_eq!((ranker.most_fragments(), ranker.ranks()), (3, &[0; 3][..]));
}

#[test]
fn broken_numbers_lose_no_sound_glass() {
    let (mut ranker, view) = (Ranker::default(), front_view());
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let mut things = Vec::from_iter((0..4).map(|_| Thing::random(rng, 1.0)));
        things[0] = Thing::pane(Affine3A::IDENTITY);
        for thing in &mut things[1..] {
            let value = rng.pick(&[f32::NAN, f32::INFINITY, f32::MAX, 1e20, 1e-30, 0.0]);
            match rng.u32(..4) {
                0 => thing.positions[rng.usize(..4)].x = value,
                1 => thing.transform.matrix3.x_axis *= value,
                2 => thing.transform.translation.z = value,
                _ => thing.triangles[0][1] = rng.u32(..),
            }
        }
        let mut glass = Vec::from_iter(things.iter().map(Thing::glass));
        glass.insert(2, Glass::at(Vec3::Z * rng.pick(&[f32::NAN, f32::MIN, 4.0, 0.0])));
        assert!(sorted(&view, &glass, 1).strokes().any(|(mesh, _)| mesh == 0), "seed {seed}");
        ranker.rank(&view, &glass, 4);
    }
}

#[test]
fn a_second_walk_allocates_nothing() {
    let rng = &mut Rng::with_seed(3);
    let glass = Vec::from_iter((0..8).map(|_| Thing::random(rng, 1.0).glass()));
    let (mut sorter, mut ranker) = (Sorter::default(), Ranker::default());
    let mut walk = || {
        for step in 0..10 {
            let view = View::perspective(vec3(step as f32 - 5.0, 1.0, 3.0), Vec3::ZERO, 1.0, 0.1, SIZE).unwrap();
            sorter.sort(&view, &glass, 12);
            ranker.rank(&view, &glass, 4);
        }
    };
    assert!(allocation_counter::measure(&mut walk).count_total > 0);
    assert_eq!(allocation_counter::measure(&mut walk).count_total, 0);
}
