//! Machines as data: where a program may lie, what else is in memory, and what zero page is free.

pub(crate) mod prelude;
pub(crate) mod site;

use std::ops::Range;
use std::slice;

use crate::{Expansion, Format, Options};
use prelude::Prelude;

/// A range of addresses. Its end may be $10000, and a program that does not fit may reach further still.
pub(crate) type Addresses = Range<usize>;

pub(crate) const ADDRESS_SPACE: usize = 0x1_0000;
/// Nothing of this size is worth rearranging, since no order would make it fit.
pub(crate) const HOPELESS: usize = 4 * ADDRESS_SPACE;
pub(crate) const PAGE: usize = 0x100;

pub(crate) struct MemoryMap {
    /// What users call the memory that holds the program.
    pub name: &'static str,
    pub origin: u16,
    /// The address lines that the CPU has.
    pub address_mask: u16,
    /// The program lies in the last of these that holds its origin.
    pub banks: &'static [Bank],
    /// What is not free RAM, by the names that users know.
    pub landmarks: &'static [(Addresses, &'static str)],
    /// What start-up code can fill besides the banks and a cartridge's variables.
    pub other_ram: &'static [Addresses],
    pub cartridge: Option<Cartridge>,
    /// Where the address of an interrupt handler can be stored.
    pub interrupt_vectors: &'static [InterruptVector],
    /// Free zero page, unless a cartridge's RAM is itself in zero page.
    pub zero_page: Option<ZeroPageMap>,
    /// The register by which a program can switch a ROM out, to reach the RAM beneath.
    pub banking_port: Option<u16>,
}

#[derive(Clone)]
pub(crate) struct Bank {
    pub addresses: Addresses,
    /// What lies just past the end.
    pub beyond: &'static str,
    /// How far an image can be loaded, if the program takes care of what lies past the end.
    pub loads_to: usize,
}

pub(crate) struct Cartridge {
    /// Where its variables go, in order of preference.
    pub ram: &'static [Addresses],
    /// The stack grows down from the top of `ram`.
    pub shares_stack: bool,
    /// The processor's NMI and IRQ vectors are in its ROM, and can be raised.
    pub owns_interrupts: bool,
    pub prelude: &'static Prelude,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Interrupt {
    Irq,
    Nmi,
}

impl Interrupt {
    /// In the order that one can interrupt another.
    pub const ALL: [Interrupt; 2] = [Interrupt::Irq, Interrupt::Nmi];

    /// The name of the routine that handles it.
    pub fn name(self) -> &'static str {
        match self {
            Interrupt::Irq => "irq",
            Interrupt::Nmi => "nmi",
        }
    }
}

pub(crate) struct InterruptVector {
    pub address: u16,
    pub interrupt: Interrupt,
    /// The ROM pushes `a`, `x` and `y` before it jumps through the vector.
    pub saves_registers: bool,
}

const fn vector(address: u16, interrupt: Interrupt, saves_registers: bool) -> InterruptVector {
    InterruptVector { address, interrupt, saves_registers }
}

const PROCESSOR_IRQ: InterruptVector = vector(0xFFFE, Interrupt::Irq, false);
const PROCESSOR_NMI: InterruptVector = vector(0xFFFA, Interrupt::Nmi, false);
const COMMODORE_VECTORS: &[InterruptVector] = &[
    vector(0x0314, Interrupt::Irq, true),
    vector(0x0316, Interrupt::Irq, true),
    vector(0x0318, Interrupt::Nmi, false),
    PROCESSOR_IRQ,
    PROCESSOR_NMI,
];
const APPLE2_VECTORS: &[InterruptVector] = &[vector(0x03FE, Interrupt::Irq, false), PROCESSOR_IRQ, PROCESSOR_NMI];

/// Each list is in order of preference.
pub(crate) struct ZeroPageMap {
    pub always_free: &'static [Addresses],
    /// BASIC's scratch bytes, which are ours so long as BASIC and the program never run by turns.
    pub scratch: &'static [Addresses],
    /// All of BASIC's bytes, which are ours if BASIC never runs again.
    pub basic: &'static [Addresses],
    /// ROM routines that leave BASIC's bytes alone. Any other external routine might not.
    pub kernal: Addresses,
}

/// All that can be said of an unknown machine, or of an origin outside every bank.
pub(crate) const ANYWHERE: Bank =
    Bank { addresses: 0..ADDRESS_SPACE, beyond: "the end of the address space", loads_to: ADDRESS_SPACE };

