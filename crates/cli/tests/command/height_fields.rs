use image::{DynamicImage, GrayAlphaImage, GrayImage, ImageBuffer, Luma, LumaA, Rgb, RgbImage};

use crate::drawing::Drawing;
use crate::fixture::{Folder, png};

fn draw(image: impl Into<DynamicImage>, arguments: &str) -> Drawing {
    Folder::new().with("field.png", png(image)).draw(&format!("field.png {arguments}"))
}

#[test]
fn a_png_is_drawn_as_a_grid_unless_other_edges_are_asked_for() {
    let counts = |arguments| draw(GrayImage::new(4, 3), arguments).counts();
    assert_eq!(counts(""), (3 * 3 + 4 * 2, 0));
    assert_eq!(counts("--edges all"), (17 + 6, 0));
    assert_eq!(counts("--edges features"), (10, 0));
}

#[test]
fn every_way_to_store_grey_gives_the_same_field() {
    let hill = |x: u32, y: u32| [0, 1, 4, 2, 0][x as usize] * [0, 2, 1, 0][y as usize];
    let grey = GrayImage::from_fn(5, 4, |x, y| Luma([hill(x, y)]));
    let expected = draw(grey.clone(), "");
    assert_ne!(expected, draw(GrayImage::new(5, 4), ""));
    assert_eq!(expected, draw(DynamicImage::from(grey).into_rgba8(), ""));
    // These differ only in the low byte.
    assert_eq!(expected, draw(ImageBuffer::from_fn(5, 4, |x, y| Luma([1024 + u16::from(hill(x, y))])), ""));
}

#[test]
fn a_field_is_ten_long_and_two_high_with_its_top_row_at_the_back() {
    let ramp = GrayImage::from_fn(2, 2, |_, y| Luma([[200, 100][y as usize]]));
    let view = "--eye 3,9,14 --target 0,0,0";
    let obj = "v -5 0 5\nv 5 0 5\nv 5 2 -5\nv -5 2 -5\nf 1 2 3 4\n";
    assert_eq!(
        draw(ramp, view).extent(),
        Folder::new().with("ramp.obj", obj).draw(&format!("ramp.obj {view}")).extent()
    );
}

#[test]
fn a_transparent_pixel_is_a_hole() {
    let holed = GrayAlphaImage::from_fn(5, 5, |x, y| LumaA([9, if (x, y) == (2, 2) { 0 } else { 255 }]));
    assert_eq!(draw(holed, "").counts(), (40 - 4, 0));
}

#[test]
fn an_image_that_is_no_height_field_is_refused() {
    let whole = png(GrayImage::from_fn(16, 16, |x, y| Luma([(x * y) as u8])));
    let mut damaged = whole.clone();
    damaged[20] ^= 1;
    // With the pixels cut off, only the header can give the size.
    let header = |width, height| png(GrayImage::new(width, height))[..60].to_vec();
    for (content, cause) in [
        (png(GrayImage::new(9, 1)), "at least 2x2"),
        (png(RgbImage::from_pixel(2, 2, Rgb([9, 0, 0]))), "convert the image to grey"),
        (png(GrayAlphaImage::new(2, 2)), "transparent"),
        (header(70_000, 2), "70000x2 pixels, over the limit"),
        (header(1_500, 1_500), "1500x1500 pixels, over the limit"),
        (whole[..12].to_vec(), "truncated"),
        (whole[..whole.len() / 2].to_vec(), "truncated"),
        (damaged, "damaged"),
        (whole[1..].to_vec(), "the PNG is damaged"),
        (b"\x89PNG garbage".to_vec(), "the PNG is damaged"),
        (b"\xFF\xD8\xFF\xE0".to_vec(), "not a PNG"),
    ] {
        Folder::new().with("field.png", content).run(&["lines", "field.png"]).assert_refuses("field.png", cause);
    }
}
