//! Pairs each input with its output.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use kalmer_media::{Container, is_pipe};

use super::arguments::{Arguments, Format};
use super::job::Job;
use crate::cli::folder;
use crate::cli::paths::{cannot_write, identity};

/// What sets an output's name apart from its input's, if none is given.
const MARK: &str = "clean";

/// The format of an output whose name is not given.
fn container(input: &Path, arguments: &Arguments, is_in_folder: bool) -> Container {
    let own = Container::of(input).ok();
    let presets = arguments
        .preset
        .and_then(|preset| Container::named(preset.delivery.format?));
    match arguments.format.or(presets.map(Format::Given)) {
        Some(Format::Given(container)) => container,
        None if is_in_folder => own.filter(|&own| own == Container::Flac).unwrap_or(Container::Wav),
        Some(Format::Same) | None => own.or_else(|| Container::for_video(input)).unwrap_or(Container::Wav),
    }
}

/// The job that writes `input` under `name`, with the ending of its format.
fn named_job(input: PathBuf, name: &Path, container: Container) -> Job {
    let has_ending = name.extension().is_some() && Container::of(name).is_ok_and(|found| found == container);
    Job {
        output: if has_ending && container.needs_ffmpeg() {
            name.into()
        } else {
            name.with_extension(container.extension())
        },
        input,
        container,
    }
}

fn folder_jobs(root: &Path, folder: &Path, arguments: &Arguments) -> Result<Vec<Job>> {
    let job = |input: PathBuf| -> Result<Job> {
        let name = if root.is_dir() {
            input.strip_prefix(root)?
        } else {
            input.file_name().map_or(&*input, Path::new)
        };
        let job = named_job(input.clone(), &folder.join(name), container(&input, arguments, true));
        let parent = job.output.parent().unwrap_or(folder);
        fs::create_dir_all(parent).with_context(|| cannot_write(parent))?;
        Ok(job)
    };
    folder::audio_files(root, Some(folder))?.into_iter().map(job).collect()
}

/// Beside a file, `talk.clean.wav`; beside a folder, `takes.clean`.
fn default_jobs(root: &Path, arguments: &Arguments) -> Result<Vec<Job>> {
    if root.is_dir() {
        return folder_jobs(root, &identity(root).with_added_extension(MARK), arguments);
    }
    let name = root
        .with_extension(MARK)
        .with_added_extension(root.extension().unwrap_or("wav".as_ref()));
    Ok(vec![named_job(root.into(), &name, container(root, arguments, false))])
}

pub fn jobs(arguments: &Arguments) -> Result<Vec<Job>> {
    let names_folder = |output: &&Path| output.is_dir() || output.to_string_lossy().ends_with(std::path::is_separator);
    if let ([input], Some(output)) = (&arguments.inputs[..], arguments.output.as_deref())
        && !input.is_dir()
        && !names_folder(&output)
    {
        let container = match arguments.format {
            Some(_) => container(input, arguments, false),
            None => Container::of(output).with_context(|| cannot_write(output))?,
        };
        return Ok(vec![Job {
            input: input.clone(),
            output: output.into(),
            container,
        }]);
    }
    let has_pipe = arguments
        .inputs
        .iter()
        .chain(&arguments.output)
        .any(|path| is_pipe(path));
    ensure!(!has_pipe, "- works with one input and one output only, which -o names");
    let mut jobs = Vec::new();
    for root in &arguments.inputs {
        jobs.extend(match &arguments.output {
            Some(folder) => folder_jobs(root, folder, arguments)?,
            None => default_jobs(root, arguments)?,
        });
    }
    Ok(jobs)
}
