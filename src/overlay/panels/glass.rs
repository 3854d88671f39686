//! The A-buffer's layers.

use bevy_egui::egui::Ui;

#[derive(Default)]
pub(in crate::overlay) struct Glass {}

impl Glass {
    pub fn ui(&mut self, _: &mut Ui) {}
}

pub(in crate::overlay) fn gather() {}
