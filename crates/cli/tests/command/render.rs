use bevy_sightline_core::methods::{Exhibit, Method};
use image::RgbImage;

use crate::fixture::{Folder, WALL_VERTICES};

const AT_WALL: &str = "--eye 0,0,0 --target 0,0,-5 --size 101x80";

impl Folder {
    #[track_caller]
    pub fn render(&self, arguments: &str) -> RgbImage {
        let outcome = self.run_line(&format!("render {arguments} -o out.png"));
        assert_eq!((outcome.code, outcome.stdout.as_str()), (Some(0), ""), "{outcome:?}");
        self.image("out.png")
    }
}

fn covered(ids: &RgbImage) -> usize {
    ids.pixels().filter(|pixel| pixel.0 != [0; 3]).count()
}

#[test]
fn every_method_writes_indices_in_the_file_where_skipped_triangles_count() {
    let obj = format!("{WALL_VERTICES}{}f 1 2 3\nf 1 3 4\n", "f 1 2 99\n".repeat(300));
    let folder = Folder::new().with("gaps.obj", obj);
    for method in Method::ALL {
        let ids = folder.render(&format!("gaps.obj --method {method} --show ids {AT_WALL}"));
        let found = [(2, 2), (65, 55), (35, 25)].map(|place| ids[place].0);
        assert_eq!(found, [[0, 0, 0], [0, 1, 45], [0, 1, 46]], "{method}");
        // The wall reaches 2 / 5 / tan 30° × 40 = 27.7 pixels from the centre.
        assert_eq!(covered(&ids), 55 * 56, "{method}");
    }
}

#[test]
fn back_faces_show_only_when_asked_for() {
    let (folder, behind) = (Folder::new(), "wall.obj --show ids --eye 0,0,-10 --target 0,0,-5 --size 101x80");
    folder.run_line(&format!("render {behind} -o out.png")).assert_one_line("warning: wall.obj", "nothing is in view");
    assert_eq!(covered(&folder.image("out.png")), 0);
    assert_eq!(covered(&folder.render(&format!("{behind} --back-faces"))), 55 * 56);
}

#[test]
fn an_orthographic_picture_has_the_scale_of_its_target() {
    let folder = Folder::new();
    let view = "wall.obj --show ids --size 101x80 --orthographic";
    assert_eq!(covered(&folder.render(&format!("{view} --eye 0,0,0 --target 0,0,-10"))), 27 * 28);

    let framed = folder.render(view);
    assert!(covered(&framed) > 2000);
    assert!(framed.enumerate_pixels().all(|(_, y, pixel)| (3..77).contains(&y) || pixel.0 == [0; 3]));
}

#[test]
fn nearer_is_lighter() {
    let depths = Folder::new().render("wall.obj --show depth --eye -3,0,0 --target 0,0,-5 --size 101x80");
    let [background, near, far] = [0, 35, 62].map(|x| depths[(x, 40)].0[0]);
    assert!(background == 0 && far >= 40 && near > far + 100, "{background} {near} {far}");
}

#[test]
fn every_built_in_scene_is_in_view_and_in_the_help() {
    let folder = Folder::new();
    let help = folder.run_line("render --help").stdout;
    for name in Exhibit::ALL.iter().map(|exhibit| exhibit.name()) {
        assert!(covered(&folder.render(&format!("{name} --show ids --size 80x60"))) > 400, "{name}");
        assert!(help.contains(name), "{name}");
    }
}

#[test]
fn only_shadows_and_bounces_change_the_picture() {
    let folder = Folder::new();
    let render = |flags| folder.render(&format!("--size 48x36 --method ray-cast {flags}"));
    let plain = render("");
    assert!(plain == render("--acceleration grid --threads 3"));
    assert!(plain != render("--shadows") && plain != render("--bounces 2"));
}

#[test]
fn refusals_name_the_value_and_write_nothing() {
    let folder = Folder::new();
    for command in ["render", "compare"] {
        let run = |arguments: &str| folder.run_line(&format!("{command} {arguments}"));
        run("absent.glb -o out.png").assert_refuses("absent.glb", "no such file");
        run("-o out.jpg").assert_refuses("out.jpg", "end its name in .png");
        run("absent.glb -o nowhere/out.png").assert_refuses("nowhere/out.png", "no such folder");
        for (flag, value, code) in [
            ("--method", "z-bufer", 2),
            ("--bounces", "13", 2),
            ("--tile", "0", 2),
            ("--threads", "9999", 2),
            ("--acceleration", "fast", 2),
            ("--size", "16000x16000", 1),
        ] {
            let outcome = run(&format!("{flag} {value} -o out.png"));
            assert!(outcome.code == Some(code) && outcome.stderr.contains(value), "{outcome:?}");
        }
    }
    assert_eq!(folder.run_line("render").code, Some(2));
    assert!(!folder.path("out.png").exists());
}
