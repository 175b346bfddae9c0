//! Mistakes in a manifest.

use crate::scratch::{IMAGE, MAIN, PACKAGE, Run, Scratch, helper};

#[test]
fn every_mistake_is_shown_at_its_line() {
    let scratch = Scratch::new();
    scratch.write("Cargo.toml", format!("{PACKAGE}[package.metadata.sixty]\ninclude_path = []\nmachine = \"c46\"\n"));
    let expected = "\
error: unknown manifest key `include_path`
 --> Cargo.toml:6:1
  |
6 | include_path = []
  | ^^^^^^^^^^^^
  |
  = help: did you mean `include-path`?

error: unknown machine `c46`
 --> Cargo.toml:7:11
  |
7 | machine = \"c46\"
  |           ^^^^^
  |
  = help: did you mean `c64`?

";
    assert_eq!(scratch.cargo_sixty("build").exits(1).stderr, expected);
}

#[test]
fn each_mistake_has_a_way_out() {
    for (line, way_out) in [
        ("images = [\"d46\"]", "did you mean `d64`?"),
        ("images = \"d64\"", "a list, such as `[\"d64\"]`"),
        ("machine = 64", "a string in quotes"),
        ("modules = [\"src/*.60p\"]", "list the folder itself"),
        ("modules = [\"gone.60p\"]", "cannot read the module `gone.60p`"),
        ("opt-level = 1", "`profile.release.opt-level`"),
        ("profile.relase.opt-level = 1", "did you mean `release`?"),
        ("profile.dev.opt_level = 1", "did you mean `opt-level`?"),
        ("profile.dev.opt-level = 7", "use `0`, `1`"),
        ("profile = { dev.opt-level = 0, debug.opt-level = 1 }", "the same profile"),
        ("machine = c64", "invalid TOML"),
    ] {
        Scratch::project(line).cargo_sixty("build").exits(1).says("--> Sixty.toml:2:").says(way_out);
    }
}

#[test]
fn a_name_is_needed_and_cannot_leave_the_target_folder() {
    let project = Scratch::project("");
    project.write("Sixty.toml", "").cargo_sixty("build").exits(1).says("has no `name`");
    project.write("Sixty.toml", "name = \"../x\"").cargo_sixty("build").exits(1).says("Sixty.toml:1:8");
}

#[test]
fn each_profile_has_its_own_level() {
    let project = Scratch::project("profile.debug.opt-level = 0\nprofile.release.opt-level = 1");
    project.write("src/unused.60p", helper(2));
    project.cargo_sixty("build").exits(0).says("opt-level 0");
    project.cargo_sixty("build --release").exits(0);
    assert_eq!(project.read(IMAGE).len(), project.read("target/sixty/c64/release/game.prg").len() + 3);
}

#[test]
fn a_project_has_exactly_one_manifest_and_some_source() {
    let scratch = Scratch::new();
    scratch.write("Cargo.toml", PACKAGE).cargo_sixty("build").exits(1).says("cargo sixty init");
    scratch.write("Sixty.toml", "name = \"game\"").cargo_sixty("build").exits(1).says("write `src/main.60p`");
    scratch.write("src/main.60p", MAIN).cargo_sixty("build").exits(0);
    scratch
        .write("Cargo.toml", format!("{PACKAGE}[package.metadata.sixty]"))
        .cargo_sixty("build")
        .exits(1)
        .says("both");
}

#[test]
fn release_builds_for_size_unless_told_otherwise() {
    Scratch::project("").cargo_sixty("build --release").exits(0).says("opt-level s");
}

#[test]
fn mistakes_about_the_hardware_are_explained() {
    for (settings, expected) in [
        ("origin = 0x10000", "this number is not an address"),
        ("origin = \"$A000\"", "the origin $A000 is in the BASIC ROM\n --> Sixty.toml:2:10"),
        ("reserve = [0x2000, 0x3FFF]", "`reserve` must be a list of ranges"),
        ("reserve = [[0x2000, 0x100]]", "this range ends at $0100, before it starts at $2000"),
        ("reserve = [\"$2000\"]", "a range needs its first address and its last"),
        ("reserve = [\"$0800-$0FFF\"]", "the reserved range $0800-$0FFF covers the start of the program"),
        ("memory = \"8k\"", "the machine `c64` has no setting `memory`"),
        ("machine = \"vic20\"\nmemory = 8", "`memory` must be `unexpanded`, "),
        ("machine = \"nes\"\nmirroring = \"vertcal\"", "did you mean `vertical`?"),
        ("machine = \"nes\"\nchr = \"tiles.chr\"", "cannot read `tiles.chr`"),
        ("machine = \"nes\"\nchr = \"large.chr\"", "the CHR file is larger than the 8192 bytes"),
    ] {
        Scratch::project(settings).write("large.chr", [0; 8193]).cargo_sixty("build").exits(1).says(expected);
    }
}

#[test]
fn each_machine_takes_its_own_keys_and_is_cleaned() {
    let project = Scratch::project("machine = \"vic20\"\nmemory = \"8k\"\norigin = 0x2000\nchr = \"tiles.chr\"");
    project.write("tiles.chr", [7]).cargo_sixty("build --machine vic20 --image prg,a0").exits(0);
    assert!(project.read("target/sixty/vic20/debug/game.prg").starts_with(b"\x01\x12\x0B\x12\xC9\x07\x9E8192\0"));
    assert_eq!(project.read("target/sixty/vic20/debug/game.a0").len(), 0x2000);
    project.cargo_sixty("build --machine nes").exits(0);
    assert_eq!(project.read("target/sixty/nes/debug/game.nes")[0x4010], 7);
    project.cargo_sixty("build --machine c64 --image crt").exits(0);
    project.cargo_sixty("clean").exits(0);
    assert!(!project.has("target"));
}

#[test]
fn long_lists_are_refused() {
    let list = |key: &str, item: &str, count| format!("images = [\"d64\"]\n{key} = [{}]", item.repeat(count));
    for (settings, expected) in [
        (list("modules", "\"src\",", 4097), "`modules` has more than 4096 items"),
        (list("disk.files", "\"big\",", 4097), "`disk.files` has more than 4096 items"),
        (list("disk.files", "\"big\",", 4096), "the files before this one are larger than any disk"),
    ] {
        let project = Scratch::project(&settings);
        project.write("src/main.60p", MAIN).write("big", vec![0; 1 << 20]).cargo_sixty("build").exits(1).says(expected);
    }
}
