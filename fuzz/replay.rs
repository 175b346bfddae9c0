//! The fuzzer as a test. Each trial runs this program again in a scratch folder, since a target prints, takes the
//! current folder for its own, and may abort.

use std::path::Path;
use std::process::{Command, ExitCode};

use fastrand::Rng;
use libtest_mimic::{Arguments, Failed, Trial};

use crate::material::{self, root};
use crate::mutate::splice;
use crate::targets::{FOLDER_VARIABLE, TARGET_VARIABLE, TARGETS, Target};

/// The other suites try the rest.
const MOST_SEEDS: usize = 250;
/// Begins the line that comes before each input's own output.
const MARK: &str = "== input";

pub fn main() -> ExitCode {
    if let Some(target) = Target::enter() {
        match std::env::args_os().nth(1) {
            Some(path) => (target.run)(&std::fs::read(path).unwrap()),
            None => run_seeds(target),
        }
        return ExitCode::SUCCESS;
    }
    let mut trials = vec![Trial::test("mutations", mutations_differ)];
    trials.extend(TARGETS.iter().map(|target| Trial::test(format!("{}/seeds", target.name), || spawn(target, None))));
    for path in material::paths("fuzz/kept") {
        let name = path.strip_prefix(root().join("fuzz/kept")).unwrap().to_owned();
        let target = TARGETS.iter().find(|target| name.starts_with(target.name));
        trials.push(Trial::test(name.to_string_lossy(), move || {
            spawn(target.ok_or("its folder is named after no target")?, Some(&path))
        }));
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

fn run_seeds(target: &Target) {
    let seeds = (target.seeds)();
    assert!(!seeds.is_empty());
    for seed in seeds.iter().step_by(seeds.len().div_ceil(MOST_SEEDS)) {
        eprintln!("{MARK}\n{}", seed.escape_ascii());
        (target.run)(seed);
    }
}

fn spawn(target: &Target, input: Option<&Path>) -> Result<(), Failed> {
    let folder = tempfile::tempdir()?;
    let mut command = Command::new(std::env::current_exe()?);
    let output = command.args(input).env(TARGET_VARIABLE, target.name).env(FOLDER_VARIABLE, folder.path()).output()?;
    if output.status.success() {
        return Ok(());
    }
    let said = String::from_utf8_lossy(&output.stderr);
    Err(format!("{}\n{}", output.status, said.rsplit(MARK).next().unwrap_or_default()).into())
}

fn mutations_differ() -> Result<(), Failed> {
    let (text, mut rng) = (b"byte lives : 3\n\xFF\ndefine main routine {\n    ld a, lives\n}\n", Rng::with_seed(0));
    for mutator in TARGETS.iter().filter_map(Target::mutator) {
        // No input is too short to mutate.
        (0..100).for_each(|_| _ = splice(&mutator.mutate(b"", &mut rng), b"", &mut rng));
        let changed = (0..100).filter(|_| mutator.mutate(text, &mut rng) != text).count();
        assert!(changed > 50, "only {changed} of 100 mutations changed the text");
    }
    Ok(())
}
