//! The record of the public surfaces, one fact a line, in `api/`. A line that is recorded must stay true.

pub mod command_line;
pub mod kotlin;
pub mod rust;
pub mod swift;

use anyhow::{Result, ensure};
use xshell::Shell;

use crate::{android::gradle, native, variant::Variant};

/// A public API, one fact a line.
type Surface = std::collections::BTreeSet<String>;

pub fn check(sh: &Shell, name: &str, surface: Surface) -> Result<()> {
    compare(name, &recorded(sh, name), &surface)
}

/// Only adds. Removing a line is a break, and takes an edit by hand that a reviewer will see.
pub fn record(sh: &Shell) -> Result<()> {
    gradle::prepare(sh, Variant::Standard)?;
    gradle::command(sh)?.args(["--quiet", ":testing:classes"]).run()?;
    for (name, surface) in [
        ("rust", rust::surface()?),
        ("kotlin", kotlin::surface(sh)?),
        ("swift", swift::surface()?),
        ("command-line", command_line::surface(sh, &native::command_line(sh)?)?),
    ] {
        let lines: String = recorded(sh, name).union(&surface).map(|line| format!("{line}\n")).collect();
        sh.write_file(format!("api/{name}.txt"), lines)?;
    }
    Ok(())
}

fn recorded(sh: &Shell, name: &str) -> Surface {
    sh.read_file(format!("api/{name}.txt")).unwrap_or_default().lines().map(String::from).collect()
}

fn compare(name: &str, recorded: &Surface, now: &Surface) -> Result<()> {
    let only_in = |a: &Surface, b| a.difference(b).map(|line| format!("\n  {line}")).collect::<String>();
    let (gone, new) = (only_in(recorded, now), only_in(now, recorded));
    ensure!(gone.is_empty(), "this breaks the {name} API, by removing or changing:{gone}");
    ensure!(
        new.is_empty(),
        "the {name} API has grown; if these are meant to last, run `cargo xtask api`:{new}"
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_removal_is_a_break_and_an_addition_must_be_recorded() {
        let surface = |lines: &[&str]| lines.iter().map(|line| line.to_string()).collect();
        let verdict =
            |now| compare("x", &surface(&["a", "b"]), &surface(now)).map_err(|error| error.to_string());
        assert_eq!(verdict(&["b", "a"]), Ok(()));
        assert!(verdict(&["a", "c"]).unwrap_err().contains("breaks"));
        assert!(verdict(&["a", "b", "c"]).unwrap_err().contains("cargo xtask api"));
    }
}
