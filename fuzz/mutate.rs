//! Changes text a token or a line at a time. Nearly every change of a byte stops in the parser, and these get past it.

use fastrand::Rng;

use crate::material;

pub struct Mutator {
    /// Keywords, and values on the edge of a range.
    words: Vec<Vec<u8>>,
    phrases: Vec<Vec<u8>>,
}

/// A token is most often replaced by one of its own kind.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// A register or a flag, mostly.
    Letter,
    Word,
    Number,
    Quoted,
    Space,
    Mark,
}

impl Mutator {
    /// Takes its vocabulary from these pages of the manual, and from `dictionary.txt`.
    pub fn new(pages: &[&str]) -> Mutator {
        let phrases: Vec<_> = pages.iter().flat_map(|page| material::phrases(page)).map(String::into_bytes).collect();
        let awkward = include_str!("dictionary.txt").split_whitespace().map(str::as_bytes);
        let words = phrases.iter().flat_map(|phrase| tokens(phrase)).chain(awkward);
        let mut words: Vec<_> = words.map(<[u8]>::to_vec).collect();
        words.sort();
        words.dedup();
        Mutator { words, phrases }
    }

    pub fn mutate(&self, text: &[u8], rng: &mut Rng) -> Vec<u8> {
        if rng.bool() { self.change_token(text, rng) } else { self.change_lines(text, rng) }
    }

    fn change_token(&self, text: &[u8], rng: &mut Rng) -> Vec<u8> {
        let mut tokens = tokens(text);
        let places: Vec<_> = (0..tokens.len()).filter(|&at| kind(tokens[at]) != Kind::Space).collect();
        let Some(at) = rng.choice(places) else { return rng.choice(&self.phrases).unwrap().clone() };
        let (old, words) = (tokens[at], self.words.iter().map(Vec::as_slice));
        let alike = |all: &mut dyn Iterator<Item = _>, rng: &mut Rng| {
            rng.choice(all.filter(|it: &&[u8]| kind(it) == kind(old)).collect::<Vec<_>>()).unwrap_or(old)
        };
        match rng.u8(..12) {
            0..5 => tokens[at] = alike(&mut tokens.iter().copied(), rng),
            5..8 => tokens[at] = alike(&mut words.into_iter(), rng),
            8 => tokens[at] = rng.choice(&self.phrases).unwrap(),
            9 => _ = tokens.splice(at..at, [rng.choice(words).unwrap(), b" "]),
            10 => _ = tokens.remove(at),
            _ => {
                let run = tokens[at..tokens.len().min(at + rng.usize(1..8))].repeat(1 << rng.u8(..9));
                tokens.splice(at..at, run);
            }
        }
        tokens.concat()
    }

    fn change_lines(&self, text: &[u8], rng: &mut Rng) -> Vec<u8> {
        let mut lines = lines(text);
        let (run, at) = (run_of(&lines, rng), rng.usize(..=lines.len()));
        match rng.u8(..9) {
            0 | 1 => _ = lines.drain(run),
            2 | 3 => _ = lines.splice(at..at, lines[run].to_vec()),
            4 => _ = lines.splice(run.start..run.start, lines[run].repeat(1 << rng.u8(..7))),
            5 => {
                let moved: Vec<_> = lines.drain(run).collect();
                let at = at.min(lines.len());
                lines.splice(at..at, moved);
            }
            6 => _ = lines.splice(at..at, [b"  ".as_slice(), rng.choice(&self.phrases).unwrap(), b"\n"]),
            // The head of a block, from the text or the manual, goes round the run.
            _ => {
                let all = lines.iter().copied().chain(self.phrases.iter().map(Vec::as_slice));
                let heads = all.filter_map(|line| Some(line.split_at(line.iter().position(|&it| it == b'{')? + 1)));
                if let Some((head, rest)) = rng.choice(heads.collect::<Vec<_>>()) {
                    let foot = rest.iter().position(|&it| it == b'}').map_or(b"}".as_slice(), |at| &rest[at..]);
                    lines.splice(run.end..run.end, [foot, b"\n"]);
                    lines.splice(run.start..run.start, [head, b"\n"]);
                }
            }
        }
        lines.concat()
    }
}

/// Puts some lines of `other` among those of `one`.
pub fn splice(one: &[u8], other: &[u8], rng: &mut Rng) -> Vec<u8> {
    let (mut one, other) = (lines(one), lines(other));
    let place = run_of(&one, rng);
    let place = if rng.bool() { place } else { place.start..place.start };
    one.splice(place, other[run_of(&other, rng)].iter().copied());
    one.concat()
}

/// A few lines, and as many more as close the braces that they open.
fn run_of(lines: &[&[u8]], rng: &mut Rng) -> std::ops::Range<usize> {
    let start = rng.usize(..lines.len().max(1));
    let (least, mut end, mut depth) = (start + rng.choice([1, 1, 1, 2, 3, 6]).unwrap(), start, 0);
    while end < lines.len() && (end < least || depth > 0) {
        depth += lines[end].iter().map(|&it| i32::from(it == b'{') - i32::from(it == b'}')).sum::<i32>();
        end += 1;
    }
    start..end
}

fn lines(text: &[u8]) -> Vec<&[u8]> {
    text.split_inclusive(|&it| it == b'\n').collect()
}

fn tokens(mut text: &[u8]) -> Vec<&[u8]> {
    let is_word = |it: &u8| it.is_ascii_alphanumeric() || b"_$".contains(it) || !it.is_ascii();
    let mut tokens = Vec::new();
    while let [first, rest @ ..] = text {
        let more = match first {
            b'"' => rest.iter().position(|it| b"\"\n".contains(it)).map_or(0, |end| end + 1),
            _ if is_word(first) => rest.iter().take_while(|it| is_word(it)).count(),
            _ => 0,
        };
        tokens.extend(text.split_off(..1 + more));
    }
    tokens
}

fn kind(token: &[u8]) -> Kind {
    match token {
        [b'a'..=b'z'] => Kind::Letter,
        [b'0'..=b'9' | b'$', ..] | [b'-', _, ..] => Kind::Number,
        [b'"', ..] => Kind::Quoted,
        [first] if first.is_ascii_whitespace() => Kind::Space,
        [_] => Kind::Mark,
        _ => Kind::Word,
    }
}
