use glam::{Vec2, vec2};

use crate::fixture::Folder;

#[test]
fn a_model_is_framed_in_a_picture_of_any_shape() {
    for size in [vec2(800.0, 600.0), vec2(200.0, 900.0), vec2(2000.0, 100.0)] {
        let (min, max) = Folder::new().draw(&format!("--size {}x{}", size.x, size.y)).extent();
        let margins = min.min(size - max) / size;
        let filled = (max - min) / size;
        assert!(margins.min_element() > 0.049 && filled.max_element() > 0.899, "{min} to {max} in {size}");
        assert!(((min + max) / size - 1.0).abs().max_element() < 0.01, "{min} to {max} is off centre in {size}");
    }
}

#[test]
fn a_model_smaller_than_the_near_distance_is_not_cut() {
    let folder = Folder::new().with("speck.obj", "v 0 0 0\nv 0.01 0 0\nv 0 0.01 0\nf 1 2 3\n");
    assert_eq!(folder.draw("speck.obj").counts(), (3, 0));
}

#[test]
fn an_eye_alone_looks_at_the_middle() {
    let folder = Folder::new();
    assert_eq!(folder.draw("wall.obj --eye -3,-1,2"), folder.draw("wall.obj --eye=-3,-1,2 --target -0,0,-5"));
}

#[test]
fn an_eye_inside_looks_level_even_from_the_middle() {
    let folder = Folder::new();
    assert_eq!(folder.draw("--eye -3,2,0"), folder.draw("--eye -3,2,0 --target 0,2,0"));
    assert_eq!(folder.draw("--eye 0,2,0"), folder.draw("--eye 0,2,0 --target 0,2,-1"));
}

#[test]
fn a_target_alone_is_centred_with_the_whole_model_in_view() {
    let drawing = Folder::new().draw("wall.obj --target -2,-2,-5 --size 800x600");
    let ends = drawing.visible.as_flattened().chunks(2).map(Vec2::from_slice);
    assert_eq!(ends.filter(|end| end.distance(vec2(400.0, 300.0)) < 0.01).count(), 2, "{drawing:?}");
    let (min, max) = drawing.extent();
    assert!(min.min(vec2(800.0, 600.0) - max).min_element() > 29.0, "{drawing:?}");
}

#[test]
fn a_view_of_nothing_draws_a_warning() {
    let outcome = Folder::new().run(&["lines", "wall.obj", "--json", "--eye", "0,0,0", "--target", "0,0,1"]);
    assert_eq!((outcome.code, outcome.stdout.as_str()), (Some(0), "{\"visible\":[],\"hidden\":[]}\n"));
    outcome.assert_one_line("warning: wall.obj: ", "no edge is in view");
}

#[test]
fn an_eye_on_its_target_is_refused_before_the_model_is_read() {
    let outcome = Folder::new().run(&["lines", "missing.obj", "--eye", "1,2,3", "--target", "1,2,3"]);
    assert_eq!(outcome.code, Some(1));
    outcome.assert_one_line("error: ", "both 1,2,3");
}