/// Zero page, and the half of the stack that is not in use as a program starts.
const LOW_RAM: Addresses = 0..0x0180;

const RAW: MemoryMap = MemoryMap {
    name: "memory",
    origin: 0,
    address_mask: 0xFFFF,
    banks: &[],
    landmarks: &[],
    other_ram: &[LOW_RAM, 0x0200..ADDRESS_SPACE],
    cartridge: None,
    interrupt_vectors: &[PROCESSOR_IRQ, PROCESSOR_NMI],
    zero_page: Some(ZeroPageMap { always_free: &[COMMODORE_SPARE], scratch: &[], basic: &[], kernal: 0..0 }),
    banking_port: None,
};

const PRG: MemoryMap = MemoryMap { origin: 0xC000, ..RAW };

const BASIC_ROM: &str = "the BASIC ROM";
const KERNAL_ROM: &str = "the KERNAL ROM";
const COMMODORE_SPARE: Addresses = 0xFB..0xFF;
const RS232_POINTERS: Addresses = 0xF7..0xFB;
const BASIC_SCRATCH: &[Addresses] = &[0x57..0x71, 0x22..0x2B];
const BASIC_ZERO_PAGE: Addresses = 0x07..0x90;

const C64: MemoryMap = MemoryMap {
    name: "RAM",
    origin: 0x0801,
    banks: &[
        Bank { addresses: 0x0200..0xA000, beyond: "the BASIC ROM", loads_to: 0xD000 },
        Bank { addresses: 0xC000..0xD000, beyond: "the I/O registers", loads_to: 0xD000 },
    ],
    zero_page: Some(ZeroPageMap {
        // BASIC sets $03 to $06 when it starts, and never reads them.
        always_free: &[COMMODORE_SPARE, RS232_POINTERS, 0x02..0x07],
        scratch: BASIC_SCRATCH,
        basic: &[BASIC_ZERO_PAGE],
        // BASIC runs on into the first pages of the KERNAL's chip.
        kernal: 0xE500..ADDRESS_SPACE,
    }),
    landmarks: &[
        (0x0400..0x0800, "the screen"),
        (0xA000..0xC000, BASIC_ROM),
        (0xD000..0xE000, "the I/O registers"),
        (0xE000..ADDRESS_SPACE, KERNAL_ROM),
    ],
    // There is RAM beneath the ROMs, and colour RAM among the I/O registers.
    other_ram: &[0x0002..LOW_RAM.end, 0x0200..0xD000, 0xD800..0xDC00, 0xE000..ADDRESS_SPACE],
    interrupt_vectors: COMMODORE_VECTORS,
    banking_port: Some(0x0001),
    ..RAW
};

/// A VIC-20 whose memory is not known.
const VIC20: MemoryMap = MemoryMap {
    name: "RAM",
    origin: 0x1001,
    banks: &[
        Bank { addresses: 0x0400..0x1E00, beyond: "the screen", loads_to: 0x2000 },
        // With 8K or more added, the screen moves below the program.
        Bank { addresses: 0x1200..0x8000, beyond: "the character ROM", loads_to: 0x8000 },
    ],
    zero_page: Some(ZeroPageMap {
        always_free: &[COMMODORE_SPARE, RS232_POINTERS, 0x03..0x07],
        scratch: BASIC_SCRATCH,
        basic: &[BASIC_ZERO_PAGE],
        kernal: 0xE500..ADDRESS_SPACE,
    }),
    landmarks: &[
        (0x8000..0x9000, "the character ROM"),
        (0x9000..0xA000, "the I/O registers"),
        (0xC000..0xE000, BASIC_ROM),
        (0xE000..ADDRESS_SPACE, KERNAL_ROM),
    ],
    other_ram: &[LOW_RAM, 0x0200..0x0400, 0x1000..0x2000, 0x9400..0x9800],
    interrupt_vectors: COMMODORE_VECTORS,
    ..RAW
};

const ATARI2600: MemoryMap = MemoryMap {
    name: "ROM",
    origin: 0xF000,
    address_mask: 0x1FFF,
    banks: &[Bank { addresses: 0x1000..0x1FFC, beyond: "the reset vector", loads_to: 0x1FFC }],
    cartridge: Some(Cartridge {
        ram: &[ATARI2600_RAM],
        shares_stack: true,
        owns_interrupts: false,
        prelude: &prelude::ATARI2600,
    }),
    other_ram: &[],
    // The 6507 has no interrupt pins.
    interrupt_vectors: &[],
    zero_page: None,
    ..RAW
};

