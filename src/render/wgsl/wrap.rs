//! Wraps a material's fragment shader: its entry point becomes a plain function, and a new one calls it.

use std::fmt::Write;

use bevy::shader::ShaderDefVal;
use thiserror::Error;

use super::items::{Field, Function, Module, has_attribute};
use super::preprocess::join;
use super::tokens::{Token, spell};

/// A name that goes through more imports and aliases than this goes round in a circle.
const MOST_STEPS: u32 = 16;

/// Why a shader cannot be rewritten. Each message ends a sentence about it.
#[derive(Clone, Copy, Debug, Error, PartialEq)]
pub(crate) enum Unfit {
    #[error("has no `@fragment` function that can be read; write its signature in the file itself")]
    NoEntryPoint,
    #[error("gives no colour at `@location(0)`; return one")]
    NoColor,
}

/// What one pipeline compiles a shader with.
pub(in crate::render) struct Context<'a> {
    /// The entry point's name, if the shader has several.
    pub entry: Option<&'a str>,
    pub defs: &'a [ShaderDefVal],
    /// A module's source, by its name in an `#import`.
    pub modules: &'a dyn Fn(&str) -> Option<&'a str>,
}

/// A shader whose new entry point is being written.
pub(crate) struct Wrapper<'a> {
    source: &'a str,
    context: &'a Context<'a>,
    module: Module<'a>,
    /// The old entry point's place among the functions.
    entry: usize,
    /// The declarations of the built-ins that the old one lacks.
    added_inputs: String,
}

impl<'a> Wrapper<'a> {
    pub(in crate::render) fn new(source: &'a str, context: &'a Context<'a>) -> Result<Self, Unfit> {
        let module = Module::parse(source, context.defs);
        let is_entry = |function: &Function| {
            has_attribute(&function.attributes, "fragment")
                && context.entry.is_none_or(|name| name == function.name.text)
        };
        let entry = module.functions.iter().position(is_entry).ok_or(Unfit::NoEntryPoint)?;
        Ok(Self { source, context, module, entry, added_inputs: String::new() })
    }

    fn entry(&self) -> &Function<'a> {
        &self.module.functions[self.entry]
    }

    /// The expression for a built-in input. WGSL takes each once, so the shader's own is used if it has one.
    pub fn builtin(&mut self, name: &str, kind: &str) -> String {
        let own = self.entry().inputs.iter().find_map(|input| {
            Some(format!("{}{}", input.name, member(input, &format!("builtin({name})"), &self.module, self.context)?))
        });
        own.unwrap_or_else(|| {
            _ = write!(self.added_inputs, "@builtin({name}) sightline_{name}: {kind}, ");
            format!("sightline_{name}")
        })
    }

    /// The expression for the part of `sightline_output` that has an attribute.
    pub fn output(&self, wanted: &str) -> Option<String> {
        Some(format!("sightline_output{}", member(&self.entry().output, wanted, &self.module, self.context)?))
    }

    pub fn color(&self) -> Result<String, Unfit> {
        self.output("location(0)").ok_or(Unfit::NoColor)
    }

    /// The statement that runs the old entry point, by its new name, and declares `sightline_output`.
    pub fn call(&self, inner: &str) -> String {
        let arguments = Vec::from_iter(self.entry().inputs.iter().map(|input| input.name)).join(", ");
        format!("var sightline_output = {inner}({arguments});")
    }

    /// The whole shader, after a header.
    pub fn finish(&self, header: &str, inner: &str, body: &str) -> String {
        let entry = self.entry();
        let bindings = entry.inputs.iter().chain([&entry.output]).flat_map(|field| &field.attributes);
        let removed = self.module.naming.iter().chain(&entry.attributes).chain(bindings).map(|token| (token, ""));
        let mut edits: Vec<(&Token, &str)> = removed.chain([(&entry.name, inner)]).collect();
        edits.sort_by_key(|(token, _)| token.start);
        let (mut text, mut copied) = (format!("{header}\n"), 0);
        for (token, replacement) in edits {
            text.extend([&self.source[copied..token.start], replacement]);
            copied = token.span().end;
        }

        let declare = |input: &Field| format!("{} {}: {}, ", spell(&input.attributes), input.name, spell(&input.kind));
        let inputs = entry.inputs.iter().map(declare).collect::<String>() + &self.added_inputs;
        let (attributes, name, rest) = (spell(&entry.attributes), entry.name.text, &self.source[copied..]);
        let (bindings, kind) = (spell(&entry.output.attributes), spell(&entry.output.kind));
        format!("{text}{rest}\n{attributes} fn {name}({inputs}) -> {bindings} {kind} {{{body}}}\n")
    }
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
