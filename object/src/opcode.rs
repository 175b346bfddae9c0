//! The documented instructions of the NMOS 6502. The encoder, the cost model and the CPU's clock all read this table.

use crate::Index;

use Mnemonic::*;
use Mode::*;

#[rustfmt::skip]
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
pub enum Mnemonic {
    Adc, And, Asl, Bcc, Bcs, Beq, Bit, Bmi, Bne, Bpl, Brk, Bvc, Bvs, Clc,
    Cld, Cli, Clv, Cmp, Cpx, Cpy, Dec, Dex, Dey, Eor, Inc, Inx, Iny, Jmp,
    Jsr, Lda, Ldx, Ldy, Lsr, Nop, Ora, Pha, Php, Pla, Plp, Rol, Ror, Rti,
    Rts, Sbc, Sec, Sed, Sei, Sta, Stx, Sty, Tax, Tay, Tsx, Txa, Txs, Tya,
}

/// An addressing mode. The accumulator counts as implied.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mode {
    Implied,
    Immediate,
    ZeroPage,
    ZeroPageX,
    ZeroPageY,
    Absolute,
    AbsoluteX,
    AbsoluteY,
    Relative,
    Indirect,
    IndirectX,
    IndirectY,
}

/// Ticks of the CPU's clock.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cycles(pub u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Opcode {
    pub mnemonic: Mnemonic,
    pub mode: Mode,
    pub byte: u8,
    cycles: u8,
}

/// An addressing mode, with its opcode and its cycles.
type Form = (Mode, u8, u8);

