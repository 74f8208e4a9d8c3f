//! Prepares recordings, and trains Kalmer's networks on them. `README.md` has the recipe.

mod autodiff;
mod average;
mod chunk;
mod corpus;
mod example;
mod export;
mod files;
mod loss;
mod mixing;
mod optimiser;
mod random;
mod recipe;
#[cfg(test)]
mod tests;
mod train;
mod validation;
mod workers;

use clap::Parser;

/// The loss makes and drops many large buffers, which the system allocator would map and unmap each time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Trains Kalmer's networks
#[derive(Parser)]
enum Command {
    Prepare(corpus::prepare::Arguments),
    Train(train::Arguments),
    Average(average::Arguments),
    Export(export::Arguments),
}

impl Command {
    fn run(&self) -> anyhow::Result<()> {
        match self {
            Self::Prepare(arguments) => corpus::prepare::run(arguments),
            Self::Train(arguments) => train::run(arguments),
            Self::Average(arguments) => average::run(arguments),
            Self::Export(arguments) => export::run(arguments),
        }
    }
}

fn main() -> anyhow::Result<()> {
    Command::parse().run()
}
