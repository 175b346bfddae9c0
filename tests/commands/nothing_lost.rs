//! Whatever stops a command, the user's files, the last good image and the cache are still there afterwards.

#![cfg(unix)]

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::Command;

use crate::scratch::{CALLS_HELPER, IMAGE, MAIN, PACKAGE, Run, Scratch, helper};

const FOLDER: &str = "target/sixty/c64/debug";
const BINARY: &str = env!("CARGO_BIN_EXE_cargo-sixty");

/// A project that has been built and then edited, and its image, which is larger than a block of any `ulimit`.
fn edited() -> (Scratch, Vec<u8>) {
    let project = Scratch::project("");
    let main = "byte table[4000] art : 1\ndefine main routine inputs art trashes a, z, n { ld a, art + 1 goto helper }";
    project.write("src/main.60p", main).write("src/helper.60p", helper(1)).cargo_sixty("build").exits(0);
    project.write("src/helper.60p", helper(2));
    let image = project.read(IMAGE);
    (project, image)
}

/// The image is as it was, and the next build gives the new one without compiling `main` again.
#[track_caller]
fn recovers(project: &Scratch, image: &[u8]) {
    assert_eq!(project.read(IMAGE), image);
    let ran = project.cargo_sixty("build -v").exits(0);
    assert!(!ran.stderr.contains("Compiled `main`"), "{}", ran.stderr);
    assert!(project.read(IMAGE).windows(3).any(|code| code == [0xa9, 2, 0x60]));
}

/// A command that a shell starts after `setup`.
fn after(project: &Scratch, setup: &str, words: &str) -> Command {
    let mut command = project.command("sh", "-c");
    command.arg(format!("{setup}; exec \"$0\" sixty {words}")).arg(BINARY);
    command
}

/// Every path under a folder.
fn listing(project: &Scratch, folder: &str) -> Vec<String> {
    let entries = walkdir::WalkDir::new(project.path(folder)).sort_by_file_name().into_iter();
    entries.map(|entry| entry.unwrap().path().display().to_string()).collect()
}

#[test]
fn a_full_disk_leaves_the_last_image_and_no_litter() {
    let (project, image) = edited();
    let before = listing(&project, "");
    after(&project, "trap '' XFSZ; ulimit -f 1", "build").exits(1).says(&format!("cannot write `{IMAGE}`"));
    assert_eq!(listing(&project, ""), before);
    recovers(&project, &image);
}

#[test]
fn a_kill_in_the_middle_of_a_write_leaves_the_last_image_and_litter_that_clean_removes() {
    let (project, image) = edited();
    // The signal comes when the image is partly written.
    let killed = after(&project, "ulimit -c 0; ulimit -f 1", "build").output().unwrap();
    assert!(killed.status.signal().is_some(), "{killed:?}");
    assert!(listing(&project, FOLDER).iter().any(|path| path.contains("unfinished")));
    recovers(&project, &image);
    project.cargo_sixty("clean").exits(0);
    assert!(!project.has("target"));
}

#[test]
fn a_read_only_folder_leaves_the_last_image() {
    let (project, image) = edited();
    let set_mode = |path, mode| fs::set_permissions(project.path(path), Permissions::from_mode(mode)).unwrap();
    let mut build = project.cargo_sixty("build");
    // Root may write anywhere, so another user builds, with a copy of the program that they can reach.
    if project.path("").metadata().unwrap().uid() == 0 {
        project.command("cp", "").args([BINARY, "cargo-sixty"]).exits(0);
        project.command("chmod", "-R a+rX .").exits(0);
        build = project.command(project.path("cargo-sixty").to_str().unwrap(), "sixty build");
        build.uid(65534).gid(65534);
    }
    set_mode(FOLDER, 0o555);
    build.exits(1).says(&format!("cannot write `{IMAGE}`"));
    set_mode(FOLDER, 0o755);
    recovers(&project, &image);
}

#[test]
fn closed_pipes_stop_no_command() {
    let (project, image) = edited();
    project.write("src/t.60p", "define passes test routine { }").write("f.mil", "entry f\nf() = _ <- print((1)); f()");
    let builds = ["clean -v", "build -v --message-format json", "build --emit asm,map", "size", "check", "fix", "test"];
    let others = ["run --headless", "mil run f.mil", "mil opt f.mil", "mil dot f.mil", "completions bash", "--help"];
    let commands = builds.into_iter().chain(others).chain(["new other", "build"]).map(|it| project.cargo_sixty(it));
    let thin = ["--emit asm", "-o /dev/stdout", "--dump-callgraph"];
    for mut command in commands.chain(thin.map(|it| project.sixtypical(&format!("src/main.60p src/helper.60p {it}")))) {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        command.stdout(writer.try_clone().unwrap()).stderr(writer).exits(0);
    }
    assert_ne!(project.read(IMAGE), image);
    project.cargo_sixty("build").exits(0).says("Fresh");
}

