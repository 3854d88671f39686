//! Bevy alone, whose size is taken from that of `hitch` to give the plugin's.

use bevy::prelude::*;

fn main() -> AppExit {
    App::new().add_plugins(DefaultPlugins).run()
}
