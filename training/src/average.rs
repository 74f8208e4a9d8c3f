//! The `average` command: checkpoint averaging.
//!
//! Late in a run the weights wander about one minimum, so the mean of several checkpoints can be better than each.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use kalmer::internals::weights;

use crate::autodiff::backward::add;
use crate::files::{read_network, save};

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
    let first = read_network(&arguments.inputs[0])?;
    let mut sums = first.weights().to_vec();
    let mut latest_step = first.training_steps;
    for path in &arguments.inputs[1..] {
        let network = read_network(path)?;
        ensure!(
            network.design.shape == first.design.shape,
            "{} has another shape than {}",
            path.display(),
            arguments.inputs[0].display()
        );
        add(&mut sums, network.weights());
        latest_step = latest_step.max(network.training_steps);
    }
    let count = arguments.inputs.len() as f32;
    let means: Vec<f32> = sums.iter().map(|sum| sum / count).collect();
    let file = weights::to_bytes(&first.design.shape, latest_step, &means);
    save(&arguments.output, &file)
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use kalmer::internals::design::{Design, Shape, StageShape};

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
        let file = weights::to_bytes(&design.shape, step, &vec![weight; design.weight_count()]);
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
        let mean = read_network(&arguments.output).unwrap();
        assert_eq!(mean.weights(), vec![0.25; mean.design.weight_count()]);
        assert_eq!(mean.training_steps, 30);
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
