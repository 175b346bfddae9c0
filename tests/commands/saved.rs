//! Files as people really save them, and what they type from habit.

use crate::scratch::{CALLS_HELPER, IMAGE, Run, Scratch, helper};

const MANIFEST: &str = "# café\nname = \"game\" # naïve\nmachine = \"c64\"\n";
const SOURCE: &str = "// café\nbyte out @ $D020\nbyte table motto : \"a // b\"\n\n\
    define main routine inputs motto outputs out trashes a, x, z, n {\n    ld a, ''' // déjà\n    st a, out\n    \
    ld x, 1\n    ld a, motto + x\n    st a, out\n}\n";

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

fn latin1(text: &str) -> Vec<u8> {
    text.chars().map(|it| u8::try_from(it).unwrap()).collect()
}

fn ways_to_save(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let (marked, unbroken) = (format!("\u{feff}{text}"), text.replace(" = ", "\u{a0}=\u{a0}").replace(", ", ",\u{a0}"));
    vec![
        ("byte order mark", marked.clone().into()),
        ("UTF-16LE", utf16(&marked.replace('\n', "\r\n"), u16::to_le_bytes)),
        ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
        ("unmarked UTF-16LE", utf16(text, u16::to_le_bytes)),
        ("unmarked UTF-16BE", utf16(text, u16::to_be_bytes)),
        ("Latin-1", latin1(text)),
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("CR", text.replace('\n', "\r").into()),
        ("Latin-1 no-break spaces", latin1(&unbroken)),
        ("no-break spaces", unbroken.into()),
        ("form feeds", text.replace('\n', "\n\x0c").into()),
        ("Ctrl-Z", format!("{text}\x1a").into()),
        ("Ctrl-Z padding", format!("{}\x1a\x1a\r\n", text.trim_end()).into()),
    ]
}

#[test]
fn every_way_to_save_gives_the_clean_image_and_then_has_nothing_to_do() {
    let build = |way: &str, manifest: &[u8], source: &[u8]| {
        println!("{way}");
        let scratch = Scratch::new();
        scratch.write("Sixty.toml", manifest).write("src/main.60p", source).cargo_sixty("build").exits(0);
        assert!(!scratch.cargo_sixty("build").exits(0).stderr.contains("Compiling"));
        scratch.read(IMAGE)
    };
    let clean = build("clean", MANIFEST.as_bytes(), SOURCE.as_bytes());
    for ((way, manifest), (_, source)) in ways_to_save(MANIFEST).into_iter().zip(ways_to_save(SOURCE)) {
        assert_eq!(build(way, &manifest, &source), clean);
    }
}

#[test]
fn an_error_has_the_same_place_however_the_file_was_saved() {
    for (way, source) in ways_to_save("// café\n\ndefine main routine {\n  ld a, nowhere }\n") {
        let place = if way == "form feeds" { "main.60p:4:10" } else { "main.60p:4:9" };
        Scratch::new().write("main.60p", source).sixtypical("main.60p").exits(1).says(place);
    }
}

#[test]
fn a_code_page_is_not_guessed_outside_comments() {
    let source = latin1("// é\nbyte table motto : \"// café\"\n");
    Scratch::new().write("old.60p", source).sixtypical("old.60p").exits(1).says("old.60p:2:27").says("as UTF-8");
}

#[test]
fn init_does_not_add_utf8_to_a_manifest_in_another_encoding() {
    let (scratch, manifest) = (Scratch::new(), utf16("\u{feff}[package]\nname = \"game\"\n", u16::to_le_bytes));
    scratch.write("Cargo.toml", &manifest).cargo_sixty("init").exits(1).says("UTF-8");
    assert_eq!(scratch.read("Cargo.toml"), manifest);
}

