//! Follows the directives of Bevy's preprocessor, to learn which tokens one pipeline compiles.

use std::collections::HashMap;

use bevy::shader::ShaderDefVal;

use super::tokens::{Token, bracketed, split_list, tokens};

const DIRECTIVES: [&str; 8] = ["if", "ifdef", "ifndef", "else", "endif", "import", "define", "define_import_path"];

#[derive(Default)]
pub(super) struct Preprocessed<'a> {
    pub tokens: Vec<Token<'a>>,
    /// The full path of each name that is imported.
    pub imports: HashMap<&'a str, String>,
    /// The directive that names the module.
    pub naming: Vec<Token<'a>>,
}

#[derive(Clone, Copy, PartialEq)]
enum Branch {
    Taken,
    /// A later one may be.
    Waiting,
    Passed,
}

pub(super) fn preprocess<'a>(source: &'a str, defs: &[ShaderDefVal]) -> Preprocessed<'a> {
    let all = tokens(source);
    let mut values: HashMap<&str, String> = defs.iter().map(|def| (name(def), def.value_as_string())).collect();
    // A `#define` holds for the whole file, wherever it is.
    for place in 0..all.len() {
        if let Some(("define", [name, value @ ..])) = directive(&all[place..]) {
            values.insert(name.text, if value.is_empty() { "true".into() } else { join(value) });
        }
    }

    let (mut result, mut branches, mut rest) = (Preprocessed::default(), Vec::new(), &all[..]);
    while let Some(&token) = rest.first() {
        let is_active = branches.iter().all(|&branch| branch == Branch::Taken);
        let Some((keyword, arguments)) = directive(rest) else {
            result.tokens.extend(is_active.then_some(token));
            rest = &rest[1..];
            continue;
        };
        let branch = |holds: bool| if holds { Branch::Taken } else { Branch::Waiting };
        match (keyword, branches.last_mut(), arguments) {
            ("if" | "ifdef" | "ifndef", ..) => branches.push(branch(holds(keyword, arguments, &values))),
            ("else", Some(last @ Branch::Waiting), []) => *last = Branch::Taken,
            ("else", Some(last @ Branch::Waiting), [keyword, condition @ ..]) => {
                *last = branch(holds(keyword.text, condition, &values));
            }
            ("else", Some(last), _) => *last = Branch::Passed,
            ("endif", ..) => _ = branches.pop(),
            ("import", ..) if is_active => add_imports("", arguments, &mut result.imports),
            ("define_import_path", ..) => result.naming.extend(&rest[..2 + arguments.len()]),
            _ => {}
        }
        rest = &rest[2 + arguments.len()..];
    }
    result
}

/// The keyword and the arguments of the directive that the tokens start with. Braces carry it over lines.
fn directive<'t, 'a>(tokens: &'t [Token<'a>]) -> Option<(&'a str, &'t [Token<'a>])> {
    let [Token { text: "#", starts_line: true, .. }, keyword, rest @ ..] = tokens else { return None };
    if !DIRECTIVES.contains(&keyword.text) {
        return None;
    }
    let mut depth = 0;
    let end = rest.iter().position(|token| {
        let is_past = depth == 0 && token.starts_line;
        depth += i32::from(token.text == "{") - i32::from(token.text == "}");
        is_past
    });
    Some((keyword.text, &rest[..end.unwrap_or(rest.len())]))
}

fn holds(keyword: &str, condition: &[Token], values: &HashMap<&str, String>) -> bool {
    let Some((name, comparison)) = condition.split_first() else { return false };
    let value = values.get(name.text);
    if keyword != "if" {
        return value.is_some() == (keyword == "ifdef");
    }
    let (operator, operand) = comparison.split_at(comparison.partition_point(|token| "=!<>".contains(token.text)));
    let number = |text: &str| text.parse().unwrap_or(i64::from(text == "true"));
    let order = value.map_or(0, |value| number(value)).cmp(&number(&join(operand)));
    match join(operator).as_str() {
        "==" => order.is_eq(),
        "!=" => order.is_ne(),
        "<" => order.is_lt(),
        "<=" => order.is_le(),
        ">" => order.is_gt(),
        _ => order.is_ge(),
    }
}

/// Flattens a tree such as `a::{b, c::d as e}`.
fn add_imports<'a>(prefix: &str, tree: &[Token<'a>], imports: &mut HashMap<&'a str, String>) {
    for item in tree.split(|token| token.text == ";").flat_map(split_list) {
        let (path, rest) =
            item.split_at(item.iter().position(|it| matches!(it.text, "{" | "as")).unwrap_or(item.len()));
        let full = format!("{prefix}{}", join(path));
        match bracketed(rest, "{") {
            Some((branches, _)) => add_imports(&full, branches, imports),
            None => imports.extend(item.last().map(|name| (name.text, full))),
        }
    }
}

pub(super) fn join(tokens: &[Token]) -> String {
    tokens.iter().map(|token| token.text).collect()
}

fn name(def: &ShaderDefVal) -> &str {
    let (ShaderDefVal::Bool(name, _) | ShaderDefVal::Int(name, _) | ShaderDefVal::UInt(name, _)) = def;
    name
}
