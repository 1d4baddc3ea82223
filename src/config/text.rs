//! Reads a text file however an editor saved it.

use std::{fs::File, io::Read, path::Path};

use super::Problem;

const MAX_FILE_SIZE: u64 = 64 << 20;

/// The file's text, without a byte-order mark and with `\n` for every line ending.
pub fn read_text(path: &Path) -> Result<String, Problem> {
    let mut bytes = Vec::new();
    File::open(path).and_then(|file| file.take(MAX_FILE_SIZE + 1).read_to_end(&mut bytes)).map_err(|error| {
        Problem::new(path.display(), format!("cannot be read: {error}. Check the path and its rights"))
    })?;
    if bytes.len() as u64 > MAX_FILE_SIZE {
        return Err(Problem::new(path.display(), "is larger than the limit of 64 MiB"));
    }
    let problem = |line, message| Problem::new(format!("{}:{line}", path.display()), message);
    let text = decode(&bytes).map_err(|line| {
        problem(line, "this line is neither UTF-8 nor UTF-16, perhaps a legacy code page such as Windows-1252. Save the file as UTF-8")
    })?;
    match text.split_once('\0') {
        Some((before, _)) => Err(problem(
            line_after(before.as_bytes()),
            "this line has a NUL character. Remove it, and save the file as UTF-8",
        )),
        None => Ok(text),
    }
}

/// The error is the line of the first byte that cannot be read.
fn decode(bytes: &[u8]) -> Result<String, usize> {
    // Without a mark, UTF-16 shows in the zero half of its first character, which is ASCII in all our formats.
    let text = match bytes {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(bytes, u16::from_be_bytes),
        _ => str::from_utf8(bytes).map(str::to_owned).map_err(|error| line_after(&bytes[..error.valid_up_to()])),
    }?;
    // Ctrl-Z is the end-of-file mark that DOS tools append.
    Ok(text.trim_start_matches('\u{FEFF}').trim_end_matches('\x1A').replace("\r\n", "\n").replace('\r', "\n"))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, usize> {
    let (pairs, odd) = bytes.as_chunks();
    let mut text = String::with_capacity(pairs.len());
    for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
        text.push(character.map_err(|_| line_after(text.as_bytes()))?);
    }
    if odd.is_empty() { Ok(text) } else { Err(line_after(text.as_bytes())) }
}

fn line_after(bytes: &[u8]) -> usize {
    bytes.iter().filter(|&&byte| byte == b'\n').count() + 1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_unicode_encoding_gives_the_same_text() {
        for saved in ["a: Jörn\r\nb: 1\r\n", "\u{FEFF}a: Jörn\rb: 1\n"] {
            let little: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [saved.as_bytes(), &little, &big] {
                assert_eq!(decode(bytes).unwrap(), "a: Jörn\nb: 1\n");
            }
        }
    }

    #[test]
    fn a_nul_is_named_with_its_line() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, "a: 1\nb: Ann\0\0\n").unwrap();
        assert!(read_text(file.path()).unwrap_err().to_string().contains(":2: this line has a NUL"));
    }

    #[test]
    fn a_legacy_code_page_is_refused_with_its_line() {
        assert_eq!(decode(b"a: 1\nb: J\xF6rn\n"), Err(2));
    }
}
