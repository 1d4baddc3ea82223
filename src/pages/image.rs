//! The operator's images, which the pages carry in themselves.

use std::{fs::File, io::Read, path::Path};

use base64::{Engine, prelude::BASE64_STANDARD as BASE64};

const MAX_BYTES: u64 = 256 << 10;

pub(super) fn data_url(bytes: &[u8]) -> Result<String, String> {
    Ok(format!("data:{};base64,{}", image_type(bytes)?, BASE64.encode(bytes)))
}

pub(super) fn read(path: &Path) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes));
    match read.map_err(|error| format!("{} cannot be read: {error}. Check the path", path.display()))? as u64 {
        0..=MAX_BYTES => Ok(bytes),
        _ => Err("is larger than 256 KiB, and a page carries it in itself. Use a smaller one".into()),
    }
}

fn image_type(bytes: &[u8]) -> Result<&'static str, String> {
    match bytes {
        [0x89, b'P', b'N', b'G', ..] => Ok("image/png"),
        [0xFF, 0xD8, 0xFF, ..] => Ok("image/jpeg"),
        [b'G', b'I', b'F', b'8', ..] => Ok("image/gif"),
        _ if bytes.starts_with(b"RIFF") && bytes.get(8..12) == Some(b"WEBP") => Ok("image/webp"),
        _ if bytes.windows(4).any(|window| window == b"<svg") => Ok("image/svg+xml"),
        _ => Err("is not an SVG, PNG, JPEG, GIF or WebP image. Save it as one".into()),
    }
}
