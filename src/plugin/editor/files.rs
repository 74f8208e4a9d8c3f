//! Loads and saves profiles through a dialog inside the editor, which blocks none of the host's threads and needs no
//! desktop service.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use atomic_write_file::AtomicWriteFile;
use egui::{Align2, Context, Id, Modal, Vec2, vec2};

use crate::Profile;
use crate::plugin::store::Store;

const EXTENSION: &str = "kalmer";
const DIALOG_SIZE: Vec2 = vec2(460.0, 320.0);

/// What a dialog is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Load,
    Save,
}

/// How a dialog was left.
#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    Done,
    Cancelled,
}

/// What the user must answer before the dialog goes on.
enum Prompt {
    Replace(PathBuf),
    Failure(String),
}

/// An open dialog.
pub struct FileDialog {
    purpose: Purpose,
    browser: egui_file::FileDialog,
    prompt: Option<Prompt>,
}

fn is_profile(path: &Path) -> bool {
    path.extension().is_some_and(|found| found == EXTENSION)
}

fn save(profile: Option<Profile>, path: &Path) -> io::Result<()> {
    let profile = profile.ok_or_else(|| io::Error::other("nothing has been learned"))?;
    let mut file = AtomicWriteFile::open(path)?;
    file.write_all(&profile.to_bytes())?;
    file.commit()
}

impl FileDialog {
    pub fn new(purpose: Purpose, folder: PathBuf) -> Self {
        let browser = match purpose {
            Purpose::Load => egui_file::FileDialog::open_file().title("Load a noise profile"),
            Purpose::Save => egui_file::FileDialog::save_file()
                .title("Save the noise profile")
                .default_filename(format!("room.{EXTENSION}")),
        };
        let mut browser = browser
            .initial_path(folder)
            .show_files_filter(Box::new(is_profile))
            .show_rename(false)
            .show_new_folder(false)
            .anchor(Align2::CENTER_CENTER, Vec2::ZERO)
            .default_size(DIALOG_SIZE)
            .resizable(false);
        browser.open();
        Self {
            purpose,
            browser,
            prompt: None,
        }
    }

    pub fn purpose(&self) -> Purpose {
        self.purpose
    }

    pub fn folder(&self) -> &Path {
        self.browser.directory()
    }

    /// Returns how the dialog has ended, if it has.
    pub fn show(&mut self, context: &Context, store: &Store) -> Option<Ending> {
        if let Some(prompt) = self.prompt.take() {
            return self.show_prompt(prompt, context, store);
        }
        if !self.browser.show(context).selected() {
            return (!self.browser.visible()).then_some(Ending::Cancelled);
        }
        let mut path = self.browser.path()?.to_owned();
        if self.purpose == Purpose::Save && !is_profile(&path) {
            path.add_extension(EXTENSION);
        }
        if self.purpose == Purpose::Save && path.exists() {
            self.prompt = Some(Prompt::Replace(path));
            return None;
        }
        self.act_on(&path, store)
    }

    fn act_on(&mut self, path: &Path, store: &Store) -> Option<Ending> {
        let result = match self.purpose {
            Purpose::Load => Profile::read(path).map(|profile| store.set_profile(Some(profile))),
            Purpose::Save => save(store.profile(), path),
        };
        self.prompt = result
            .err()
            .map(|error| Prompt::Failure(format!("{}: {error}", path.display())));
        self.prompt.is_none().then_some(Ending::Done)
    }

    fn show_prompt(&mut self, prompt: Prompt, context: &Context, store: &Store) -> Option<Ending> {
        let mut replaces = false;
        let mut goes_back = false;
        let modal = Modal::new(Id::unique("profile prompt")).show(context, |ui| {
            ui.set_width(DIALOG_SIZE.x);
            ui.label(match &prompt {
                Prompt::Replace(path) => format!("{} exists.", path.display()),
                Prompt::Failure(message) => message.clone(),
            });
            ui.horizontal(|ui| {
                goes_back = ui.button("Back").clicked();
                replaces = matches!(prompt, Prompt::Replace(_)) && ui.button("Replace it").clicked();
            });
        });
        match prompt {
            Prompt::Replace(path) if replaces => return self.act_on(&path, store),
            _ if goes_back || modal.should_close() => self.browser.open(),
            _ => self.prompt = Some(prompt),
        }
        None
    }
}
