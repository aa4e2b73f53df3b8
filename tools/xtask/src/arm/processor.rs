//! The emulated processors.

use anyhow::Result;
use xshell::Shell;

use crate::setup::{self, Missing};

#[derive(Clone, Copy)]
pub struct Processor {
    pub name: &'static str,
    pub triple: &'static str,
    /// Debian's name for the architecture.
    pub debian: &'static str,
    /// The prefix of the cross-compiler, and the folder under `/usr` that holds its C library.
    pub gnu: &'static str,
    pub qemu: &'static str,
}

pub const PROCESSORS: [Processor; 2] = [
    Processor {
        name: "32-bit ARM",
        triple: "armv7-unknown-linux-gnueabihf",
        debian: "armhf",
        gnu: "arm-linux-gnueabihf",
        qemu: "qemu-arm",
    },
    Processor {
        name: "64-bit ARM",
        triple: "aarch64-unknown-linux-gnu",
        debian: "arm64",
        gnu: "aarch64-linux-gnu",
        qemu: "qemu-aarch64",
    },
];

impl Processor {
    pub fn set_up(self, sh: &Shell) -> Result<()> {
        if !cfg!(target_os = "linux") {
            return Err(Missing("Linux, the only system on which QEMU runs single programs".into()).into());
        }
        let Self { debian, gnu, qemu, .. } = self;
        let tools = [qemu, &format!("{gnu}-gcc"), &format!("/usr/{gnu}/include/stdio.h")];
        let packages = ["qemu-user", &format!("gcc-{gnu}"), &format!("libc6-dev-{debian}-cross")];
        setup::need(sh, &tools, &packages, "QEMU and a C compiler for ARM")
    }
}
