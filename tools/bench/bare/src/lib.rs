//! The least that a UniFFI call can do: take an id, and return a string of a token's size.

uniffi::setup_scaffolding!();

#[uniffi::export]
fn bare(id: String, size: u32) -> String {
    std::hint::black_box(id);
    "x".repeat(size as usize)
}
