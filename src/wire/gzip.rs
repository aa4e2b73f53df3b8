//! Unpacking gzip (RFC 1952). flate2 would, but its checksum tables add 25 KB to an app's download.

use crc::{CRC_32_ISO_HDLC, Crc, NoTable};
use miniz_oxide::{
    DataFormat, MZFlush, MZStatus,
    inflate::stream::{InflateState, inflate},
};

pub(super) const MAGIC: [u8; 2] = [0x1F, 0x8B];
const DEFLATE: u8 = 8;
const HAS_HEADER_SUM: u8 = 2;
const HAS_EXTRA: u8 = 4;
const HAS_NAME: u8 = 8;
const HAS_COMMENT: u8 = 16;

/// Unpacks every member, up to `limit` bytes in all. Damage or a cut gives an error with what came before it.
pub fn unpack(packed: &[u8], limit: usize) -> Result<Vec<u8>, Vec<u8>> {
    let (mut plain, mut rest) = (Vec::new(), Some(packed));
    while let Some(member) = rest.filter(|rest| !rest.is_empty() && plain.len() < limit) {
        rest = unpack_member(member, &mut plain, limit);
    }
    if rest.is_some() || plain.len() == limit { Ok(plain) } else { Err(plain) }
}

/// Gives what follows the member, if it is whole.
fn unpack_member<'a>(member: &'a [u8], plain: &mut Vec<u8>, limit: usize) -> Option<&'a [u8]> {
    let (mut data, start) = (after_header(member)?, plain.len());
    let (mut state, mut chunk) = (InflateState::new_boxed(DataFormat::Raw), [0; 4096]);
    let mut status = MZStatus::Ok;
    while status != MZStatus::StreamEnd && plain.len() < limit {
        let room = chunk.len().min(limit - plain.len());
        let step = inflate(&mut state, data, &mut chunk[..room], MZFlush::None);
        plain.extend_from_slice(&chunk[..step.bytes_written]);
        (data, status) = (&data[step.bytes_consumed..], step.status.ok()?);
    }
    let sum = Crc::<u32, NoTable>::new(&CRC_32_ISO_HDLC).checksum(&plain[start..]);
    data.strip_prefix(&*[sum, (plain.len() - start) as u32].map(u32::to_le_bytes).concat())
}

fn after_header(member: &[u8]) -> Option<&[u8]> {
    let (&[DEFLATE, flags, ..], mut rest) = member.strip_prefix(&MAGIC)?.split_first_chunk::<8>()? else {
        return None;
    };
    if flags & HAS_EXTRA != 0 {
        let (length, extra) = rest.split_first_chunk()?;
        rest = extra.get(u16::from_le_bytes(*length).into()..)?;
    }
    for text in [HAS_NAME, HAS_COMMENT] {
        if flags & text != 0 {
            rest = &rest[rest.iter().position(|byte| *byte == 0)? + 1..];
        }
    }
    rest.get(if flags & HAS_HEADER_SUM != 0 { 2 } else { 0 }..)
}
