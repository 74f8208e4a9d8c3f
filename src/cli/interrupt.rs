//! Signals: an interrupt leaves nothing behind, and a run outlives what it was told to outlive.

use anyhow::Result;

use super::messages::say;

/// The shell's status for a command that was interrupted.
const INTERRUPTED: i32 = 130;

/// Returns whether the signal was ignored already.
#[cfg(unix)]
fn ignore(signal: libc::c_int) -> bool {
    // SAFETY: ignoring a signal installs no code.
    unsafe { libc::signal(signal, libc::SIG_IGN) == libc::SIG_IGN }
}

pub fn handle_signals() -> Result<()> {
    #[cfg(unix)]
    let is_under_nohup = ignore(libc::SIGHUP);
    ctrlc::set_handler(|| {
        kalmer_media::abandon_all();
        say("kalmer: interrupted");
        std::process::exit(INTERRUPTED);
    })?;
    #[cfg(unix)]
    {
        if is_under_nohup {
            ignore(libc::SIGHUP);
        }
        // A write past the limit on file size then fails with an error, in ffmpeg too, and can be cleaned up after.
        ignore(libc::SIGXFSZ);
    }
    Ok(())
}
