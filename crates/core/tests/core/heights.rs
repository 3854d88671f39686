use bevy_sightline_core::heights::{Heights, HeightsError};
use glam::{Vec3, vec3};

#[test]
fn samples_that_make_no_grid_are_refused() {
    let ragged = Heights::from_rows(&[vec![0.0; 3], vec![0.0; 3], vec![0.0; 2]]);
    assert_eq!(ragged, Err(HeightsError::Ragged { row: 2, found: 2, expected: 3 }));
    assert_eq!(Heights::new(2, 3, vec![0.0; 5]), Err(HeightsError::WrongCount { columns: 2, rows: 3, found: 5 }));
    assert_eq!(Heights::from_rows(&[[0.0; 5]]), Err(HeightsError::TooSmall { columns: 5, rows: 1 }));
    assert_eq!(Heights::from_rows(&[[0.0; 5]; 0]), Err(HeightsError::TooSmall { columns: 0, rows: 0 }));
    for columns in [Heights::MOST_SIDE + 1, usize::MAX] {
        assert_eq!(Heights::from_fn(columns, 2, |_, _| 0.0), Err(HeightsError::TooLarge { columns, rows: 2 }));
    }
    assert!(Heights::from_fn(Heights::MOST_SIDE, 2, |_, _| 0.0).is_ok());
}

#[test]
fn the_sombrero_covers_its_size_and_faces_up() {
    let triangles = Heights::sombrero().triangles(vec3(4.0, 3.0, 2.0));
    let shadows = || triangles.iter().map(|&[a, b, c]| (b - a).cross(c - a).y / 2.0);
    assert!(shadows().all(|area| area > 0.0));
    assert!((shadows().sum::<f32>() - 8.0).abs() < 1e-3);
    assert_eq!(triangles.into_flattened().into_iter().reduce(Vec3::max), Some(vec3(2.0, 3.0, 1.0)));
}

#[test]
fn a_hole_takes_the_faces_and_lines_that_touch_it() {
    for (middle, faces, lines) in [(1.0, 8, 12), (f32::NAN, 2, 8), (f32::NEG_INFINITY, 2, 8)] {
        let heights = Heights::from_rows(&[[1.0; 3], [1.0, middle, 1.0], [1.0; 3]]).unwrap();
        assert_eq!((heights.triangles(Vec3::ONE).len(), heights.grid_lines(Vec3::ONE).len()), (faces, lines));
        assert!(heights.points(Vec3::ONE).iter().all(|point| point.y == 1.0));
    }
}
