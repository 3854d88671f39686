//! A device with WebGL2's limits, and a check that shaders translate for it.

use std::collections::HashMap;
use std::process::Command;

use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy::render::render_resource::{PipelineCache, PipelineDescriptor};
use bevy::render::settings::{WgpuLimits, WgpuSettings, WgpuSettingsPriority};
use bevy::shader::ShaderDefVal;
use bevy_sightline::prelude::*;
use naga::ShaderStage;
use naga::back::glsl;
use naga::valid::{Capabilities, ValidationFlags, Validator};
use naga_oil::compose::{Composer, NagaModuleDescriptor, ShaderDefValue};

use super::Game;

impl Game {
    /// Bevy remembers its first device's limits, so this runs the calling test again in a new process.
    pub fn within_webgl2(test: impl FnOnce(Self)) {
        const IS_ALONE: &str = "SIGHTLINE_TEST_IS_ALONE";
        if std::env::var_os(IS_ALONE).is_none() {
            let name = std::thread::current().name().expect("the harness names its threads").to_owned();
            let mut command = Command::new(std::env::current_exe().unwrap());
            let output = command.args(["--exact", &name, "--show-output"]).env(IS_ALONE, "1").output().unwrap();
            let printed = String::from_utf8_lossy(&output.stdout);
            print!("{printed}");
            return assert!(output.status.success() && printed.contains(" 1 passed"));
        }
        let limits = WgpuLimits::downlevel_webgl2_defaults();
        let settings = WgpuSettings { priority: WgpuSettingsPriority::WebGL2, limits, ..default() };
        test(Self::with(Some(settings), |app| _ = app.add_plugins(SightlinePlugins::default())));
    }

    /// Translates to GLSL ES 3.00 each pipeline that has been used and whose label starts so.
    pub fn assert_translates(&self, label: &str) {
        let (shaders, mut count) = (self.world().resource::<Assets<Shader>>(), 0);
        for pipeline in self.sub_app(RenderApp).world().resource::<PipelineCache>().pipelines() {
            let PipelineDescriptor::RenderPipelineDescriptor(it) = &pipeline.descriptor else { continue };
            if it.label.as_ref().is_some_and(|name| name.starts_with(label)) {
                translate(shaders, &it.vertex.shader, &it.vertex.shader_defs, ShaderStage::Vertex);
                it.fragment
                    .iter()
                    .for_each(|it| translate(shaders, &it.shader, &it.shader_defs, ShaderStage::Fragment));
                count += 1;
            }
        }
        assert!(count > 0, "no pipeline is labelled {label}");
    }
}

fn add_imports(composer: &mut Composer, shaders: &Assets<Shader>, shader: &Shader) {
    for (_, module) in shaders.iter().filter(|(_, module)| shader.imports.contains(&module.import_path)) {
        if !composer.contains_module(&module.import_path.module_name()) {
            add_imports(composer, shaders, module);
            composer.add_composable_module(module.into()).unwrap();
        }
    }
}

fn translate(shaders: &Assets<Shader>, shader: &Handle<Shader>, defs: &[ShaderDefVal], stage: ShaderStage) {
    let (shader, mut composer) = (shaders.get(shader).unwrap(), Composer::non_validating());
    add_imports(&mut composer, shaders, shader);
    let def = |def: &ShaderDefVal| match def.clone() {
        ShaderDefVal::Bool(name, value) => (name, ShaderDefValue::Bool(value)),
        ShaderDefVal::Int(name, value) => (name, ShaderDefValue::Int(value)),
        ShaderDefVal::UInt(name, value) => (name, ShaderDefValue::UInt(value)),
    };
    let mut shader_defs: HashMap<_, _> = defs.iter().chain(&shader.shader_defs).map(def).collect();
    shader_defs.insert("AVAILABLE_STORAGE_BUFFER_BINDINGS".into(), ShaderDefValue::UInt(0));
    // Bevy defines these only when it is built for the web.
    let web = ["WEBGL2", "NO_ARRAY_TEXTURES_SUPPORT", "NO_CUBE_ARRAY_TEXTURES_SUPPORT", "SIXTEEN_BYTE_ALIGNMENT"];
    shader_defs.extend(web.map(|name| (name.into(), ShaderDefValue::Bool(true))));
    let module = composer.make_naga_module(NagaModuleDescriptor { shader_defs, ..shader.into() }).unwrap();
    let info = Validator::new(ValidationFlags::all(), Capabilities::all()).validate(&module).unwrap();

    let options = glsl::Options { version: glsl::Version::Embedded { version: 300, is_webgl: true }, ..default() };
    let entry_point = module.entry_points.iter().find(|entry| entry.stage == stage).unwrap().name.clone();
    let entry = glsl::PipelineOptions { shader_stage: stage, entry_point, multiview: None };
    let mut text = String::new();
    glsl::Writer::new(&mut text, &module, &info, &options, &entry, default())
        .and_then(|mut writer| writer.write())
        .unwrap();
    assert!(text.starts_with("#version 300 es"));
}
