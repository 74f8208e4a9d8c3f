//! The `kalmer` command.

fn main() -> std::process::ExitCode {
    kalmer::run_command()
}
