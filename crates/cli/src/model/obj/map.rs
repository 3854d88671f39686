//! Reads the statements of an MTL file that name a texture.

use glam::Vec2;

use crate::model::texture::Wrap;

/// What follows `map_Kd` or `map_d`.
#[derive(Clone)]
pub struct Map {
    pub file: String,
    pub scale: Vec2,
    pub offset: Vec2,
    pub wrap: Wrap,
}

impl Map {
    /// Options come first, and then a name that may hold spaces.
    pub fn parse(mut text: &str) -> Self {
        let mut map = Self { file: String::new(), scale: Vec2::ONE, offset: Vec2::ZERO, wrap: Wrap::Repeat };
        while let Some((option, rest)) =
            split_word(text).filter(|(word, rest)| word.starts_with('-') && !rest.is_empty())
        {
            text = rest;
            let mut numbers = Vec::new();
            while let Some((number, rest)) =
                split_word(text).and_then(|(word, rest)| Some((word.parse::<f32>().ok()?, rest)))
            {
                numbers.push(number);
                text = rest;
            }
            match (option, &numbers[..]) {
                ("-s", &[u]) => map.scale.x = u,
                ("-s", &[u, v, ..]) => map.scale = Vec2::new(u, v),
                ("-o", &[u]) => map.offset.x = u,
                ("-o", &[u, v, ..]) => map.offset = Vec2::new(u, v),
                (_, []) => {
                    let Some((word, rest)) = split_word(text) else { break };
                    if (option, word) == ("-clamp", "on") {
                        map.wrap = Wrap::Clamp;
                    }
                    text = rest;
                }
                _ => {}
            }
        }
        Self { file: text.trim_matches('"').to_owned(), ..map }
    }
}

/// `None` for the last word, which belongs to the name.
fn split_word(text: &str) -> Option<(&str, &str)> {
    text.split_once(char::is_whitespace).map(|(word, rest)| (word, rest.trim_start()))
}
