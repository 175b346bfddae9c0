//! A generated program. The generator builds it, and the printer and the evaluator each read it in their own way.

use std::ops::{BitAnd, BitOr, BitOrAssign, Sub, SubAssign};

pub use crate::relation::Relation;

/// Something that holds a value: a register, a flag, a local of the routine at hand, or a global.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Name(pub u8);

pub const A: Name = Name(0);
pub const X: Name = Name(1);
pub const Y: Name = Name(2);
pub const C: Name = Name(3);
pub const Z: Name = Name(4);
pub const N: Name = Name(5);
pub const V: Name = Name(6);
const FIRST_LOCAL: u8 = 7;
const FIRST_GLOBAL: u8 = 16;

pub enum Home {
    Processor(usize),
    Local(usize),
    Global(usize),
}

impl Name {
    pub fn local(index: usize) -> Name {
        assert!(index < usize::from(FIRST_GLOBAL - FIRST_LOCAL));
        Name(FIRST_LOCAL + index as u8)
    }

    pub fn global(index: usize) -> Name {
        Name(FIRST_GLOBAL + index as u8)
    }

    pub fn home(self) -> Home {
        match self.0 {
            ..FIRST_LOCAL => Home::Processor(self.0.into()),
            FIRST_LOCAL..FIRST_GLOBAL => Home::Local((self.0 - FIRST_LOCAL).into()),
            FIRST_GLOBAL.. => Home::Global((self.0 - FIRST_GLOBAL).into()),
        }
    }
}

/// A set of names.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Names(u64);

pub const NONE: Names = Names(0);
pub const REGISTERS: Names = Names::of(&[A, X, Y]);
pub const FLAGS: Names = Names::of(&[C, Z, N, V]);
pub const PROCESSOR: Names = Names((1 << FIRST_LOCAL) - 1);
pub const LOCALS: Names = Names((1 << FIRST_GLOBAL) - (1 << FIRST_LOCAL));

impl Names {
    pub const fn of(names: &[Name]) -> Names {
        match names {
            [] => NONE,
            [first, rest @ ..] => Names(1 << first.0 | Names::of(rest).0),
        }
    }

    pub fn has(self, name: Name) -> bool {
        self.0 >> name.0 & 1 == 1
    }

    pub fn within(self, other: Names) -> bool {
        self - other == NONE
    }

    pub fn iter(self) -> impl DoubleEndedIterator<Item = Name> {
        (0..64 - self.0.leading_zeros() as u8).map(Name).filter(move |&name| self.has(name))
    }

    pub fn filter(self, mut keep: impl FnMut(Name) -> bool) -> Names {
        self.iter().filter(|&name| keep(name)).fold(NONE, |names, name| names | name)
    }
}

impl From<Name> for Names {
    fn from(name: Name) -> Names {
        Names(1 << name.0)
    }
}

impl<T: Into<Names>> BitOr<T> for Names {
    type Output = Names;
    fn bitor(self, other: T) -> Names {
        Names(self.0 | other.into().0)
    }
}

impl<T: Into<Names>> Sub<T> for Names {
    type Output = Names;
    fn sub(self, other: T) -> Names {
        Names(self.0 & !other.into().0)
    }
}

impl<T: Into<Names>> BitAnd<T> for Names {
    type Output = Names;
    fn bitand(self, other: T) -> Names {
        Names(self.0 & other.into().0)
    }
}

impl<T: Into<Names>> BitOrAssign<T> for Names {
    fn bitor_assign(&mut self, other: T) {
        *self = *self | other;
    }
}

impl<T: Into<Names>> SubAssign<T> for Names {
    fn sub_assign(&mut self, other: T) {
        *self = *self - other;
    }
}

#[derive(Clone, Debug, Default)]
pub struct Program {
    /// Numbers that the source does not write as plain numbers.
    pub constants: Vec<Constant>,
    /// Routine types that the source names with `typedef`. Each vector holds routines of one family.
    pub families: Vec<Contract>,
    pub globals: Vec<Variable>,
    /// The last is `main`.
    pub routines: Vec<Routine>,
    /// The routines that each module defines, in order. The first module also has the declarations.
    pub modules: Vec<Vec<usize>>,
    /// I/O addresses, each with the values that reading it yields, in a cycle.
    pub feeds: Vec<(u16, Vec<u8>)>,
    /// The cycles between IRQs, if it has a handler. Nothing that can be observed depends on them.
    pub irq_period: Option<u64>,
}

