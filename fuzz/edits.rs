//! An input for a cache is a list of edits to a true one, since a cache is good only for the executable and the folder
//! that it came from. An edit is four bytes: what to do, where, and a value.

const KINDS: u8 = 8;
/// More would leave nothing that decodes, and could grow the cache without end.
const MOST_EDITS: usize = 16;

pub fn apply(bytes: &mut Vec<u8>, edits: &[u8]) {
    for &[kind, low, high, value] in edits.as_chunks().0.iter().take(MOST_EDITS) {
        let at = usize::from(u16::from_le_bytes([low, high])) % (bytes.len() + 1);
        let span = at..bytes.len().min(at + usize::from(value));
        let one = at..bytes.len().min(at + 1);
        match kind % KINDS {
            0 => bytes[one].fill(value),
            1 => bytes[one].iter_mut().for_each(|byte| *byte = byte.wrapping_add(value)),
            2 => bytes.insert(at, value),
            3 => _ = bytes.drain(span),
            4 => bytes.truncate(at),
            5 => bytes.extend_from_within(span),
            // A byte becomes a huge number, of 32 or 64 bits, as postcard writes one.
            6 => _ = bytes.splice(one, [value | 0x80, 0xFF, 0xFF, 0xFF, 0x0F]),
            _ => _ = bytes.splice(one, [value | 0x80].into_iter().chain([0xFF; 8]).chain([1])),
        }
    }
}

/// Inputs that begin with two bytes of settings, and have up to three edits.
pub fn seeds() -> Vec<Vec<u8>> {
    let mut rng = fastrand::Rng::with_seed(0);
    (0..1000).map(|index| (0..2 + index / 7 % 4 * 4).map(|_| rng.u8(..)).collect()).collect()
}
