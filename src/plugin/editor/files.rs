//! Loads and saves profiles through a dialog inside the editor, which blocks none of the host's threads.

use std::io::{self, Write};
use std::path::Path;

use egui_file_dialog::{DialogMode, FileDialog};

use crate::Profile;
use crate::plugin::store::Store;

pub struct ProfileFiles(FileDialog);

impl Default for ProfileFiles {
    fn default() -> Self {
        let mut dialog = FileDialog::new().default_file_name("room.kalmer").default_size([620.0, 340.0]);
        if let Some(home) = std::env::home_dir() {
            dialog = dialog.initial_directory(home);
        }
        Self(dialog.anchor(egui::Align2::CENTER_CENTER, [0.0, 0.0]))
    }
}

/// Writes beside the target first, so that a failure leaves an existing file whole.
fn save(profile: Option<Profile>, path: &Path) -> io::Result<()> {
    let profile = profile.ok_or_else(|| io::Error::other("nothing has been learned"))?;
    let folder = path.parent().unwrap_or(Path::new("."));
    let mut draft = tempfile::Builder::new().prefix(".kalmer-").make_in(folder, |path| std::fs::File::create_new(path))?;
    draft.write_all(&profile.to_bytes())?;
    Ok(draft.persist(path).map(drop)?)
}

impl ProfileFiles {
    pub fn ask_to_load(&mut self) {
        self.0.pick_file();
    }

    pub fn ask_to_save(&mut self) {
        self.0.save_file();
    }

    pub fn show(&mut self, context: &egui::Context, store: &Store) {
        self.0.update(context);
        let Some(path) = self.0.take_picked() else { return };
        let (verb, result) = match self.0.mode() {
            DialogMode::SaveFile => ("save", save(store.profile(), &path)),
            _ => ("load", Profile::read(&path).map(|profile| store.set_profile(Some(profile)))),
        };
        if let Err(error) = result {
            store.complain(format!("Cannot {verb} {}: {error}", path.file_name().unwrap_or_default().display()));
        }
    }
}