/// The first routines of every program are the ROM's. One prints `a`, and the other ends an IRQ.
pub const ROM: [(&str, u16); 2] = [("chrout", 0xFFD2), ("resume", 0xEA31)];
pub const CHROUT: usize = 0;
pub const RESUME: usize = 1;
pub const IRQ_VECTOR: u16 = 0x0314;

#[derive(Clone, Debug)]
pub struct Constant {
    pub value: u16,
    pub spelling: String,
    /// Declared with `const`, rather than spelt out at each use.
    pub is_named: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Byte,
    Word,
    Pointer,
    Vector { family: usize },
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub of: Type,
    /// How many, if it is a table.
    pub entries: Option<u16>,
    pub storage: Storage,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Storage {
    Anywhere,
    At(u16),
    /// A local with an initial value is a static. A vector's values are the indexes of routines.
    Initial(Vec<u16>),
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Contract {
    pub inputs: Names,
    pub outputs: Names,
    pub trashes: Names,
}

impl Contract {
    pub fn writes(&self) -> Names {
        self.outputs | self.trashes
    }
}

#[derive(Clone, Debug)]
pub struct Routine {
    pub contract: Contract,
    /// The family whose `typedef` stands for its contract.
    pub declared_as: Option<usize>,
    pub locals: Vec<Variable>,
    pub is_exact: bool,
    /// The ROM's routines have none.
    pub body: Option<Block>,
}

pub type Block = Vec<Statement>;

#[derive(Clone, Debug)]
pub enum Statement {
    /// Destination and then source, however the instruction is written.
    Binary(Binary, Operand, Operand),
    Unary(Unary, Operand),
    Nop,
    Trash(Name),
    Call(Operand),
    Goto(Operand),
    Jump(Jump),
    /// `ld a, (…)` or `st (…), c`.
    Truth {
        to: Name,
        condition: Condition,
    },
    Reset {
        pointer: Name,
        offset: u16,
    },
    If {
        condition: Condition,
        then: Block,
        otherwise: Block,
    },
    Repeat {
        body: Block,
        until: Option<Condition>,
    },
    While {
        condition: Condition,
        body: Block,
    },
    For {
        counter: Name,
        up: bool,
        last: u8,
        body: Block,
    },
    Save {
        names: Vec<Name>,
        body: Block,
    },
    InterruptsOff {
        body: Block,
    },
    Point {
        pointer: Name,
        table: Name,
        body: Block,
    },
}

impl Statement {
    pub fn blocks_mut(&mut self) -> Vec<&mut Block> {
        use Statement::*;
        match self {
            Binary(..) | Unary(..) | Nop | Trash(_) | Call(_) | Goto(_) | Jump(_) | Truth { .. } | Reset { .. } => {
                vec![]
            }
            If { then, otherwise, .. } => vec![then, otherwise],
            Repeat { body, .. }
            | While { body, .. }
            | For { body, .. }
            | Save { body, .. }
            | InterruptsOff { body }
            | Point { body, .. } => {
                vec![body]
            }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Jump {
    Break,
    Continue,
    Return,
}

#[derive(Clone, Debug)]
pub enum Condition {
    Flag(Name),
    Compare(Operand, Relation, Operand),
    /// `left & mask`, and what it is compared with, if not 0.
    Masked(Operand, Operand, Option<(Relation, Operand)>),
    Not(Box<Condition>),
    And(Box<Condition>, Box<Condition>),
    Or(Box<Condition>, Box<Condition>),
}

impl Condition {
    pub fn negated(self) -> Condition {
        Condition::Not(Box::new(self))
    }

    pub fn and(self, other: Condition) -> Condition {
        Condition::And(Box::new(self), Box::new(other))
    }

    pub fn or(self, other: Condition) -> Condition {
        Condition::Or(Box::new(self), Box::new(other))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    Ld,
    St,
    Copy,
    Add,
    Sub,
    Cmp,
    And,
    Or,
    Xor,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Inc,
    Dec,
    Shl,
    Shr,
    /// With the number of places.
    Asl(u8),
    Lsr(u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    Bit(bool),
    Byte(u8),
    Word(u16),
    Routine(usize),
    Named(Name),
    Entry {
        table: Name,
        offset: u16,
        index: Name,
    },
    /// `[pointer] + y`.
    Through(Name),
}

impl Operand {
    pub fn is_register(self) -> bool {
        matches!(self, Operand::Named(A | X | Y))
    }
}
