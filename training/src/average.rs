//! The `average` command: checkpoint averaging.
//!
//! Late in a run the weights wander about one minimum, so the mean of several checkpoints can be better than each.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use kalmer_engine::network::design::Design;
use kalmer_engine::network::file;

use crate::autodiff::backward::add;
use crate::files::{load, read_shape, save};

/// Writes the mean of weights that one run had at different steps
#[derive(clap::Args)]
pub struct Arguments {
    /// Files of weights
    #[arg(required = true, num_args = 2..)]
    inputs: Vec<PathBuf>,
    /// File to write; it records the latest of their steps
    #[arg(long)]
    output: PathBuf,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let design = Design::new(read_shape(&arguments.inputs[0])?);
    let mut weights = vec![0.0; design.weight_count()];
    let mut sums = weights.clone();
    let mut latest_step = 0;
    for path in &arguments.inputs {
        let loaded = load(path, &design, &mut weights)?;
        ensure!(
            loaded.shape == design.shape && loaded.missing.is_empty(),
            "{} has another shape than {}",
            path.display(),
            arguments.inputs[0].display()
        );
        add(&mut sums, &weights);
        latest_step = latest_step.max(loaded.training_steps);
    }
    let count = arguments.inputs.len() as f32;
    let means: Vec<f32> = sums.iter().map(|sum| sum / count).collect();
    save(&arguments.output, &file::to_bytes(&design, latest_step, &means))
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use kalmer_engine::network::design::{Shape, StageShape};

    use super::*;

    /// Writes a network whose weights all equal `weight`.
    fn write_network(folder: &Path, width: usize, step: u32, weight: f32) -> PathBuf {
        let stage = StageShape {
            blocks: 1,
            time_width: 16,
            full_band_width: 0,
        };
        let design = Design::new(Shape {
            width,
            stages: vec![stage],
        });
        let path = folder.join(format!("{step}.weights"));
        let file = file::to_bytes(&design, step, &vec![weight; design.weight_count()]);
        save(&path, &file).unwrap();
        path
    }

    #[test]
    fn the_average_holds_the_mean_weights_and_the_latest_step() {
        let folder = tempfile::tempdir().unwrap();
        let inputs = [(10, 1.0), (30, -0.5), (20, 0.25)]
            .map(|(step, weight)| write_network(folder.path(), 16, step, weight))
            .into();
        let output = folder.path().join("mean.weights");
        let arguments = Arguments { inputs, output };
        run(&arguments).unwrap();
        let design = Design::new(read_shape(&arguments.output).unwrap());
        let mut mean = vec![0.0; design.weight_count()];
        assert_eq!(load(&arguments.output, &design, &mut mean).unwrap().training_steps, 30);
        assert!(mean.iter().all(|&weight| weight == 0.25));
    }

    #[test]
    fn networks_of_different_shapes_are_refused() {
        let folder = tempfile::tempdir().unwrap();
        let inputs = [(16, 10), (32, 20)]
            .map(|(width, step)| write_network(folder.path(), width, step, 1.0))
            .into();
        let output = folder.path().join("mean.weights");
        let arguments = Arguments { inputs, output };
        let error = run(&arguments).unwrap_err().to_string();
        assert!(error.contains("20.weights has another shape"), "{error}");
        assert!(!arguments.output.exists());
    }
}
