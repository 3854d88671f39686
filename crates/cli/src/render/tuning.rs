//! The options that change how the methods work.

use bevy_sightline_core::methods::{Acceleration, Method, Options};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::value_parser;

#[derive(clap::Args)]
#[command(next_help_heading = "Methods")]
pub struct Tuning {
    /// Draw the backs of one-sided surfaces too
    #[arg(long)]
    back_faces: bool,
    /// z-buffer: work in square tiles of this side, to bound its memory
    #[arg(long, value_name = "PIXELS", value_parser = value_parser!(u32).range(8..=16_384))]
    tile: Option<u32>,
    /// ray-cast: how rays find what they hit
    #[arg(long, value_enum, default_value_t = Search::Hierarchy)]
    acceleration: Search,
    /// ray-cast: the number of threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=256))]
    threads: Option<u16>,
    /// ray-cast: send a ray from each hit to the sun
    #[arg(long)]
    shadows: bool,
    /// ray-cast: how many times a ray may be reflected or refracted
    #[arg(long, value_name = "N", default_value_t = 0)]
    #[arg(value_parser = value_parser!(u32).range(..=i64::from(Options::MAX_BOUNCES)))]
    bounces: u32,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Search {
    None,
    Volumes,
    Hierarchy,
    Grid,
}

impl Tuning {
    pub fn options(&self) -> Options {
        let acceleration = match self.acceleration {
            Search::None => Acceleration::None,
            Search::Volumes => Acceleration::Volumes,
            Search::Hierarchy => Acceleration::Hierarchy,
            Search::Grid => Acceleration::Grid,
        };
        Options::default()
            .with_back_face_culling(!self.back_faces)
            .with_tile(self.tile)
            .with_acceleration(acceleration)
            .with_threads(self.threads.map_or(0, usize::from))
            .with_shadows(self.shadows)
            .with_bounces(self.bounces)
    }
}

/// Lists the names in the help, and suggests one for a misspelling.
pub fn method_parser() -> impl TypedValueParser<Value = Method> {
    PossibleValuesParser::new(Method::ALL.iter().map(|method| method.name())).try_map(|name| name.parse::<Method>())
}
