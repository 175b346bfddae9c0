//! Tables that have both an address and contents, such as a font where the video chip can see it.
//!
//! A preset is either part of the image, with the program laid out around it, or copied to its address by start-up
//! code. In a cartridge's ROM it has to be the first, and outside the program's bank the second. Otherwise the shorter
//! image wins: a small program is not padded out to a distant font, and a large one does not hold its font twice.

use sixty_object::{Datum, Diagnostic, SymbolId};

use crate::Failure;
use crate::machine::{ADDRESS_SPACE, Addresses, intersect, shown};
use crate::shake::Program;

/// The most ways to divide the presets that are each given a layout.
const MOST_TRIES: usize = 16;
/// The bytes at the end of a cartridge that may hold the processor's vectors.
const VECTORS: usize = 6;

#[derive(Clone)]
pub(crate) struct Preset {
    pub symbol: SymbolId,
    pub addresses: Addresses,
}

pub(crate) fn addresses(datum: &Datum) -> Option<Addresses> {
    let start = usize::from(datum.address.filter(|_| datum.initial.is_some())?);
    Some(start..start + datum.size as usize)
}

/// Those that can be part of the image, in order of address.
pub(crate) fn loadable(program: &Program) -> Vec<Preset> {
    let room = usize::from(program.origin())..program.site.bank.addresses.end;
    let fits = |it: &&Preset| room.start <= it.addresses.start && it.addresses.end <= room.end;
    program.presets.iter().filter(fits).cloned().collect()
}

/// Lays the program out with each likely set of presets in the image, and keeps the layout that `end`s first.
pub(crate) fn shortest<T>(
    program: &Program,
    lay_out: impl Fn(&[Preset]) -> Result<T, Failure>,
    end: impl Fn(&T) -> usize,
) -> Result<T, Failure> {
    check(program)?;
    let loadable = loadable(program);
    let mut best = lay_out(&loadable);
    if !program.map.is_cartridge() {
        // To load one preset is to pay for every address below it, and its next neighbour then costs no more than a copy.
        let is_after_gap = |&it: &usize| it == 0 || loadable[it - 1].addresses.end < loadable[it].addresses.start;
        let counts: Vec<_> = (0..loadable.len()).filter(is_after_gap).collect();
        for &count in counts.iter().step_by(counts.len().div_ceil(MOST_TRIES).max(1)) {
            match lay_out(&loadable[..count]) {
                Ok(other) if !best.as_ref().is_ok_and(|best| end(best) <= end(&other)) => best = Ok(other),
                _ => {}
            }
        }
    }
    best
}

fn check(program: &Program) -> Result<(), Failure> {
    if let Some([one, other]) = program.presets.windows(2).find(|it| intersect(&it[0].addresses, &it[1].addresses)) {
        let first = program.object(one.symbol);
        let error = misplaced(program, other, &format!("overlaps `{}`", first.name));
        let error = error.label(first.span, format!("this takes {}", shown(&one.addresses)));
        return Err(error.help("move one of them, or give contents to only one").into());
    }
    let (map, bank) = (&program.map, &program.site.bank.addresses);
    for preset in &program.presets {
        let Addresses { start, end } = preset.addresses;
        let is_loadable = usize::from(program.origin()) <= start && end <= bank.end;
        let is_mirrored = || [start, end - 1].iter().any(|&address| map.bank(address as u16).is_some());
        let rom = [start, end - 1].into_iter().filter_map(|it| map.landmark(it as u16)).find(|it| it.ends_with("ROM"));
        let (fault, help) = match rom {
            _ if end > ADDRESS_SPACE => ("runs past $FFFF".to_owned(), "give it a lower address".to_owned()),
            _ if is_loadable => continue,
            _ if map.is_cartridge()
                && (is_mirrored() || intersect(&preset.addresses, &(bank.start..bank.end + VECTORS))) =>
            {
                (
                    "does not lie within the cartridge's room".to_owned(),
                    format!("keep it within {}, or put it in RAM", shown(&(program.origin().into()..bank.end))),
                )
            }
            // A machine that can switch a ROM out has RAM beneath it.
            Some(rom) if map.banking_port.is_none() => (format!("is in {rom}"), "put it in RAM".to_owned()),
            _ => continue,
        };
        return Err(misplaced(program, preset, &fault).help(help).into());
    }
    Ok(())
}

/// Checks that no preset is where the program has to begin: from its origin to `end`.
pub(crate) fn check_start(program: &Program, end: usize) -> Result<(), Failure> {
    let start = program.origin().into()..end.max(usize::from(program.origin()) + 1);
    let Some(preset) = program.presets.iter().find(|it| intersect(&it.addresses, &start)) else { return Ok(()) };
    Err(misplaced(program, preset, "covers the start of the program")
        .note(format!("the machine starts the program by way of {}", shown(&start)))
        .help(format!("move it to ${:04X} or above, or end it below ${:04X}", start.end, start.start))
        .into())
}

fn misplaced(program: &Program, preset: &Preset, fault: &str) -> Diagnostic {
    let object = program.object(preset.symbol);
    Diagnostic::error("AddressError", format!("`{}` {fault}", object.name))
        .label(object.span, format!("its contents take {}", shown(&preset.addresses)))
}
