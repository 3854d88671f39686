pub mod dense;
pub mod random;
pub mod reference;
pub mod scene;
pub mod shapes;
