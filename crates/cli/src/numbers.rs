//! Writes numbers for people to read.

pub const MEGABYTE: usize = 1_000_000;

/// Writes 1234567 as `1,234,567`.
pub fn grouped(number: usize) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// Writes `1 triangle` or `2 triangles`.
pub fn counted(number: usize, singular: &str, plural: &str) -> String {
    let noun = if number == 1 { singular } else { plural };
    format!("{} {noun}", grouped(number))
}

/// Writes 1234567 as `1.23 MB`.
pub fn megabytes(bytes: usize) -> String {
    format!("{:.2} MB", bytes as f64 / MEGABYTE as f64)
}
