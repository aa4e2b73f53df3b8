//! The command line's subcommands and flags, and the provider's routes and faults.

use std::path::Path;

use anyhow::Result;
use xshell::{Shell, cmd};

use super::Surface;

pub fn surface(sh: &Shell, binary: &Path) -> Result<Surface> {
    let mut surface = Surface::new();
    let help = cmd!(sh, "{binary} -h").read()?;
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let commands = listed.map_while(|line| line.split_whitespace().next());
    for command in commands.filter(|command| *command != "help") {
        let help = cmd!(sh, "{binary} {command} -h").read()?;
        for line in help.lines().take_while(|line| !line.starts_with("Example")) {
            // The usage line names what is required, so a new required flag is a change to it.
            if line.starts_with("Usage:") || line.trim().starts_with('-') {
                surface.extend(line.trim().split("  ").next().map(|flag| format!("{command}: {flag}")));
            }
        }
    }
    for line in sh.read_file("tools/provider/src/routes.rs")?.lines() {
        let route = line.trim().strip_prefix(".route(\"").and_then(|route| route.split_once('"'));
        let Some((path, handlers)) = route else { continue };
        let methods =
            ["get", "post", "put", "delete"].iter().filter(|it| handlers.contains(&format!("{it}(")));
        surface.extend(methods.map(|method| format!("route: {} {path}", method.to_uppercase())));
    }
    for line in sh.read_file("tools/provider/src/faults.rs")?.lines() {
        let field = line.strip_prefix("    pub ").and_then(|it| it.strip_suffix(','));
        surface.extend(field.map(|field| format!("fault: {field}")));
    }
    Ok(surface)
}
