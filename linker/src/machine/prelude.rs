//! What each machine's cartridge does first, to bring the hardware from reset to a known state.

use sixty_object::Mnemonic::{self, *};
use sixty_object::Mode::{self, *};

pub(crate) type Listing = &'static [(Mnemonic, Mode, u16)];

pub(crate) struct Prelude {
    pub reset: Listing,
    /// What follows if the program calls the BASIC ROM.
    pub basic: Listing,
    /// How to leave an interrupt that the program does not handle.
    pub dismissal: Listing,
    /// `reset` leaves RAM full of zeros.
    pub clears_ram: bool,
}

/// A branch to this many bytes before its own end.
const fn back(bytes: u8) -> u16 {
    bytes.wrapping_neg() as u16
}

/// The KERNAL has pushed the registers by the time that it offers RESTORE to a cartridge.
const IGNORE_RESTORE: Listing =
    &[(Pla, Implied, 0), (Tay, Implied, 0), (Pla, Implied, 0), (Tax, Implied, 0), (Pla, Implied, 0), (Rti, Implied, 0)];

/// The KERNAL has set the stack and the flags. This is the rest of its own reset: IOINIT, RAMTAS, RESTOR and CINT.
pub(crate) const C64: Prelude = Prelude {
    reset: &[
        (Jsr, Absolute, 0xFF84),
        (Jsr, Absolute, 0xFF87),
        (Jsr, Absolute, 0xFF8A),
        (Jsr, Absolute, 0xFF81),
        (Cli, Implied, 0),
    ],
    // BASIC's vectors, and then its zero page.
    basic: &[(Jsr, Absolute, 0xE453), (Jsr, Absolute, 0xE3BF)],
    dismissal: IGNORE_RESTORE,
    clears_ram: false,
};

/// As for the C64, in this KERNAL's order: RAMTAS, RESTOR, IOINIT and CINT. Its jump table lacks three of them.
pub(crate) const VIC20: Prelude = Prelude {
    reset: &[
        (Jsr, Absolute, 0xFD8D),
        (Jsr, Absolute, 0xFD52),
        (Jsr, Absolute, 0xFDF9),
        (Jsr, Absolute, 0xE518),
        (Cli, Implied, 0),
    ],
    basic: &[(Jsr, Absolute, 0xE45B), (Jsr, Absolute, 0xE3A4)],
    dismissal: IGNORE_RESTORE,
    clears_ram: false,
};

/// One loop clears both the television chip and RAM.
pub(crate) const ATARI2600: Prelude = Prelude {
    reset: &[
        (Sei, Implied, 0),
        (Cld, Implied, 0),
        (Ldx, Immediate, 0xFF),
        (Txs, Implied, 0),
        (Lda, Immediate, 0),
        (Sta, ZeroPageX, 0),
        (Dex, Implied, 0),
        (Bne, Relative, back(5)),
    ],
    basic: &[],
    dismissal: &[],
    clears_ram: true,
};

const PPU_CONTROL: u16 = 0x2000;
const PPU_MASK: u16 = 0x2001;
const PPU_STATUS: u16 = 0x2002;
const DMC_CONTROL: u16 = 0x4010;
const APU_FRAME_COUNTER: u16 = 0x4017;

/// The picture chip ignores writes for about a frame after reset, so this waits for two vertical blanks.
pub(crate) const NES: Prelude = Prelude {
    reset: &[
        (Sei, Implied, 0),
        (Cld, Implied, 0),
        (Ldx, Immediate, 0x40),
        (Stx, Absolute, APU_FRAME_COUNTER),
        (Ldx, Immediate, 0xFF),
        (Txs, Implied, 0),
        (Inx, Implied, 0),
        (Stx, Absolute, PPU_CONTROL),
        (Stx, Absolute, PPU_MASK),
        (Stx, Absolute, DMC_CONTROL),
        // The flag may be set at power-on, and reading it clears it.
        (Bit, Absolute, PPU_STATUS),
        (Bit, Absolute, PPU_STATUS),
        (Bpl, Relative, back(5)),
        (Txa, Implied, 0),
        (Sta, ZeroPageX, 0),
        (Sta, AbsoluteX, 0x0100),
        (Sta, AbsoluteX, 0x0200),
        (Sta, AbsoluteX, 0x0300),
        (Sta, AbsoluteX, 0x0400),
        (Sta, AbsoluteX, 0x0500),
        (Sta, AbsoluteX, 0x0600),
        (Sta, AbsoluteX, 0x0700),
        (Inx, Implied, 0),
        (Bne, Relative, back(26)),
        (Bit, Absolute, PPU_STATUS),
        (Bpl, Relative, back(5)),
    ],
    basic: &[],
    dismissal: &[(Rti, Implied, 0)],
    clears_ram: true,
};
