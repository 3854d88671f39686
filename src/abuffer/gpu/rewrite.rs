//! Rewrites a material's WGSL so that its fragment shader stores what it would have blended.
//!
//! The entry point becomes a plain function, and a new one with the same inputs calls it. This works
//! on the text before Bevy's preprocessor, so `#ifdef` lines among the inputs are carried along.

use std::fmt::Write;

use thiserror::Error;

/// Why a shader cannot be rewritten. Each message ends a sentence about it.
#[derive(Clone, Copy, Debug, Error, PartialEq)]
pub(super) enum Unfit {
    #[error("has no `@fragment` function that can be read; write its signature in the file itself")]
    NoEntryPoint,
    #[error("uses `sample_mask` or `frag_depth`; do without them")]
    OwnCoverage,
}

const INNER: &str = "sightline_shade";

/// One item between an entry point's parentheses.
enum Input<'a> {
    Directive(&'a str),
    Argument { attributes: &'a str, name: &'a str, kind: &'a str },
}

/// `entry` is the entry point's name, if the shader has several.
pub(super) fn storing(source: &str, entry: Option<&str>) -> Result<String, Unfit> {
    let kept = source.lines().filter(|line| !line.trim_start().starts_with("#define_import_path"));
    let source: String = kept.flat_map(|line| [line.split("//").next().unwrap_or(line), "\n"]).collect();
    if source.contains("sample_mask") || source.contains("frag_depth") {
        return Err(Unfit::OwnCoverage);
    }
    let mut parts = source.split("@fragment");
    let mut result = format!("#import bevy_sightline::abuffer_store\n{}", parts.next().unwrap_or_default());
    let mut has_entry = false;
    for part in parts {
        let (name, inputs, output, body) = signature(part).ok_or(Unfit::NoEntryPoint)?;
        if entry.is_none_or(|entry| entry == name) {
            result += &wrap(&source, name, inputs, output).ok_or(Unfit::NoEntryPoint)?;
            result += body;
            has_entry = true;
        } else {
            result.extend(["@fragment", part]);
        }
    }
    has_entry.then_some(result).ok_or(Unfit::NoEntryPoint)
}

/// A function's name, inputs and return type, and the text from its opening brace on.
fn signature(text: &str) -> Option<(&str, &str, &str, &str)> {
    let (name, rest) = text.split_once("fn ")?.1.split_once('(')?;
    let (head, body) = rest.split_at(rest.find('{')?);
    let (inputs, output) = head.rsplit_once("->")?;
    (!output.contains('#')).then_some((name.trim(), inputs.trim_end().strip_suffix(')')?, output.trim(), body))
}

/// The new entry point, and the head of the function that the old one becomes.
fn wrap(source: &str, name: &str, inputs: &str, output: &str) -> Option<String> {
    let (mut plain, mut arguments, mut positions) = (String::new(), String::new(), String::new());
    for input in split_inputs(inputs) {
        match input? {
            Input::Directive(line) => {
                [&mut plain, &mut arguments, &mut positions]
                    .into_iter()
                    .try_for_each(|text| writeln!(text, "{line}"))
                    .ok()?;
            }
            Input::Argument { attributes, name, kind } => {
                writeln!(plain, "{name}: {kind},").ok()?;
                writeln!(arguments, "{name},").ok()?;
                if let Some(member) = member(source, attributes, kind, "@builtin(position)", ".position") {
                    writeln!(positions, "let sightline_position = {name}{member};").ok()?;
                }
            }
        }
    }
    let own_position =
        if positions.contains("let ") { "" } else { "@builtin(position) sightline_position: vec4<f32>," };
    let (attributes, kind) = split_attributes(output);
    let color = member(source, attributes, kind, "@location(0)", ".color")?;
    Some(format!(
        "@fragment fn {name}({own_position} @builtin(sample_mask) sightline_mask: u32,\n{inputs}\n) -> {output} {{\n\
         {positions}\
         let sightline_slope = vec2(dpdx(sightline_position.z), dpdy(sightline_position.z));\n\
         let sightline_output = {INNER}(\n{arguments});\n\
         if abuffer_store::store(sightline_position, sightline_slope, sightline_mask, sightline_output{color}) {{ discard; }}\n\
         return sightline_output;\n\
         }}\n\
         fn {INNER}(\n{plain}) -> {kind} "
    ))
}

fn split_inputs(inputs: &str) -> Vec<Option<Input<'_>>> {
    let (mut found, mut start, mut depth) = (Vec::new(), 0, 0);
    for (at, character) in inputs.char_indices().chain([(inputs.len(), ',')]) {
        let text = inputs.get(start..at).unwrap_or_default().trim();
        match character {
            '\n' if text.starts_with('#') => found.push(Some(Input::Directive(text))),
            _ if text.starts_with('#') && at < inputs.len() => continue,
            ',' if text.starts_with('#') => found.push(Some(Input::Directive(text))),
            '#' if !text.is_empty() => {
                found.push(argument(text));
                start = at;
                continue;
            }
            ',' if depth == 0 => found.extend((!text.is_empty()).then(|| argument(text))),
            _ => {
                depth += i32::from(matches!(character, '(' | '<')) - i32::from(matches!(character, ')' | '>'));
                continue;
            }
        }
        start = at + 1;
    }
    found
}

fn argument(text: &str) -> Option<Input<'_>> {
    let (attributes, rest) = split_attributes(text);
    let (name, kind) = rest.split_once(':')?;
    Some(Input::Argument { attributes, name: name.trim(), kind: kind.trim() })
}

fn split_attributes(text: &str) -> (&str, &str) {
    let (attributes, rest) = text.split_at(text.rfind(')').map_or(0, |end| end + 1));
    (attributes, rest.trim())
}

/// The path from a value to its part that has the `wanted` attribute, if it has one. A struct from
/// another file is taken to name it as Bevy's do.
fn member(source: &str, attributes: &str, kind: &str, wanted: &str, usual: &str) -> Option<String> {
    if !attributes.is_empty() {
        return attributes.contains(wanted).then(String::new);
    }
    let mut definitions =
        source.split("struct ").filter_map(|text| text.strip_prefix(kind)?.trim_start().strip_prefix('{'));
    let Some(members) = definitions.next() else { return Some(usual.to_owned()) };
    let declaration = members.split('}').next()?.split_once(wanted)?.1.split(':').next()?;
    Some(format!(".{}", declaration.rsplit([')', ' ']).find(|word| !word.is_empty())?))
}
