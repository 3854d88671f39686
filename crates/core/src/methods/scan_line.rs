use super::{Algorithm, Job, MethodError, Picture};

#[derive(Default)]
pub(super) struct ScanLine {}

impl Algorithm for ScanLine {
    fn draw(&mut self, _: &Job, _: &mut Picture) -> Result<(), MethodError> {
        todo!()
    }
}
