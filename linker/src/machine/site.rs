//! Where the program may lie: its origin and bank, and the holes in the bank that it must leave alone.

use sixty_object::Diagnostic;

use crate::machine::{ANYWHERE, Addresses, Bank, MemoryMap, PAGE, intersect, merged, shown};
use crate::shake::Program;
use crate::{Failure, Format, Machine, Options, image};

pub(crate) struct Site {
    /// The image's first address.
    pub origin: u16,
    /// Only a header and start-up code may lie below this.
    floor: usize,
    pub bank: Bank,
    pub reserved: Vec<Addresses>,
}

/// Which of the program's `@` locations the layout steps around. Each is tried if the one before leaves no room.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Avoid {
    /// Those that it uses; and variables, which take no room in the file, step around the rest too.
    Named,
    Used,
    Nothing,
}

impl Avoid {
    pub fn if_used(self) -> Self {
        if self == Avoid::Named { Avoid::Used } else { self }
    }
}

impl Site {
    pub fn of(options: &Options, map: &MemoryMap) -> Result<Site, Failure> {
        let mut reserved: Vec<_> =
            options.reserved.iter().map(|range| usize::from(*range.start())..usize::from(*range.end()) + 1).collect();
        reserved.sort_by_key(|range| range.start);
        let has_header = image::header_size(options.format, map.origin, 0) > 0;
        let is_meant = |&origin: &u16| !(has_header && map.is_cartridge()) || map.bank(origin).is_some();
        let code_origin = options.code_origin.filter(is_meant);
        let origin = match options.origin {
            Some(origin) => origin,
            None if has_header => map.origin,
            None => code_origin.unwrap_or_else(|| {
                u16::try_from(Holes::new(reserved.clone()).clear(map.origin.into(), 1)).unwrap_or(map.origin)
            }),
        };
        let start = code_origin.unwrap_or(origin);
        let bank = match map.bank(start).filter(|_| start >= origin) {
            Some(bank) if !(has_header && map.is_cartridge()) || origin == map.origin => bank,
            None if !map.is_cartridge() && options.origin.is_some() || map.banks.is_empty() => ANYWHERE,
            _ => return Err(misplaced(options, map, start, has_header).into()),
        };
        Ok(Site { origin, floor: start.into(), bank, reserved })
    }

    /// Checks that what has to be at the origin, and ends at `end`, is not reserved.
    pub fn check_start(&self, end: usize) -> Result<(), Failure> {
        let start = self.origin.into()..end;
        let Some(range) = self.reserved.iter().find(|range| intersect(range, &start)) else { return Ok(()) };
        let message = format!("the reserved range {} covers the start of the program", shown(range));
        Err(Diagnostic::error("ReserveError", message)
            .note(format!("the machine starts the program by way of {}", shown(&start)))
            .help(format!("begin the range at ${end:04X} or above, or end it below ${:04X}", self.origin))
            .into())
    }
}

fn misplaced(options: &Options, map: &MemoryMap, origin: u16, has_header: bool) -> Diagnostic {
    let place = match map.landmark(origin) {
        _ if map.is_cartridge() => "not in the cartridge's ROM".to_owned(),
        Some(landmark) => format!("in {landmark}"),
        None => "not in free RAM".to_owned(),
    };
    let lowest = if has_header { usize::from(map.origin) } else { 0 };
    let banks =
        map.banks.iter().filter_map(|bank| map.bank(bank.addresses.start as u16 | map.origin & !map.address_mask));
    let banks: Vec<_> = banks.map(|bank| shown(&(bank.addresses.start.max(lowest)..bank.addresses.end))).collect();
    let error = Diagnostic::error("OriginError", format!("the origin ${origin:04X} is {place}")).help(format!(
        "choose an address in {}, or leave the origin at ${:04X}",
        banks.join(" or "),
        map.origin
    ));
    let can_expand = options.format.machine() == Some(Machine::Vic20) && !map.is_cartridge();
    if can_expand { error.help("if the machine has added RAM, say so with `memory`") } else { error }
}

/// Ranges of addresses to leave alone, in order of their starts.
pub(crate) struct Holes {
    each: Vec<Addresses>,
    /// The same addresses, in ranges that do not overlap.
    merged: Vec<Addresses>,
}

impl Holes {
    fn new(mut ranges: Vec<Addresses>) -> Self {
        ranges.retain(|range| !range.is_empty());
        ranges.sort_by_key(|range| range.start);
        Holes { merged: merged(ranges.iter().cloned()), each: ranges }
    }

    /// For code and initialised data. A raw image that was given no origin has no real addresses to clash with.
    pub fn in_image(program: &Program, avoid: Avoid) -> Self {
        let is_nominal = program.options.format == Format::Raw && program.options.origin.is_none();
        Holes::for_variables(program, if is_nominal { Avoid::Nothing } else { avoid.if_used() })
    }

    /// Level 0 keeps the reference compiler's layout, and nothing can be stored in a cartridge's ROM.
    ///
    /// A table that starts well below the origin is no hole: sizes are often rounded up to suit an index mask.
    pub fn for_variables(program: &Program, avoid: Avoid) -> Self {
        let site = &program.site;
        let mut ranges = site.reserved.clone();
        ranges.push(site.origin.into()..site.floor);
        ranges.extend(program.presets.iter().map(|preset| preset.addresses.clone()));
        if avoid != Avoid::Nothing && !program.is_literal() && !program.map.is_cartridge() {
            let end = if program.switches_banks() { site.bank.loads_to } else { site.bank.addresses.end };
            let reach = usize::from(site.origin) / PAGE * PAGE..end;
            let named = program.named().filter(|(symbol, named)| {
                reach.contains(&named.start) && (avoid == Avoid::Named || program.uses(*symbol).referenced)
            });
            ranges.extend(named.map(|(_, named)| named));
        }
        Holes::new(ranges)
    }

    pub fn iter(&self) -> impl Iterator<Item = Addresses> {
        self.each.iter().cloned()
    }

    pub fn has(&self, hole: &Addresses) -> bool {
        let from = self.each.partition_point(|it| it.start < hole.start);
        self.each[from..].iter().take_while(|it| it.start == hole.start).any(|it| it == hole)
    }

    pub fn touch(&self, addresses: &Addresses) -> bool {
        self.from(addresses.start).first().is_some_and(|hole| intersect(hole, addresses))
    }

    /// The first address, from `address` on, that has `size` bytes clear.
    pub fn clear(&self, mut address: usize, size: usize) -> usize {
        for hole in self.from(address) {
            if hole.start >= address + size.max(1) {
                break;
            }
            address = hole.end;
        }
        address
    }

    /// The holes that end after an address.
    fn from(&self, address: usize) -> &[Addresses] {
        &self.merged[self.merged.partition_point(|hole| hole.end <= address)..]
    }
}
