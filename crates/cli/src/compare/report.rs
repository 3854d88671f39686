//! The figures, as a table or as JSON.

use std::io::{Result, Write};

use serde::Serialize;

use super::trial::{Figures, Trial};
use crate::console::printable;
use crate::numbers::{counted, grouped, megabytes};
use crate::render::Stage;

pub fn table(stage: &Stage, trials: &[Trial], out: &mut impl Write) -> Result<()> {
    let (size, triangles) = (stage.view.size(), counted(stage.scene.triangles().len(), "triangle", "triangles"));
    writeln!(out, "{}: {triangles} at {}x{}\n", printable(&stage.name), size.x, size.y)?;
    writeln!(
        out,
        "{:<18}{:>10}{:>10}{:>13}{:>27}",
        "Method", "build ms", "draw ms", "peak memory", "pixels unlike z-buffer's"
    )?;
    for Trial { method, outcome } in trials {
        match outcome {
            Ok(Figures { build_ms, draw_ms, peak_bytes, disagreeing_pixels, .. }) => {
                let (memory, pixels) = (megabytes(*peak_bytes), grouped(*disagreeing_pixels));
                let percent = 100.0 * *disagreeing_pixels as f64 / f64::from(size.element_product());
                writeln!(out, "{method:<18}{build_ms:>10.1}{draw_ms:>10.1}{memory:>13}{pixels:>18}{percent:>8.3}%")?;
            }
            Err(error) => writeln!(out, "{method:<18}{error}")?,
        }
    }

    writeln!(out, "\n{:<18}work", "Method")?;
    for Trial { method, outcome } in trials {
        if let Ok(Figures { counters, .. }) = outcome {
            let work: Vec<_> =
                counters.named().map(|(name, count)| format!("{name} {}", grouped(count as usize))).collect();
            writeln!(out, "{method:<18}{}", work.join("; "))?;
        }
    }
    Ok(())
}

pub fn json(stage: &Stage, trials: &[Trial]) -> impl Serialize {
    #[derive(Serialize)]
    struct Json<'a> {
        triangles: usize,
        size: [u32; 2],
        methods: Vec<Row<'a>>,
    }

    #[derive(Serialize)]
    struct Row<'a> {
        method: &'static str,
        #[serde(flatten)]
        figures: Option<&'a Figures>,
        #[serde(skip_serializing_if = "Option::is_none")]
        error: Option<String>,
    }

    let rows = trials.iter().map(|Trial { method, outcome }| Row {
        method: method.name(),
        figures: outcome.as_ref().ok(),
        error: outcome.as_ref().err().map(ToString::to_string),
    });
    Json { triangles: stage.scene.triangles().len(), size: stage.view.size().into(), methods: rows.collect() }
}
