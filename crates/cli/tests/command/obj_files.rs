use crate::fixture::{Folder, HIDING, SEE_THROUGH, WALL_VERTICES, cull, utf16, wall_obj};

#[test]
fn faces_may_be_written_in_every_form() {
    for faces in [
        "f 1 2 3\nf 1 3 4",
        "f 1/1 2/2 3/3 4/4",
        "f 1//1 2//1 3//1 4//1",
        "f -4/-1/-1 -3/-1/-1 -2/-1/-1 -1/-1/-1\nv 9 9 9",
        "\tf  1\t2 \\\n 3 4 # the wall",
        "# from C:\\levels\\\ng\ns off\nusemtl undefined\nf 1 2 3 4",
    ] {
        cull("level.obj", format!("{WALL_VERTICES}{faces}")).assert_keeps(&HIDING);
    }
    cull("level.obj", format!("f 1 2 3 4\n{WALL_VERTICES}")).assert_keeps(&HIDING);
    cull("level.obj", format!("{WALL_VERTICES}f 4 3 2 1")).assert_keeps(&SEE_THROUGH);
}

#[test]
fn text_may_be_saved_in_any_common_way() {
    let wall = wall_obj();
    for bytes in [
        wall.replace('\n', "\r\n").into_bytes(),
        wall.replace('\n', "\r").into_bytes(),
        format!("\u{feff}{wall}").into_bytes(),
        utf16(&format!("\u{feff}{wall}"), u16::to_le_bytes),
        [b"# cr\xe9\xe9 \xe0 Paris\n", wall.as_bytes()].concat(),
    ] {
        cull("Mur d'été.OBJ", bytes).assert_keeps(&HIDING);
    }
}

#[test]
fn a_doorway_in_a_concave_face_stays_open() {
    // The face arches over box 1, and its right leg hides box 2.
    let outline = [[-6, -2], [-1, -2], [-1, 1], [1, 1], [1, -2], [6, -2], [6, 2], [-6, 2]];
    let vertices = outline.map(|[x, y]| format!("v {x} {y} -5\n")).concat();
    cull("arch.obj", vertices + "f 1 2 3 4 5 6 7 8\n").assert_keeps(&[0, 1]);
}

fn wall_of_material() -> String {
    format!("mtllib my materials.mtl\nusemtl old pane\n{}", wall_obj())
}

#[test]
fn materials_decide_what_hides() {
    let cull_with = |properties: &str| {
        Folder::new()
            .with("level.obj", wall_of_material())
            .with("my materials.mtl", format!("\u{feff}newmtl old pane\r\nNs ?\r\n{properties}"))
            .cull("level.obj")
    };
    for opaque in ["Kd 1 0 0", "d 1", "Tr 0", "d 1\nTr 1", "map_Kd missing.png"] {
        cull_with(opaque).assert_keeps(&HIDING);
    }
    for see_through in ["d 0.5", "Tr 0.5", "map_d leaves.png"] {
        cull_with(see_through).assert_keeps_and_warns(&SEE_THROUGH, "it hides nothing");
    }
}

#[test]
fn a_missing_material_file_is_only_a_warning() {
    cull("level.obj", wall_of_material())
        .assert_keeps_and_warns(&HIDING, "my materials.mtl count as opaque: no such file");
}

#[test]
fn bad_parts_are_skipped_with_one_warning() {
    let flaws = "v nan 0 0\nv -1.#IND 0 0\nf 1 2 5\nf 1 2 6\nf 1 2 99\nf 0 1 2\nf 1 2 -99\nl 1 2\n";
    cull("level.obj", wall_obj() + flaws).assert_keeps_and_warns(
        &HIDING,
        "skipped 2 triangles with a NaN or infinite corner, 3 triangles with an index out of \
         range, 1 part made of lines or points",
    );
}