const ATARI2600_RAM: Addresses = 0x80..0x100;

/// For a test that outgrows an Atari 2600: all is RAM, and pointers go where the machine's own would.
const TEST_BENCH: MemoryMap = MemoryMap {
    zero_page: Some(ZeroPageMap { always_free: &[ATARI2600_RAM], scratch: &[], basic: &[], kernal: 0..0 }),
    ..RAW
};

const C64_CARTRIDGE: MemoryMap = MemoryMap {
    name: "ROM",
    origin: 0x8000,
    banks: &[Bank { addresses: 0x8000..0xC000, beyond: "the end of the cartridge", loads_to: 0xC000 }],
    cartridge: Some(Cartridge {
        ram: &[0x0800..0x8000, 0xC000..0xD000],
        shares_stack: false,
        owns_interrupts: false,
        prelude: &prelude::C64,
    }),
    ..C64
};

/// A VIC-20's free RAM. With 8K or more added, the screen moves from $1E00 to $1000.
const fn vic20_ram(addresses: Addresses, beyond: &'static str) -> Bank {
    Bank { loads_to: addresses.end, addresses, beyond }
}

/// By [`Expansion`].
static VIC20_RAM: [Bank; 5] = [
    vic20_ram(0x1000..0x1E00, "the screen"),
    vic20_ram(0x0400..0x1E00, "the screen"),
    vic20_ram(0x1200..0x4000, "the end of the added RAM"),
    vic20_ram(0x1200..0x6000, "the end of the added RAM"),
    vic20_ram(0x1200..0x8000, "the character ROM"),
];

fn vic20_program(expansion: Expansion) -> MemoryMap {
    let bank = &VIC20_RAM[expansion as usize];
    MemoryMap { origin: bank.addresses.start as u16 + 1, banks: slice::from_ref(bank), ..VIC20 }
}

fn vic20_cartridge(expansion: Expansion) -> MemoryMap {
    let ram = slice::from_ref(&VIC20_RAM[expansion as usize].addresses);
    MemoryMap {
        name: "ROM",
        origin: 0xA000,
        banks: &[Bank { addresses: 0xA000..0xC000, beyond: "the BASIC ROM", loads_to: 0xC000 }],
        cartridge: Some(Cartridge { ram, shares_stack: false, owns_interrupts: false, prelude: &prelude::VIC20 }),
        ..VIC20
    }
}

const NES_RAM: Addresses = 0x0200..0x0800;
const WHOLE_ZERO_PAGE: Addresses = 0..PAGE;

const NES: MemoryMap = MemoryMap {
    name: "ROM",
    origin: 0x8000,
    banks: &[Bank { addresses: 0x8000..0xFFFA, beyond: "the processor's vectors", loads_to: 0xFFFA }],
    cartridge: Some(Cartridge { ram: &[NES_RAM], shares_stack: false, owns_interrupts: true, prelude: &prelude::NES }),
    other_ram: &[LOW_RAM],
    interrupt_vectors: &[],
    zero_page: Some(ZeroPageMap { always_free: &[WHOLE_ZERO_PAGE], scratch: &[], basic: &[], kernal: 0..0 }),
    ..RAW
};

const APPLE2: MemoryMap = MemoryMap {
    name: "RAM",
    // Applesoft wants zeros in the three bytes before, where its own program starts.
    origin: 0x0803,
    banks: &[Bank { addresses: 0x0800..0x9600, beyond: "DOS", loads_to: 0x9600 }],
    zero_page: Some(ZeroPageMap {
        always_free: &[0xFA..0xFE, 0x06..0x0A, 0xEB..0xEF, 0xCE..0xD0],
        scratch: &[],
        // DOS looks at some of Applesoft's bytes whenever a character is printed.
        basic: &[0x56..0x67, 0x77..0xAF],
        kernal: 0xF800..ADDRESS_SPACE,
    }),
    landmarks: &[
        (0x0300..0x0400, "the boot ROM's buffer"),
        (0x0400..0x0800, "the screen"),
        (0x9600..0xC000, "DOS"),
        (0xC000..0xD000, "the I/O registers"),
        (0xD000..ADDRESS_SPACE, "the ROM"),
    ],
    other_ram: &[LOW_RAM, 0x0200..0xC000],
    interrupt_vectors: APPLE2_VECTORS,
    ..RAW
};

