//! Unpacking gzip, against what flate2 packs.

use std::io::Write;

use flate2::{Compression, GzBuilder};

use fleet_token_broker::internals::unpack_gzip as unpack;

pub fn pack(header: GzBuilder, plain: &[u8], level: u32) -> Vec<u8> {
    let mut encoder = header.write(Vec::new(), Compression::new(level));
    encoder.write_all(plain).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn it_unpacks_what_flate2_packs_up_to_the_limit() {
    let mut random = fastrand::Rng::with_seed(1);
    for (length, level) in [(0, 6), (1, 0), (900, 9), (70_000, 0), (70_000, 1), (70_000, 6)] {
        let plain: Vec<u8> = (0..length).map(|_| random.u8(b'a'..=b'p')).collect();
        let full = GzBuilder::new().filename("token").comment("a comment").extra(vec![0, 1, 2]);
        let packed = [pack(GzBuilder::new(), &plain, level), pack(full, &plain, level)].concat();
        assert_eq!(unpack(&packed, 200_000), Ok(plain.repeat(2)));
        assert_eq!(unpack(&packed, length + 1).unwrap(), plain.repeat(2)[..(length + 1).min(2 * length)]);
    }
}

#[test]
fn a_cut_is_noticed_and_no_damage_gives_other_bytes() {
    let plain = "a token, and a token again".as_bytes();
    let packed = pack(GzBuilder::new().filename("f"), plain, 6);
    for at in 1..packed.len() {
        assert!(plain.starts_with(&unpack(&packed[..at], 9000).unwrap_err()));
        for bit in 0..8 {
            let mut damaged = packed.clone();
            damaged[at] ^= 1 << bit;
            assert!(unpack(&damaged, 9000).ok().is_none_or(|bytes| bytes == plain), "{at} {bit}");
        }
    }
}

#[test]
fn a_headers_own_checksum_is_passed_over() {
    let mut packed = pack(GzBuilder::new(), b"token", 6);
    packed[3] |= 2;
    packed.splice(10..10, [0xAB, 0xCD]);
    assert_eq!(unpack(&packed, 9000).unwrap(), b"token");
}
