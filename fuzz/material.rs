//! Gathers seeds and words from the repository, so that they keep up with the language.

use std::fs;
use std::path::{Path, PathBuf};

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// Every file under a folder of the repository, in order, without what has been built there.
pub fn paths(folder: &str) -> Vec<PathBuf> {
    let entries = walkdir::WalkDir::new(root().join(folder)).sort_by_file_name().into_iter();
    let entries = entries.filter_entry(|entry| entry.file_name() != "target").map(Result::unwrap);
    entries.filter(|entry| entry.file_type().is_file()).map(walkdir::DirEntry::into_path).collect()
}

/// The texts of the files under a folder whose names end so.
pub fn texts(folder: &str, ending: &str) -> Vec<String> {
    let paths = paths(folder).into_iter().filter(|path| path.to_string_lossy().ends_with(ending));
    paths.map(|path| String::from_utf8_lossy(&fs::read(path).unwrap()).replace('\r', "")).collect()
}

/// The manual's blocks in a language.
pub fn examples(language: &str) -> Vec<String> {
    let pages = texts("docs", ".md");
    let blocks = pages.iter().flat_map(|page| page.split("```").skip(1).step_by(2));
    blocks.filter_map(|block| Some(block.strip_prefix(language)?.strip_prefix('\n')?.to_owned())).collect()
}

/// All that a page of the manual sets as code.
pub fn phrases(page: &str) -> Vec<String> {
    let text = fs::read_to_string(root().join("docs").join(page)).unwrap();
    let code = text.split('`').skip(1).step_by(2).flat_map(str::lines);
    code.map(|line| line.trim().replace('…', "")).filter(|line| !line.is_empty()).collect()
}
