//! Shell completions and the man page, from the command line's own grammar.

use anyhow::Result;
use clap::CommandFactory;

use crate::cli::Cli;
use crate::show;

pub(super) fn completions(shell: clap_complete::Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "ridge", &mut script);
    show::print(String::from_utf8(script)?)
}

pub(super) fn man(folder: Option<&std::path::Path>) -> Result<()> {
    match folder {
        Some(folder) => Ok(clap_mangen::generate_to(Cli::command(), folder)?),
        None => Ok(clap_mangen::Man::new(Cli::command()).render(&mut std::io::stdout())?),
    }
}
