//! What the compiler and the linker share: objects, the 6502's opcodes, and diagnostics with their wording.
//!
//! This crate is internal to `cargo-sixty`. Its items change between releases.

mod code;
mod diagnostic;
mod object;
mod opcode;
pub mod wording;

pub use code::{Address, Block, BlockIndex, Condition, Exit, Flag, Index, Instruction, Operand, Target, Width};
pub use diagnostic::{Diagnostic, FileId, Label, Place, Severity, Span};
pub use object::{Body, Datum, DatumKind, Half, Initial, Level, Object, Relocation, Routine, Survey, SymbolId};
pub use opcode::{Cycles, Mnemonic, Mode, Opcode};
