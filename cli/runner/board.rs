//! What surrounds the processor when generated code is tested. Unlike a `System`, it records I/O, and its ROM is real
//! instructions, so a test sees the flags and cycles that they leave.

use std::ops::Range;

use super::IRQ_VECTOR;
use super::chips::{C64_LINE, PAL_LINES};
use super::rom::IRQ_HOOK;

/// The parts of a machine that the runner stands in for.
#[derive(Debug)]
pub struct Board {
    /// Reads and writes here are recorded.
    pub(super) io: Range<u16>,
    pub(super) raster: Option<Raster>,
    /// The ROM routine that prints `a`.
    pub(super) character_output: Option<u16>,
    /// Stand-ins for ROM routines, and the vectors that lead to them.
    pub(super) firmware: &'static [(u16, &'static [u8])],
}

/// A register that holds the low byte of the line being drawn.
#[derive(Debug)]
pub(super) struct Raster {
    pub address: u16,
    pub cycles_per_line: u64,
    pub lines: u64,
}

impl Board {
    /// Nothing but RAM.
    pub(super) const BARE: Board = Board { io: 0..0, raster: None, character_output: None, firmware: &[] };

    /// A PAL Commodore 64, with `CHROUT` and the KERNAL's way into and out of an IRQ handler at ($0314).
    pub const C64: Board = Board {
        io: 0xD000..0xE000,
        raster: Some(Raster { address: 0xD012, cycles_per_line: C64_LINE, lines: PAL_LINES }),
        character_output: Some(0xFFD2),
        firmware: &[
            // CHROUT keeps the registers but not the flags, and enables interrupts: CLV, PHA, PLA, CLC, CLI, RTS.
            (0xFFD2, &[0xB8, 0x48, 0x68, 0x18, 0x58, 0x60]),
            (IRQ_VECTOR, &[0x48, 0xFF]),
            // An IRQ begins: PHA, TXA, PHA, TYA, PHA, JMP ($0314).
            (0xFF48, &[0x48, 0x8A, 0x48, 0x98, 0x48, 0x6C, 0x14, 0x03]),
            (IRQ_HOOK, &[0x31, 0xEA]),
            // The KERNAL's own handler has no keyboard to scan: JMP $EA81.
            (0xEA31, &[0x4C, 0x81, 0xEA]),
            // An IRQ ends: PLA, TAY, PLA, TAX, PLA, RTI.
            (0xEA81, &[0x68, 0xA8, 0x68, 0xAA, 0x68, 0x40]),
        ],
    };
}