#[rustfmt::skip]
const TABLE: [(Mnemonic, &str, &[Form]); 56] = [
    (Adc, "ADC", &[(Immediate, 0x69, 2), (ZeroPage, 0x65, 3), (ZeroPageX, 0x75, 4), (Absolute, 0x6D, 4),
                   (AbsoluteX, 0x7D, 4), (AbsoluteY, 0x79, 4), (IndirectX, 0x61, 6), (IndirectY, 0x71, 5)]),
    (And, "AND", &[(Immediate, 0x29, 2), (ZeroPage, 0x25, 3), (ZeroPageX, 0x35, 4), (Absolute, 0x2D, 4),
                   (AbsoluteX, 0x3D, 4), (AbsoluteY, 0x39, 4), (IndirectX, 0x21, 6), (IndirectY, 0x31, 5)]),
    (Asl, "ASL", &[(Implied, 0x0A, 2), (ZeroPage, 0x06, 5), (ZeroPageX, 0x16, 6), (Absolute, 0x0E, 6),
                   (AbsoluteX, 0x1E, 7)]),
    (Bcc, "BCC", &[(Relative, 0x90, 2)]),
    (Bcs, "BCS", &[(Relative, 0xB0, 2)]),
    (Beq, "BEQ", &[(Relative, 0xF0, 2)]),
    (Bit, "BIT", &[(ZeroPage, 0x24, 3), (Absolute, 0x2C, 4)]),
    (Bmi, "BMI", &[(Relative, 0x30, 2)]),
    (Bne, "BNE", &[(Relative, 0xD0, 2)]),
    (Bpl, "BPL", &[(Relative, 0x10, 2)]),
    (Brk, "BRK", &[(Implied, 0x00, 7)]),
    (Bvc, "BVC", &[(Relative, 0x50, 2)]),
    (Bvs, "BVS", &[(Relative, 0x70, 2)]),
    (Clc, "CLC", &[(Implied, 0x18, 2)]),
    (Cld, "CLD", &[(Implied, 0xD8, 2)]),
    (Cli, "CLI", &[(Implied, 0x58, 2)]),
    (Clv, "CLV", &[(Implied, 0xB8, 2)]),
    (Cmp, "CMP", &[(Immediate, 0xC9, 2), (ZeroPage, 0xC5, 3), (ZeroPageX, 0xD5, 4), (Absolute, 0xCD, 4),
                   (AbsoluteX, 0xDD, 4), (AbsoluteY, 0xD9, 4), (IndirectX, 0xC1, 6), (IndirectY, 0xD1, 5)]),
    (Cpx, "CPX", &[(Immediate, 0xE0, 2), (ZeroPage, 0xE4, 3), (Absolute, 0xEC, 4)]),
    (Cpy, "CPY", &[(Immediate, 0xC0, 2), (ZeroPage, 0xC4, 3), (Absolute, 0xCC, 4)]),
    (Dec, "DEC", &[(ZeroPage, 0xC6, 5), (ZeroPageX, 0xD6, 6), (Absolute, 0xCE, 6), (AbsoluteX, 0xDE, 7)]),
    (Dex, "DEX", &[(Implied, 0xCA, 2)]),
    (Dey, "DEY", &[(Implied, 0x88, 2)]),
    (Eor, "EOR", &[(Immediate, 0x49, 2), (ZeroPage, 0x45, 3), (ZeroPageX, 0x55, 4), (Absolute, 0x4D, 4),
                   (AbsoluteX, 0x5D, 4), (AbsoluteY, 0x59, 4), (IndirectX, 0x41, 6), (IndirectY, 0x51, 5)]),
    (Inc, "INC", &[(ZeroPage, 0xE6, 5), (ZeroPageX, 0xF6, 6), (Absolute, 0xEE, 6), (AbsoluteX, 0xFE, 7)]),
    (Inx, "INX", &[(Implied, 0xE8, 2)]),
    (Iny, "INY", &[(Implied, 0xC8, 2)]),
    (Jmp, "JMP", &[(Absolute, 0x4C, 3), (Indirect, 0x6C, 5)]),
    (Jsr, "JSR", &[(Absolute, 0x20, 6)]),
    (Lda, "LDA", &[(Immediate, 0xA9, 2), (ZeroPage, 0xA5, 3), (ZeroPageX, 0xB5, 4), (Absolute, 0xAD, 4),
                   (AbsoluteX, 0xBD, 4), (AbsoluteY, 0xB9, 4), (IndirectX, 0xA1, 6), (IndirectY, 0xB1, 5)]),
    (Ldx, "LDX", &[(Immediate, 0xA2, 2), (ZeroPage, 0xA6, 3), (ZeroPageY, 0xB6, 4), (Absolute, 0xAE, 4),
                   (AbsoluteY, 0xBE, 4)]),
    (Ldy, "LDY", &[(Immediate, 0xA0, 2), (ZeroPage, 0xA4, 3), (ZeroPageX, 0xB4, 4), (Absolute, 0xAC, 4),
                   (AbsoluteX, 0xBC, 4)]),
    (Lsr, "LSR", &[(Implied, 0x4A, 2), (ZeroPage, 0x46, 5), (ZeroPageX, 0x56, 6), (Absolute, 0x4E, 6),
                   (AbsoluteX, 0x5E, 7)]),
    (Nop, "NOP", &[(Implied, 0xEA, 2)]),
    (Ora, "ORA", &[(Immediate, 0x09, 2), (ZeroPage, 0x05, 3), (ZeroPageX, 0x15, 4), (Absolute, 0x0D, 4),
                   (AbsoluteX, 0x1D, 4), (AbsoluteY, 0x19, 4), (IndirectX, 0x01, 6), (IndirectY, 0x11, 5)]),
    (Pha, "PHA", &[(Implied, 0x48, 3)]),
    (Php, "PHP", &[(Implied, 0x08, 3)]),
    (Pla, "PLA", &[(Implied, 0x68, 4)]),
    (Plp, "PLP", &[(Implied, 0x28, 4)]),
    (Rol, "ROL", &[(Implied, 0x2A, 2), (ZeroPage, 0x26, 5), (ZeroPageX, 0x36, 6), (Absolute, 0x2E, 6),
                   (AbsoluteX, 0x3E, 7)]),
    (Ror, "ROR", &[(Implied, 0x6A, 2), (ZeroPage, 0x66, 5), (ZeroPageX, 0x76, 6), (Absolute, 0x6E, 6),
                   (AbsoluteX, 0x7E, 7)]),
    (Rti, "RTI", &[(Implied, 0x40, 6)]),
    (Rts, "RTS", &[(Implied, 0x60, 6)]),
    (Sbc, "SBC", &[(Immediate, 0xE9, 2), (ZeroPage, 0xE5, 3), (ZeroPageX, 0xF5, 4), (Absolute, 0xED, 4),
                   (AbsoluteX, 0xFD, 4), (AbsoluteY, 0xF9, 4), (IndirectX, 0xE1, 6), (IndirectY, 0xF1, 5)]),
    (Sec, "SEC", &[(Implied, 0x38, 2)]),
    (Sed, "SED", &[(Implied, 0xF8, 2)]),
    (Sei, "SEI", &[(Implied, 0x78, 2)]),
    (Sta, "STA", &[(ZeroPage, 0x85, 3), (ZeroPageX, 0x95, 4), (Absolute, 0x8D, 4), (AbsoluteX, 0x9D, 5),
                   (AbsoluteY, 0x99, 5), (IndirectX, 0x81, 6), (IndirectY, 0x91, 6)]),
    (Stx, "STX", &[(ZeroPage, 0x86, 3), (ZeroPageY, 0x96, 4), (Absolute, 0x8E, 4)]),
    (Sty, "STY", &[(ZeroPage, 0x84, 3), (ZeroPageX, 0x94, 4), (Absolute, 0x8C, 4)]),
    (Tax, "TAX", &[(Implied, 0xAA, 2)]),
    (Tay, "TAY", &[(Implied, 0xA8, 2)]),
    (Tsx, "TSX", &[(Implied, 0xBA, 2)]),
    (Txa, "TXA", &[(Implied, 0x8A, 2)]),
    (Txs, "TXS", &[(Implied, 0x9A, 2)]),
    (Tya, "TYA", &[(Implied, 0x98, 2)]),
];

