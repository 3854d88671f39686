//! The software A-buffer shades as Bevy does.
