//! A cache line of one's own.

/// 128 bytes, since some processors fetch lines in pairs and others have lines that long.
#[repr(align(128))]
pub struct Padded<T>(pub T);
