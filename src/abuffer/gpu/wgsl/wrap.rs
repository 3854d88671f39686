//! Rewrites a material's WGSL so that its fragment shader stores what it would have blended.
//!
//! The entry point becomes a plain function, and a new one with the same inputs calls it.

use std::fmt::Write;

use bevy::shader::ShaderDefVal;
use thiserror::Error;

use super::items::{Field, Function, Module, has_attribute};
use super::preprocess::join;
use super::tokens::{Token, spell};

const INNER: &str = "sightline_shade";
/// A name that goes through more imports and aliases than this goes round in a circle.
const MOST_STEPS: u32 = 16;

/// Why a shader cannot be rewritten. Each message ends a sentence about it.
#[derive(Clone, Copy, Debug, Error, PartialEq)]
pub(in crate::abuffer::gpu) enum Unfit {
    #[error("has no `@fragment` function that can be read; write its signature in the file itself")]
    NoEntryPoint,
    #[error("gives no colour at `@location(0)`; return one")]
    NoColor,
}

/// What one pipeline compiles a shader with.
pub(in crate::abuffer::gpu) struct Context<'a> {
    /// The entry point's name, if the shader has several.
    pub entry: Option<&'a str>,
    pub defs: &'a [ShaderDefVal],
    /// A module's source, by its name in an `#import`.
    pub modules: &'a dyn Fn(&str) -> Option<&'a str>,
    /// Whether the device can tell a fragment its triangle's number.
    pub numbers_triangles: bool,
}

pub(in crate::abuffer::gpu) fn storing(source: &str, context: &Context) -> Result<String, Unfit> {
    let module = Module::parse(source, context.defs);
    let is_entry = |function: &&Function| {
        has_attribute(&function.attributes, "fragment") && context.entry.is_none_or(|name| name == function.name.text)
    };
    let entry = module.functions.iter().find(is_entry).ok_or(Unfit::NoEntryPoint)?;

    let bindings = entry.inputs.iter().chain([&entry.output]).flat_map(|field| &field.attributes);
    let removed = module.naming.iter().chain(&entry.attributes).chain(bindings).map(|token| (token, ""));
    let mut edits: Vec<(&Token, &str)> = removed.chain([(&entry.name, INNER)]).collect();
    edits.sort_by_key(|(token, _)| token.start);

    let mut text = String::from(if context.numbers_triangles { "enable primitive_index;\n" } else { "" });
    text += "#import bevy_sightline::abuffer_store\n";
    let mut copied = 0;
    for (token, replacement) in edits {
        text.extend([&source[copied..token.start], replacement]);
        copied = token.span().end;
    }
    Ok(text + &source[copied..] + &wrapper(entry, &module, context)?)
}

fn wrapper(entry: &Function, module: &Module, context: &Context) -> Result<String, Unfit> {
    let declare = |input: &Field| format!("{} {}: {}, ", spell(&input.attributes), input.name, spell(&input.kind));
    let mut inputs: String = entry.inputs.iter().map(declare).collect();
    // WGSL takes each built-in once, so the shader's own is used if it has one.
    let mut builtin = |name: &str, kind: &str| {
        let own = entry.inputs.iter().find_map(|input| {
            Some(format!("{}{}", input.name, member(input, &format!("builtin({name})"), module, context)?))
        });
        own.unwrap_or_else(|| {
            _ = write!(inputs, "@builtin({name}) sightline_{name}: {kind}, ");
            format!("sightline_{name}")
        })
    };
    let (position, covered) = (builtin("position", "vec4<f32>"), builtin("sample_mask", "u32"));
    let triangle = if context.numbers_triangles { builtin("primitive_index", "u32") } else { "0u".into() };

    let output = |wanted| Some(format!("sightline_output{}", member(&entry.output, wanted, module, context)?));
    let color = output("location(0)").ok_or(Unfit::NoColor)?;
    let (depth, kept) = (output("builtin(frag_depth)"), output("builtin(sample_mask)"));
    // Finding the nearest depths needs no colour, so the material's shader runs then only if it moves its fragments.
    let (unless_selecting, end) =
        if depth.is_some() || kept.is_some() { ("", "") } else { ("#ifdef ABUFFER_STORE", "#endif") };
    let (depth, kept) = (depth.unwrap_or_else(|| format!("{position}.z")), kept.unwrap_or_else(|| covered.clone()));
    let arguments = Vec::from_iter(entry.inputs.iter().map(|input| input.name)).join(", ");
    let (attributes, name) = (spell(&entry.attributes), entry.name.text);
    let (bindings, kind) = (spell(&entry.output.attributes), spell(&entry.output.kind));
    Ok(format!(
        "
{attributes} fn {name}({inputs}) -> {bindings} {kind} {{
{unless_selecting}
    let sightline_output = {INNER}({arguments});
{end}
    let sightline_place = vec3({position}.xy, {depth});
    let sightline_slope = vec2(dpdx(sightline_place.z), dpdy(sightline_place.z));
#ifdef ABUFFER_STORE
    if abuffer_store::store(sightline_place, sightline_slope, {covered} & {kept}, {triangle}, {color}) {{
        discard;
    }}
    return sightline_output;
#else
    abuffer_store::enlist(sightline_place, sightline_slope, {covered} & {kept});
    discard;
#endif
}}
"
    ))
}

/// The path from a value to its part that has an attribute, if it has one.
fn member(value: &Field, wanted: &str, module: &Module, context: &Context) -> Option<String> {
    match value.attributes.is_empty() {
        true => member_of(&join(&value.kind), wanted, module, context, MOST_STEPS),
        false => has_attribute(&value.attributes, wanted).then(String::new),
    }
}

fn member_of(kind: &str, wanted: &str, module: &Module, context: &Context, steps: u32) -> Option<String> {
    let steps = steps.checked_sub(1)?;
    if let Some(members) = module.structs.get(kind) {
        return members.iter().find(|it| has_attribute(&it.attributes, wanted)).map(|it| format!(".{}", it.name));
    }
    let (first, rest) = kind.split_at(kind.find("::").unwrap_or(kind.len()));
    let path = module.paths.get(first).map_or_else(|| kind.to_owned(), |path| format!("{path}{rest}"));
    let imported = path.rsplit_once("::").and_then(|(home, name)| Some(((context.modules)(home)?, name)));
    match imported {
        Some((source, name)) => member_of(name, wanted, &Module::parse(source, context.defs), context, steps),
        None => member_of(&path, wanted, module, context, steps),
    }
}
