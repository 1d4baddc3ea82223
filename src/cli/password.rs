//! Takes a password from a prompt or from standard input, never from an argument.

use std::io::{BufRead, IsTerminal, Read, stdin};

use crate::config::Problem;

#[derive(Debug, clap::Args)]
pub struct PasswordInput {
    /// Read the password from the first line of standard input, instead of asking
    #[arg(long)]
    pub password_stdin: bool,
}

impl PasswordInput {
    pub fn read(&self) -> Result<String, Problem> {
        if self.password_stdin {
            let mut line = String::new();
            let read = stdin().lock().take(4096).read_line(&mut line);
            read.map_err(|error| Problem::new("--password-stdin", error))?;
            return Ok(line.trim_start_matches('\u{FEFF}').trim_end_matches(['\r', '\n']).into());
        }
        if !stdin().is_terminal() {
            return Err(Problem::new("password", "there is no terminal to ask on. Pipe it in, with --password-stdin"));
        }
        let prompt = dialoguer::Password::new().with_prompt("Password").with_confirmation("Again", "They differ.");
        prompt.interact().map_err(|error| Problem::new("password", error))
    }
}
