//! Pairs each input with its output.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use kalmer_media::{Container, Input, is_pipe};

use super::arguments::Arguments;
use super::job::Job;
use crate::cli::finishing::arguments::Format;
use crate::cli::folder;
use crate::cli::messages::warn;
use crate::cli::paths::{cannot_write, identity};

/// What sets an output's name apart from its input's, if none is given.
const MARK: &str = "clean";

/// The format of an output whose name is not given.
fn container(input: &Path, arguments: &Arguments, is_in_folder: bool) -> Container {
    let own = Container::of(input).ok();
    // It holds nearly any picture.
    let for_video = || (input.is_file() && Input::open(input).ok()?.has_picture()).then_some(Container::Mkv);
    let presets = arguments
        .flags
        .preset
        .and_then(|preset| Container::named(preset.delivery.format?));
    match arguments.flags.format.or(presets.map(Format::Given)) {
        Some(Format::Given(container)) => container,
        None if is_in_folder => own.filter(|&own| own == Container::Flac).unwrap_or(Container::Wav),
        Some(Format::Same) | None => own.or_else(for_video).unwrap_or(Container::Wav),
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
        stems: Vec::new(),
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
    let files = folder::audio_files(root, Some(folder))?;
    if files.is_empty() {
        warn(root, &["it holds no audio files".into()]);
    }
    files.into_iter().map(job).collect()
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
        let container = match arguments.flags.format {
            Some(Format::Given(container)) => Ok(container),
            Some(Format::Same) => Format::agreeing(container(input, arguments, false), output),
            None => Container::of(output),
        };
        let container = container.with_context(|| cannot_write(output))?;
        return Ok(vec![Job {
            input: input.clone(),
            output: output.into(),
            container,
            stems: Vec::new(),
        }]);
    }
    let has_pipe = arguments
        .inputs
        .iter()
        .chain(&arguments.output)
        .any(|path| is_pipe(path));
    ensure!(!has_pipe, "- works with one input and one output only, which -o names");
    if let Some(output) = arguments.output.as_deref().filter(|output| !names_folder(output)) {
        ensure!(
            output.extension().is_none() || Container::of(output).is_err(),
            "several recordings cannot be cleaned into the one file {}: name a folder, or join them with `kalmer mix`",
            output.display()
        );
    }
    let mut jobs = Vec::new();
    for root in &arguments.inputs {
        jobs.extend(match &arguments.output {
            Some(folder) => folder_jobs(root, folder, arguments)?,
            None => default_jobs(root, arguments)?,
        });
    }
    ensure!(!jobs.is_empty(), "there are no audio files to clean");
    Ok(jobs)
}