impl MemoryMap {
    pub fn of(options: &Options) -> MemoryMap {
        match options.format {
            Format::Raw if options.test.is_some() => TEST_BENCH,
            Format::Raw => RAW,
            Format::Prg => PRG,
            Format::C64BasicPrg | Format::D64 => C64,
            Format::Crt => C64_CARTRIDGE,
            Format::Vic20BasicPrg => options.expansion.map_or(VIC20, vic20_program),
            Format::A0 => vic20_cartridge(options.expansion.unwrap_or_default()),
            Format::Atari2600Cart | Format::A26 => ATARI2600,
            Format::Nes => NES,
            Format::Dsk | Format::Bin => APPLE2,
        }
    }

    pub fn is_cartridge(&self) -> bool {
        self.cartridge.is_some()
    }

    pub fn owns_interrupts(&self) -> bool {
        self.cartridge.as_ref().is_some_and(|cartridge| cartridge.owns_interrupts)
    }

    /// Every address where a store is kept, some more than once.
    pub fn ram(&self) -> impl Iterator<Item = Addresses> {
        let banks = self.banks.iter().filter(|_| !self.is_cartridge()).map(|bank| &bank.addresses);
        self.other_ram.iter().chain(banks).chain(self.cartridge.iter().flat_map(|it| it.ram)).cloned()
    }

    /// The ROM that a load from these addresses finds, though a store goes to the RAM beneath.
    pub fn rom_over(&self, addresses: &Addresses) -> Option<&'static str> {
        let mut roms = self.landmarks.iter().filter(|(_, name)| [BASIC_ROM, KERNAL_ROM].contains(name));
        roms.find(|(rom, _)| intersect(rom, addresses)).map(|&(_, name)| name)
    }

    /// The top of the RAM that variables share with the stack, if they do.
    pub fn shared_stack(&self) -> Option<usize> {
        self.cartridge.as_ref().filter(|cartridge| cartridge.shares_stack).map(|cartridge| cartridge.ram[0].end)
    }

    /// Whether a routine at this address is part of a Commodore's BASIC, which runs on into the KERNAL's chip.
    pub fn is_basic(&self, address: usize) -> bool {
        let basic = self.landmarks.iter().find(|(_, name)| *name == BASIC_ROM).zip(self.zero_page.as_ref());
        basic.is_some_and(|((rom, _), map)| rom.contains(&address) || (0xE000..map.kernal.start).contains(&address))
    }

    pub fn landmark(&self, address: u16) -> Option<&'static str> {
        self.landmarks.iter().find(|(addresses, _)| addresses.contains(&address.into())).map(|&(_, name)| name)
    }

    /// The bank that holds `origin`, at the mirror that `origin` is in.
    pub fn bank(&self, origin: u16) -> Option<Bank> {
        let decoded = usize::from(origin & self.address_mask);
        let mirror = usize::from(origin) - decoded;
        let bank = self.banks.iter().rfind(|bank| bank.addresses.contains(&decoded))?;
        Some(Bank {
            addresses: bank.addresses.start + mirror..bank.addresses.end + mirror,
            beyond: bank.beyond,
            loads_to: bank.loads_to + mirror,
        })
    }
}

pub(crate) fn intersect(first: &Addresses, second: &Addresses) -> bool {
    first.start.max(second.start) < first.end.min(second.end)
}

/// The same addresses, in order, in ranges that neither overlap nor are empty.
pub(crate) fn merged(ranges: impl Iterator<Item = Addresses>) -> Vec<Addresses> {
    let mut ranges: Vec<_> = ranges.filter(|range| !range.is_empty()).collect();
    ranges.sort_unstable_by_key(|range| range.start);
    ranges.dedup_by(|later, earlier| {
        let overlaps = later.start < earlier.end;
        if overlaps {
            earlier.end = earlier.end.max(later.end);
        }
        overlaps
    });
    ranges
}

/// A range as users write it, with its last address.
pub(crate) fn shown(addresses: &Addresses) -> String {
    format!("${:04X}-${:04X}", addresses.start, addresses.end - 1)
}
