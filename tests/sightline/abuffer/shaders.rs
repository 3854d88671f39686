//! Shaders written in many ways, each on a pane that crosses others.

use bevy::prelude::*;

use super::{EYE, SIZE, assert_exact, back_ends, game};
use crate::support::glass::crossing_panes;
use crate::support::materials::Custom;

const STANDARD: &str = "#import \"embedded://bevy_pbr/render/pbr.wgsl\" as standard
#import bevy_pbr::forward_io::{VertexOutput, FragmentOutput}\n";

const MODULE: &str = "
#define_import_path game::io
struct Varyings { @builtin( position ) clip: vec4<f32>, @builtin(sample_mask) samples: u32 }
struct Painted { @location(0) paint: vec4<f32> }";

const SHADERS: [(&str, &str); 7] = [
    (
        "embedded",
        "STANDARD @fragment fn fragment(in: VertexOutput, @builtin(front_facing) front: bool) -> FragmentOutput {
            return standard::fragment(in, front);
        }",
    ),
    (
        "locals",
        "@fragment fn fragment() -> @location(0) vec4<f32> {
            let frag_depth = 1.0;
            let sample_mask = 1.0;
            return COLOR * frag_depth * sample_mask;
        }",
    ),
    (
        "comments",
        "/* @fragment fn old() /* nested ) */ { */ struct Out { @location(0) /* } */ tint: vec4<f32>, }
        fn fragment_like(a: array<f32, 2>) -> f32 { return a[0]; }
        @ fragment
        fn
        fragment(@builtin(position) /* , */ at: vec4<f32>, @location(2) @interpolate(perspective, center) uv: vec2<f32>,)
            -> Out { return Out(COLOR); } // @fragment",
    ),
    (
        "branches",
        "#define OWN 3
        #ifdef NEVER
        @fragment fn fragment(@builtin(position) a: vec4<f32>) -> @builtin(frag_depth) f32 {
        #else if OWN >= 3
        @fragment fn fragment(@builtin(position) b: vec4<f32>) ->
            #ifndef VERTEX_UVS
            Missing
            #else
            @location(0) vec4<f32>
            #endif
        {
        #else
        fn unused() {
        #endif
            return COLOR;
        }",
    ),
    (
        "imported",
        "#import game::{
            io,
            io::Painted as Result,
        }
        alias Input = io::Varyings;
        @fragment fn fragment(given: Input) -> Result { var out: Result; out.paint = COLOR; return out; }",
    ),
    (
        "depth",
        "struct Out { @location(0) color: vec4<f32>, @builtin(frag_depth) depth: f32 }
        @fragment fn fragment(@builtin(position) at: vec4<f32>) -> Out { return Out(COLOR, at.z); }",
    ),
    (
        "mask",
        "struct Out { @builtin(sample_mask) kept: u32, @location(0) color: vec4<f32> }
        @fragment fn fragment(@builtin(sample_mask) covered: u32) -> Out { return Out(covered, COLOR); }",
    ),
];

#[test]
fn any_way_to_write_a_fragment_shader_is_sorted() {
    let panes = &crossing_panes()[..3];
    let color = format!("vec4<f32>{:?}", <(f32, f32, f32, f32)>::from(panes[1].color.to_vec4()));
    for (kind, source) in SHADERS {
        // A game each, since Bevy cannot reload a shader with fewer imports.
        let mut game = game();
        let camera = game.plain_camera(SIZE, EYE);
        let _module = game.add::<Shader>(Shader::from_wgsl(MODULE, "io.wgsl"));
        [0, 2].into_iter().for_each(|pane| _ = panes[pane].spawn(&mut game));
        Custom::<false>::spawn_pane(
            &mut game,
            &source.replace("STANDARD", STANDARD).replace("COLOR", &color),
            &panes[1],
        );
        for (abuffer, name) in back_ends() {
            // One layer too few to be sure of holding them all, so that both of the GPU's passes run.
            game.insert(camera, abuffer.with_layers(5));
            assert_exact(&mut game, camera, panes, &format!("shader-{kind}-{name}"));
        }
    }
}