#[test]
fn odd_paths_work_and_editors_files_are_not_modules() {
    let scratch = Scratch::new();
    scratch.write("Sixty.toml", MANIFEST).write("my lib/é/helper.60p", helper(7));
    scratch.write("src/mon jeu/Démo.60P", format!("include \"my lib\\é\\helper.60p\"\n{CALLS_HELPER}"));
    for litter in [".hidden.60p", ".git/old.60p", "main.60p~", "#main.60p#", "main.60p.bak", "._main.60p", "~$main.60p"]
    {
        scratch.write(&format!("src/{litter}"), "not SixtyPical");
    }
    #[cfg(unix)]
    for (link, to) in
        [(".#main.60p", "nobody@nowhere.1"), ("up", "."), ("knot", "knot"), ("again.60p", "mon jeu/Démo.60P")]
    {
        std::os::unix::fs::symlink(to, scratch.path(&format!("src/{link}"))).unwrap();
    }
    scratch.cargo_sixty("build").exits(0);
    assert!(scratch.read(IMAGE).ends_with(&[0xa9, 7, 0x60]));
}

#[test]
fn a_habit_gets_its_cause_and_its_mend() {
    for (line, advice) in [
        ("LD a, 1", "instructions are in lower case: write `ld`"),
        ("lda #1", "this is assembly: write `ld a, 1`"),
        ("LDA #$10 ; why", "write `ld a, $10`"),
        ("sta cells,X", "write `st a, cells + x`"),
        ("lda (ptr),y", "write `ld a, [ptr] + y`"),
        ("lda $D020", "write `ld a, NAME`, and declare `NAME` with `@ $D020`"),
        ("asl", "write `asl a`"),
        ("inx", "write `inc x`"),
        ("bne again", "`repeat { … } until z`"),
        ("again:", "there are no labels"),
        ("ld a, #1", "needs no `#`"),
        ("ld a, 1,x", "write `table + x`"),
        ("ld a, 1;", "remove the `;`"),
        ("ld a, 1 ; why", "a comment starts with `//`"),
        ("; why", "a comment starts with `//`"),
        ("}\n; why\ndefine other routine {", "a comment starts with `//`"),
        ("/* why */", "a comment starts with `//`"),
        ("ld a, 0x10", "write `$10`"),
        ("ld a, 0b10", "write `%10`"),
        ("ld a, 0FFh", "write `$0FF`"),
        ("ld a, ‘A’", "curly quote: write a straight `'`"),
        ("}\nbyte table motto : “hi”\ndefine other routine {", "curly quote: write a straight `\"`"),
    ] {
        let source = format!("define main routine trashes a, z, n {{\n    ld a, 0\n    {line}\n}}\n");
        Scratch::new().write("main.60p", source).sixtypical("main.60p").exits(1).says(advice);
    }
}

#[test]
fn a_habit_in_a_manifest_gets_its_cause_and_its_mend() {
    for (line, advice) in [
        ("machine = “c64”", "curly quotes"),
        ("machine = c64", "write `machine = \"c64\"`"),
        ("machine: c64", "`machine = \"c64\"`"),
        ("; why", "a comment starts with `#`"),
        ("machine = \"c64\" // why", "a comment starts with `#`"),
        ("machine = \"c64\";", "remove the `;`"),
        ("origin = $C000", "write `0xC000`"),
        ("modules = [\"src\\main.60p\"]", "between folders"),
        ("profile.release.opt-level = \"z\"", "`\"s\"`"),
    ] {
        Scratch::project(line).cargo_sixty("check").exits(1).says(advice).says("Sixty.toml:2:");
    }
}

#[test]
fn a_manifest_may_have_backslashes_and_a_mil_file_page_breaks() {
    let project = Scratch::project("modules = ['.\\src\\main.60p', 'src\\maths']\ninclude-path = ['my\\lib']");
    project.write("my/lib/values.60p", "byte table[2] twice : for i (double(i))");
    project.write("src/main.60p", "include \"values.60p\" define main routine { }");
    project
        .write("src/maths/double.mil", "entry double\n\n\u{c}double(n) = add((n, n))\n")
        .cargo_sixty("build")
        .exits(0);
}
