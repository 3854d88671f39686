//! Parses a module's declarations, and skips their bodies.

use std::collections::HashMap;

use bevy::shader::ShaderDefVal;

use super::preprocess::{Preprocessed, join, preprocess};
use super::tokens::{Token, bracketed, split_list};

pub(super) struct Module<'a> {
    pub functions: Vec<Function<'a>>,
    pub structs: HashMap<&'a str, Vec<Field<'a>>>,
    /// What each import and each `alias` stands for.
    pub paths: HashMap<&'a str, String>,
    pub naming: Vec<Token<'a>>,
}

pub(super) struct Function<'a> {
    pub attributes: Vec<Token<'a>>,
    pub name: Token<'a>,
    pub inputs: Vec<Field<'a>>,
    /// It has no name.
    pub output: Field<'a>,
}

/// A struct's member, or a function's input or output.
#[derive(Clone, Default)]
pub(super) struct Field<'a> {
    pub attributes: Vec<Token<'a>>,
    pub name: &'a str,
    pub kind: Vec<Token<'a>>,
}

impl<'a> Module<'a> {
    pub fn parse(source: &'a str, defs: &[ShaderDefVal]) -> Self {
        let Preprocessed { tokens, imports, naming } = preprocess(source, defs);
        let mut module = Self { functions: Vec::new(), structs: HashMap::new(), paths: imports, naming };
        let mut rest = &tokens[..];
        while !rest.is_empty() {
            let (attributes, item) = split_attributes(rest);
            rest = module.add(attributes, item).unwrap_or_else(|| &item[item.len().min(1)..]);
        }
        module
    }

    /// Returns what follows an item, if it is of a kind that matters here.
    fn add<'t>(&mut self, attributes: &[Token<'a>], item: &'t [Token<'a>]) -> Option<&'t [Token<'a>]> {
        let [keyword, name, rest @ ..] = item else { return None };
        match keyword.text {
            "struct" => {
                let (members, rest) = bracketed(rest, "{")?;
                self.structs.insert(name.text, fields(members)?);
                Some(rest)
            }
            "alias" => {
                let (kind, rest) = rest.split_at(rest.iter().position(|token| token.text == ";")?);
                self.paths.insert(name.text, join(kind.get(1..)?));
                Some(rest)
            }
            "fn" => {
                let (inputs, rest) = bracketed(rest, "(")?;
                let has_output = rest.first()?.text == "-";
                let (bindings, rest) = split_attributes(if has_output { rest.get(2..)? } else { rest });
                let (kind, body) = rest.split_at(rest.iter().position(|token| matches!(token.text, "{" | "@"))?);
                let output = Field { attributes: bindings.to_vec(), name: "", kind: kind.to_vec() };
                self.functions.push(Function {
                    attributes: attributes.to_vec(),
                    name: *name,
                    inputs: fields(inputs)?,
                    output,
                });
                Some(bracketed(split_attributes(body).1, "{")?.1)
            }
            _ => None,
        }
    }
}

/// Whether a list of attributes has one that is spelled so, such as `builtin(position)`.
pub(super) fn has_attribute(attributes: &[Token], wanted: &str) -> bool {
    attributes.split(|token| token.text == "@").any(|attribute| join(attribute).replace(",)", ")") == wanted)
}

fn fields<'a>(list: &[Token<'a>]) -> Option<Vec<Field<'a>>> {
    let field = |tokens| match split_attributes(tokens) {
        (attributes, [name, Token { text: ":", .. }, kind @ ..]) => {
            Some(Field { attributes: attributes.to_vec(), name: name.text, kind: kind.to_vec() })
        }
        _ => None,
    };
    split_list(list).map(field).collect()
}

fn split_attributes<'t, 'a>(tokens: &'t [Token<'a>]) -> (&'t [Token<'a>], &'t [Token<'a>]) {
    let mut rest = tokens;
    while let [Token { text: "@", .. }, _, after @ ..] = rest {
        rest = bracketed(after, "(").map_or(after, |(_, after)| after);
    }
    tokens.split_at(tokens.len() - rest.len())
}
