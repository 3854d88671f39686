use serde_json::json;

use crate::drawing::AT_WALL;
use crate::fixture::{Folder, Gltf, WALL_VERTICES, wall_obj};

/// Twice as far as the wall, where it looks 2 by 2, with its left half behind the wall.
const FAR_SQUARE: &str = "v 2 -2 -10\nv 6 -2 -10\nv 6 2 -10\nv 2 2 -10\nf -4 -3 -2 -1\n";

fn with_glass(name: &str, obj: String) -> Folder {
    Folder::new().with("m.mtl", "newmtl glass\nd 0.5\nnewmtl stone\n").with(name, format!("mtllib m.mtl\n{obj}"))
}

#[test]
fn an_edge_is_split_where_it_passes_behind_a_face() {
    let folder = Folder::new().with("two.obj", wall_obj() + FAR_SQUARE);
    folder.draw(&format!("two.obj {AT_WALL}")).assert_lengths(16.0 + 4.0, 4.0);
    folder.draw(&format!("two.obj {AT_WALL} --no-hidden")).assert_lengths(16.0 + 4.0, 0.0);
}

#[test]
fn glass_has_edges_and_hides_nothing() {
    let folder = with_glass("two.obj", format!("usemtl glass\n{}usemtl stone\n{FAR_SQUARE}", wall_obj()));
    folder.draw(&format!("two.obj {AT_WALL}")).assert_lengths(16.0 + 8.0, 0.0);

    let pane = Gltf::wall().with("materials/0/alphaMode", json!("BLEND"));
    folder.with("pane.glb", pane.glb()).draw(&format!("pane.glb {AT_WALL}")).assert_lengths(16.0, 0.0);
}

#[test]
fn the_edge_between_glass_and_a_flush_wall_is_drawn_once() {
    let folder = with_glass("halves.obj", format!("{WALL_VERTICES}usemtl glass\nf 1 2 3\nusemtl stone\nf 1 3 4\n"));
    assert_eq!(folder.draw("halves.obj").counts(), (5, 0));
}

#[test]
fn only_all_edges_include_a_diagonal() {
    let folder = Folder::new();
    assert_eq!(folder.draw("wall.obj").counts(), (4, 0));
    assert_eq!(folder.draw("wall.obj --edges all").counts(), (5, 0));
    folder.run(&["lines", "wall.obj", "--edges", "grid"]).assert_refuses("wall.obj", "only a height field");
}

#[test]
fn the_crease_angle_is_in_degrees() {
    // The halves turn by 19.5° across the diagonal.
    let folder = Folder::new().with("bent.obj", "v -2 -2 -5\nv 2 -2 -5\nv 2 2 -5\nv -2 2 -6\nf 1 2 3\nf 1 3 4\n");
    assert_eq!(folder.draw(&format!("bent.obj {AT_WALL} --crease 19")).counts(), (5, 0));
    assert_eq!(folder.draw(&format!("bent.obj {AT_WALL} --crease 20")).counts(), (4, 0));
}

#[test]
fn the_built_in_models_hide_some_of_their_own_lines() {
    for model in ["", "sombrero"] {
        let (visible, hidden) = Folder::new().draw(model).counts();
        assert!(visible > 50 && hidden > 50, "{model:?} has {visible} and {hidden}");
    }
}

#[test]
fn the_svg_is_titled_with_the_name_of_the_file_alone() {
    let svg = Folder::new().with("private/a&b.obj", wall_obj()).run(&["lines", "private/a&b.obj"]).stdout;
    assert!(svg.contains("<title>a&amp;b.obj</title>") && svg.trim_end().ends_with("</svg>"), "{svg}");
}
