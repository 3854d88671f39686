use std::fs;

use image::GrayImage;

use crate::fixture::{Folder, png};

#[test]
fn a_file_is_replaced_only_by_a_run_that_succeeds() {
    let folder = Folder::new().with("out/a.svg", "old");
    let content = || fs::read_to_string(folder.path("out/a.svg")).unwrap();

    folder.run(&["lines", "missing.obj", "-o", "out/a.svg"]).assert_refuses("missing.obj", "no such file");
    assert_eq!(content(), "old");

    let outcome = folder.run(&["lines", "wall.obj", "-o", "out/a.svg"]);
    assert_eq!((outcome.code, outcome.stdout.as_str(), outcome.stderr.as_str()), (Some(0), "", ""));
    assert_eq!(content(), folder.run(&["lines", "wall.obj"]).stdout);
    assert_eq!(content(), folder.run(&["lines", "wall.obj", "-o", "-"]).stdout);
    assert_eq!(fs::read_dir(folder.path("out")).unwrap().count(), 1);
}

#[test]
fn a_failed_picture_leaves_the_old_one() {
    let folder = Folder::new().with("old.png", "old").with("cut.obj", "v 0 0");
    for command in ["render", "compare"] {
        for arguments in ["cut.obj", "wall.obj --eye 1,1,1 --target 1,1,1", "wall.obj --size 16000x16000"] {
            assert_eq!(folder.run_line(&format!("{command} {arguments} -o old.png")).code, Some(1));
            assert_eq!(fs::read(folder.path("old.png")).unwrap(), b"old");
        }
    }
}

#[test]
fn a_picture_never_replaces_its_height_field_or_the_table() {
    let field = png(GrayImage::new(2, 2));
    let folder = Folder::new().with("field.png", &field);
    for command in ["render", "compare"] {
        folder.run(&[command, "field.png", "-o", "./field.png"]).assert_refuses("./field.png", "the model itself");
    }
    assert_eq!(fs::read(folder.path("field.png")).unwrap(), field);
    folder.run(&["compare", "-o", "-"]).assert_refuses("-", "name a file");
}

#[test]
fn a_bad_place_is_refused_before_the_model_is_read() {
    let folder = Folder::new().with("out/a.svg", "old");
    for (name, cause) in [
        ("out", "is a folder"),
        ("new/", "is a folder"),
        ("gone/a.svg", "no such folder"),
        ("wall.obj", "end its name in .svg"),
    ] {
        folder.run(&["lines", "missing.obj", "-o", name]).assert_refuses(name, cause);
    }
}

#[cfg(unix)]
#[test]
fn links_and_permissions_are_kept() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = Folder::new().with("a.svg", "old");
    let mode = |name| fs::metadata(folder.path(name)).unwrap().permissions().mode() & 0o777;
    fs::set_permissions(folder.path("a.svg"), PermissionsExt::from_mode(0o640)).unwrap();
    symlink("a.svg", folder.path("link.svg")).unwrap();
    for name in ["link.svg", "new.svg"] {
        assert_eq!(folder.run(&["lines", "-o", name]).code, Some(0));
    }
    assert_eq!(fs::read(folder.path("a.svg")).unwrap(), fs::read(folder.path("new.svg")).unwrap());
    assert_eq!((mode("a.svg"), mode("new.svg")), (0o640, mode("wall.obj")));
}