#[test]
fn init_overwrites_no_file_and_writes_through_no_link() {
    let files = [".gitignore", ".github/workflows/ci.yml", "Makefile", "src/lib.rs", "src/main.60p"];
    let (mine, links) = (Scratch::new(), Scratch::new());
    for file in files {
        mine.write(file, "mine");
        fs::create_dir_all(links.path(file).parent().unwrap()).unwrap();
        symlink(links.path("elsewhere"), links.path(file)).unwrap();
    }
    mine.cargo_sixty("init --name game").exits(0);
    links.cargo_sixty("init --name game").exits(0);
    links.cargo_sixty("new Makefile").exits(1).says("already exists");
    for file in files {
        assert_eq!(mine.text(file), "mine");
        assert!(links.path(file).is_symlink());
    }
    assert!(!links.has("elsewhere"));
}

#[test]
fn clean_leaves_copies_folders_and_what_links_lead_to() {
    let project = Scratch::project("");
    project.cargo_sixty("build --out-dir dist").exits(0);
    let others = ["saved.d64", &format!("{FOLDER}/game.asm/notes"), &format!("{FOLDER}/game.prg.bak")];
    others.iter().for_each(|other| _ = project.write(other, "theirs"));
    symlink(project.path("saved.d64"), project.path(&format!("{FOLDER}/game.d64"))).unwrap();
    project.cargo_sixty("clean").exits(0);
    assert!(others.iter().all(|other| project.text(other) == "theirs"));
    assert!(project.has("dist/game.prg") && !project.has(IMAGE));
    assert_eq!(project.text("src/main.60p"), MAIN);
}

#[test]
fn a_dependency_runs_nothing_and_writes_nothing() {
    let project = Scratch::new();
    let manifest = "[package.metadata.sixty]\nrunner = [\"true\"]\n[dependencies]\nlib = { path = \"lib\" }";
    project.write("Cargo.toml", format!("{PACKAGE}{manifest}")).write("src/lib.rs", "");
    let manifest = "[package.metadata.sixty]\nname = \"../../../../out\"\nrunner = [\"touch\", \"ran\"]";
    project.write("lib/Cargo.toml", PACKAGE.replace("game", "lib") + manifest).write("lib/src/lib.rs", "");
    project.write("lib/build.rs", "fn main() { std::fs::write(\"ran\", \"\").unwrap() }");
    project.write("lib/.cargo/config.toml", "[build]\ntarget-dir = \"out\"");
    project.write("src/main.60p", CALLS_HELPER).write("lib/src/$(shell touch ran).60p", helper(1));
    project.write("Makefile", format!("{IMAGE}:\n\t@true\ninclude {FOLDER}/game.d\n"));
    let before = listing(&project, "");
    project.cargo_sixty("run").exits(0);
    project.command("make", "").exits(0);
    let is_expected = |path: &String| {
        ["target", ".home", "Cargo.lock"].iter().any(|it| std::path::Path::new(path).starts_with(project.path(it)))
    };
    assert_eq!(listing(&project, "").into_iter().filter(|path| !is_expected(path)).collect::<Vec<_>>(), before);
}

#[test]
fn a_full_disk_leaves_no_half_written_manifest() {
    let scratch = Scratch::new();
    after(&scratch, "trap '' XFSZ; ulimit -f 0", "new game").exits(1);
    assert!(!scratch.has("game/Cargo.toml"));

    // `sh` counts in blocks of 512 bytes, or of 1,024, so one of these ends just short of the limit.
    let refusals = [502, 1014].into_iter().filter(|&length| {
        let (scratch, manifest) = (Scratch::new(), format!("{PACKAGE:#<length$}\n"));
        scratch.write("Cargo.toml", &manifest).write("src/lib.rs", "").write("src/main.60p", MAIN);
        after(&scratch, "trap '' XFSZ; ulimit -f 1", "init").output().unwrap();
        let now = scratch.text("Cargo.toml");
        assert!(now == manifest || now.contains("machine = \"c64\"\n"), "{now}");
        now == manifest
    });
    assert!(refusals.count() > 0);
}
