//! Loads and saves profiles through a dialog inside the editor, which blocks none of the host's threads and needs no
//! desktop service.

use std::io;
use std::path::{Path, PathBuf};

use egui::{Button, Id, Key, Modal, RichText, ScrollArea, TextEdit, Ui};

use super::theme;
use crate::Profile;
use crate::plugin::store::Store;

const EXTENSION: &str = "kalmer";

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

/// An open dialog.
pub struct FileDialog {
    purpose: Purpose,
    folder: PathBuf,
    /// Folders, then profiles; each with whether it is a file.
    entries: Vec<(bool, String)>,
    /// A name in the folder, or a whole path.
    name: String,
    /// The file that the user has been warned will be replaced.
    warned: Option<PathBuf>,
    message: String,
}

fn save(profile: Option<Profile>, path: &Path) -> io::Result<()> {
    let profile = profile.ok_or_else(|| io::Error::other("nothing has been learned"))?;
    crate::atomic_file::replace(path, &profile.to_bytes())
}

impl FileDialog {
    pub fn new(purpose: Purpose, folder: PathBuf) -> Self {
        let name = if purpose == Purpose::Save {
            format!("room.{EXTENSION}")
        } else {
            String::new()
        };
        let mut dialog = Self {
            purpose,
            folder: PathBuf::new(),
            entries: Vec::new(),
            name,
            warned: None,
            message: String::new(),
        };
        dialog.enter(folder);
        dialog
    }

    pub fn purpose(&self) -> Purpose {
        self.purpose
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    fn enter(&mut self, folder: PathBuf) {
        let listed = |entry: io::Result<std::fs::DirEntry>| {
            let (path, name) = entry
                .ok()
                .and_then(|entry| Some((entry.path(), entry.file_name().into_string().ok()?)))?;
            let wanted = path.is_dir() || path.extension().is_some_and(|found| found == EXTENSION);
            (wanted && !name.starts_with('.')).then(|| (!path.is_dir(), name))
        };
        match folder.read_dir() {
            Ok(entries) => {
                (self.entries, self.folder, self.message) =
                    (entries.filter_map(listed).collect(), folder, String::new())
            }
            Err(error) => self.message = format!("Cannot open {}: {error}", folder.display()),
        }
        self.entries
            .sort_by_key(|(is_file, name)| (*is_file, name.to_lowercase()));
    }

    /// Acts on the name, and returns whether that ends the dialog.
    fn accept(&mut self, store: &Store) -> bool {
        let mut path = self.folder.join(self.name.trim());
        if path.is_dir() {
            self.name.clear();
            self.enter(path);
            return false;
        }
        let result = if self.purpose == Purpose::Load {
            Profile::read(&path).map(|profile| store.set_profile(Some(profile)))
        } else {
            if path.extension().is_none_or(|found| found != EXTENSION) {
                path.add_extension(EXTENSION);
            }
            if path.exists() && self.warned.replace(path.clone()).as_ref() != Some(&path) {
                self.message = "That file exists. Save again to replace it.".into();
                return false;
            }
            save(store.profile(), &path)
        };
        result
            .map_err(|error| self.message = format!("{}: {error}", path.file_name().unwrap_or_default().display()))
            .is_ok()
    }

    /// Returns whether a file was double-clicked.
    fn listing(&mut self, ui: &mut Ui) -> bool {
        let (mut entered, mut opened) = (None, false);
        ui.horizontal(|ui| {
            if ui.button("Up").clicked() {
                entered = self.folder.parent().map(Path::to_owned);
            }
            ui.add(egui::Label::new(RichText::new(self.folder.to_string_lossy()).color(theme::MUTED)).truncate());
        });
        egui::Frame::new()
            .fill(theme::WELL)
            .corner_radius(5)
            .inner_margin(6)
            .show(ui, |ui| {
                ScrollArea::vertical()
                    .max_height(200.0)
                    .min_scrolled_height(200.0)
                    .auto_shrink(false)
                    .show(ui, |ui| {
                        for (is_file, name) in &self.entries {
                            let response = ui.selectable_label(
                                *name == self.name,
                                if *is_file { name.clone() } else { format!("{name}/") },
                            );
                            match (response.clicked(), is_file) {
                                (true, true) => (self.name, opened) = (name.clone(), response.double_clicked()),
                                (true, false) => entered = Some(self.folder.join(name)),
                                (false, _) => {}
                            }
                        }
                    });
            });
        entered.into_iter().for_each(|folder| self.enter(folder));
        opened
    }

    /// Returns how the dialog has ended, if it has.
    pub fn show(&mut self, context: &egui::Context, store: &Store) -> Option<Ending> {
        let verb = if self.purpose == Purpose::Load { "Load" } else { "Save" };
        let response = Modal::new(Id::unique("profile file")).show(context, |ui| {
            ui.set_width(460.0);
            ui.spacing_mut().item_spacing.y = 8.0;
            ui.heading(format!("{verb} a noise profile"));
            let (mut accepted, mut cancelled) = (
                self.listing(ui) | ui.input(|input| input.key_pressed(Key::Enter)),
                false,
            );
            ui.horizontal(|ui| {
                ui.add(
                    TextEdit::singleline(&mut self.name)
                        .hint_text("A name, or a whole path")
                        .desired_width(310.0),
                );
                accepted |= ui.add(Button::new(verb).min_size([64.0, 22.0].into())).clicked();
                cancelled = ui.add(Button::new("Cancel").min_size([64.0, 22.0].into())).clicked();
            });
            ui.colored_label(theme::NOISE, &self.message);
            if accepted && self.accept(store) { Some(Ending::Done) } else { cancelled.then_some(Ending::Cancelled) }
        });
        response.inner.or(response.should_close().then_some(Ending::Cancelled))
    }
}
