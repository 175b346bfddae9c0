//! A build that finds a damaged cache file gives what a clean build gives.
//!
//! The first byte says whether the source has been edited since, and whether the damage is to the record and has a good
//! checksum. Such a record may be believed, but must not crash a build or lead it out of its folder.

use std::fs;
use std::sync::LazyLock;

use cargo_sixty::internal::{Built, Profile, Report};
use xxhash_rust::xxh3::xxh3_64;

use super::{SAMPLE, edited_sample};
use crate::{diagnostics, edits, project};

const FOLDER: &str = "target/sixty/c64/debug";
const CACHE: &str = ".game.cache";
const OUTPUTS: [&str; 3] = ["game.prg", "game.map", "game.d"];

/// A source, and what a clean build of it leaves.
struct Clean {
    source: String,
    outputs: [Vec<u8>; 3],
    cache: Vec<u8>,
    said: String,
}

static CLEAN: LazyLock<[Clean; 2]> = LazyLock::new(|| {
    project::write("Sixty.toml", "name = \"game\"\n");
    project::write(
        "src/also.60p",
        "include \"../src/main.60p\"\ninclude \"c64.60p\"\nbyte table raw : binary \"raw\"\n",
    );
    project::write("raw", [1, 2, 3]);
    [SAMPLE.to_owned(), edited_sample()].map(|source| {
        _ = fs::remove_dir_all(project::TARGET);
        project::write("src/main.60p", &source);
        let said = build(0).and_then(|built| built.program).expect("the sample builds").outcome.rendered();
        Clean { source, outputs: OUTPUTS.map(read), cache: read(CACHE), said }
    })
});

pub fn run(input: &[u8]) {
    let [choices, shell, edits @ ..] = input else { return };
    let (old, new, is_forged) = (&CLEAN[0], &CLEAN[usize::from(choices & 1)], choices & 2 != 0);
    let mut cache = old.cache.clone();
    if is_forged {
        forge_record(&mut cache, edits)
    } else {
        edits::apply(&mut cache, edits)
    }
    project::write("src/main.60p", &new.source);
    for (name, bytes) in OUTPUTS.into_iter().zip(&old.outputs).chain([(CACHE, &cache)]) {
        project::write(&format!("{FOLDER}/{name}"), bytes);
    }
    let built = build(*shell);
    if !is_forged {
        let said = built.expect("no cache can fail a build").program.map(|program| program.outcome.rendered());
        assert_eq!(OUTPUTS.map(read), new.outputs);
        assert!(said.is_none_or(|said| said == new.said));
    }
}

fn forge_record(cache: &mut Vec<u8>, edits: &[u8]) {
    let end = 16 + u64::from_le_bytes(*cache.first_chunk().unwrap()) as usize;
    let mut record = cache[16..end].to_vec();
    assert_eq!(cache[8..16], xxh3_64(&record).to_le_bytes(), "the file's layout has changed");
    edits::apply(&mut record, edits);
    cache.splice(..end, [&(record.len() as u64).to_le_bytes()[..], &xxh3_64(&record).to_le_bytes(), &record].concat());
}

fn build(shell: u8) -> Option<Built> {
    let shells = diagnostics::shells();
    project::build("Sixty.toml", Profile::Debug, &[Report::Map], &shells[usize::from(shell) % shells.len()])
}

fn read(name: &str) -> Vec<u8> {
    fs::read(format!("game/{FOLDER}/{name}")).unwrap()
}
