//! The three kinds of Apple system that the framework is built for, and how the library is linked for each.

use xshell::Cmd;

use crate::{cross, native};

/// The framework, its binary and its module, which must all have one name.
pub const NAME: &str = "FleetTokenFFI";
pub const FEATURES: &str = "ffi,keyring";
pub const DYLIB: &str = "libfleet_token_broker.dylib";

#[derive(Clone, Copy, PartialEq)]
pub enum Slice {
    Device,
    Simulator,
    /// It serves `swift test` in an app's own packages.
    Mac,
}

impl Slice {
    pub const ALL: [Self; 3] = [Self::Device, Self::Simulator, Self::Mac];

    pub fn triples(self) -> &'static [&'static str] {
        match self {
            Self::Device => &[cross::IOS],
            Self::Simulator => &["aarch64-apple-ios-sim", "x86_64-apple-ios"],
            Self::Mac => &["aarch64-apple-darwin", "x86_64-apple-darwin"],
        }
    }

    /// As `Info.plist` names it.
    pub fn platform(self) -> &'static str {
        match self {
            Self::Device => "iPhoneOS",
            Self::Simulator => "iPhoneSimulator",
            Self::Mac => "MacOSX",
        }
    }

    /// The oldest major version of the system, as in `Package.swift`.
    pub fn minimum_version(self) -> u32 {
        if self == Self::Mac { 13 } else { 16 }
    }

    /// Where the binary is inside the framework.
    pub fn binary(self) -> String {
        if self == Self::Mac { format!("Versions/A/{NAME}") } else { NAME.to_owned() }
    }

    /// Where an app that was linked against the framework will look for it.
    pub fn install_name(self) -> String {
        format!("@rpath/{NAME}.framework/{}", self.binary())
    }

    /// Completes a `cargo rustc` for one of this slice's triples.
    pub fn configure<'a>(self, cargo_rustc: Cmd<'a>, triple: &str) -> Cmd<'a> {
        let cargo_rustc = self
            .set_environment(cargo_rustc)
            .args(["--lib", "--crate-type=cdylib", "--profile=mobile", "--features", FEATURES, "--"])
            .arg(format!("-Clink-arg=-Wl,-install_name,{}", self.install_name()))
            // Without this, Xcode warns when an app extension links the framework.
            .arg("-Clink-arg=-Wl,-application_extension");
        cross::without_metadata(cargo_rustc, triple)
    }

    /// Given both deployment targets, clang picks the system by the processor.
    pub fn set_environment(self, cargo: Cmd<'_>) -> Cmd<'_> {
        let (ios, mac) = ("IPHONEOS_DEPLOYMENT_TARGET", "MACOSX_DEPLOYMENT_TARGET");
        let (ours, other) = if self == Self::Mac { (mac, ios) } else { (ios, mac) };
        cargo
            .envs(native::PHONE_ENVIRONMENT)
            .env(ours, format!("{}.0", self.minimum_version()))
            .env_remove(other)
    }
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use xshell::{Shell, cmd};

    use super::*;

    #[test]
    fn each_slice_has_one_deployment_target_and_it_is_the_packages() {
        let sh = Shell::new().unwrap();
        let manifest = sh.read_file(crate::project::root().join("Package.swift")).unwrap();
        for slice in Slice::ALL {
            let command = Command::from(slice.set_environment(cmd!(sh, "cargo")));
            let set = command.get_envs().filter_map(|(name, value)| Some((name.to_str()?, value?.to_str()?)));
            let targets: Vec<_> = set.filter(|(name, _)| name.ends_with("_DEPLOYMENT_TARGET")).collect();
            let [(name, version)] = targets[..] else { panic!("{targets:?}") };
            let system = if name.starts_with("MACOSX") { "macOS" } else { "iOS" };
            assert_eq!(system == "macOS", slice.triples()[0].ends_with("darwin"));
            assert!(manifest.contains(&format!(".{system}(.v{})", version.trim_end_matches(".0"))));
        }
    }
}