/// The table turned about, to look up by mnemonic and mode, and by byte.
struct Lookup {
    encode: [[Option<Opcode>; 12]; TABLE.len()],
    decode: [Option<Opcode>; 256],
}

static LOOKUP: Lookup = {
    let mut lookup = Lookup { encode: [[None; 12]; TABLE.len()], decode: [None; 256] };
    let mut row = 0;
    while row < TABLE.len() {
        let (mnemonic, _, mut forms) = TABLE[row];
        assert!(mnemonic as usize == row);
        while let [(mode, byte, cycles), rest @ ..] = forms {
            let opcode = Some(Opcode { mnemonic, mode: *mode, byte: *byte, cycles: *cycles });
            lookup.encode[row][*mode as usize] = opcode;
            lookup.decode[*byte as usize] = opcode;
            forms = rest;
        }
        row += 1;
    }
    lookup
};

impl Mnemonic {
    pub fn name(self) -> &'static str {
        TABLE[self as usize].1
    }

    /// The opcode for this mode, if the 6502 has one.
    #[inline]
    pub fn with(self, mode: Mode) -> Option<Opcode> {
        LOOKUP.encode[self as usize][mode as usize]
    }

    /// Whether it changes the memory that its operand names.
    #[inline]
    pub fn stores(self) -> bool {
        matches!(self, Sta | Stx | Sty | Inc | Dec | Asl | Lsr | Rol | Ror)
    }
}

impl Mode {
    /// How memory is reached with this index: in zero page, and anywhere.
    pub const fn of_memory(index: Option<Index>) -> [Mode; 2] {
        match index {
            None => [Mode::ZeroPage, Mode::Absolute],
            Some(Index::X) => [Mode::ZeroPageX, Mode::AbsoluteX],
            Some(Index::Y) => [Mode::ZeroPageY, Mode::AbsoluteY],
        }
    }
    /// The bytes that an instruction in this mode takes, its opcode included.
    #[inline]
    pub const fn size(self) -> u8 {
        match self {
            Implied => 1,
            Immediate | ZeroPage | ZeroPageX | ZeroPageY | Relative | IndirectX | IndirectY => 2,
            Absolute | AbsoluteX | AbsoluteY | Indirect => 3,
        }
    }
}

impl Opcode {
    #[inline]
    pub fn decode(byte: u8) -> Option<Opcode> {
        LOOKUP.decode[usize::from(byte)]
    }

    /// Its time when no branch is taken and no page is crossed. A taken branch adds a cycle.
    pub fn cycles(self) -> Cycles {
        Cycles(self.cycles.into())
    }

    /// Whether crossing a page adds a cycle. Indexed stores always spend that cycle.
    pub fn slows_across_pages(self) -> bool {
        matches!(self.mode, AbsoluteX | AbsoluteY | IndirectY | Relative) && !self.mnemonic.stores()
    }
}
