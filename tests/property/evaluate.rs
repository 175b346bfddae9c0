//! What a tree means, worked out with no knowledge of the compiler or of machine code.
//!
//! Every cell is either a value or meaningless. Reading a meaningless cell, leaving a table and running too long
//! each make the program invalid, so this also checks the generator and keeps the shrinker honest.
//!
//! Some instructions change more than the language says, and those changes are meaningless here too: `for` spoils
//! `c`; `save` spoils `z` and `n`; `reset` spoils `a`, `z` and `n`; a word `cmp` spoils `n`; and the ROM spoils every
//! flag. Words are handled a byte at a time, low byte first, which shows when they overlap or are I/O.
//!
//! There is no clock. A program with a handler is run twice: with an IRQ at each pass of `main`'s loops, which is
//! enough to end any wait, and with one after each of `main`'s statements too. It is invalid if the two runs differ.

use std::collections::BTreeMap;

use cargo_sixty::runner::{Access, Direction};

use crate::tree::*;

const IO: std::ops::Range<usize> = 0xD000..0xE000;
/// Cells below this are the machine's addresses. The processor's, and those of variables with no `@`, come after.
const UNPLACED: usize = 0x1_0000;
const MAX_STEPS: u32 = 1_000_000;
const MAX_DEPTH: u32 = 100;

/// Everything that a run must show, at every level.
#[derive(Debug, Default, PartialEq)]
pub struct Outcome {
    pub printed: Vec<u8>,
    pub accesses: Vec<Access>,
    /// The bytes of each of `main`'s outputs, in the order that memory holds them.
    pub outputs: Vec<(Name, Vec<Option<u8>>)>,
    /// What was last stored at each `@` address.
    pub placed: BTreeMap<u16, u8>,
}

/// Why a program has no meaning.
pub type Invalid = &'static str;

pub fn evaluate(program: &Program) -> Result<Outcome, Invalid> {
    let outcome = run(Machine::new(program))?;
    if program.irq_period.is_some() && run(Machine { irqs_are_frequent: true, ..Machine::new(program) })? != outcome {
        return Err("the timing of IRQs shows");
    }
    Ok(outcome)
}

fn run(mut machine: Machine) -> Result<Outcome, Invalid> {
    let program = machine.program;
    let main = program.routines.len() - 1;
    machine.call(main)?;
    for name in program.routines[main].contract.outputs.iter() {
        let bytes = machine.cells[machine.extent(name)].to_vec();
        if matches!(name.home(), Home::Processor(_)) && bytes[0].is_none() {
            return Err("an output of main is meaningless");
        }
        // What a vector holds is an address, which differs between levels.
        if machine.variable(name).is_none_or(|variable| matches!(variable.of, Type::Byte | Type::Word)) {
            machine.outcome.outputs.push((name, bytes));
        }
    }
    Ok(machine.outcome)
}

/// How a block ends.
enum Flow {
    Onward,
    Goto(usize),
    Jump(Jump),
}

/// One byte of an operand.
#[derive(Clone, Copy)]
enum Part {
    Constant(u8),
    Cell(usize),
}

struct Machine<'a> {
    program: &'a Program,
    cells: Vec<Option<u8>>,
    /// The first cell of each global, and of each routine's locals. There is one of a local, even under recursion.
    globals: Vec<usize>,
    locals: Vec<Vec<usize>>,
    /// The table that each pointer is in. A pointer's own cells hold an offset into it.
    pointees: BTreeMap<u8, Name>,
    reads_fed: Vec<usize>,
    routine: usize,
    interrupts_off: bool,
    irqs_are_frequent: bool,
    has_resumed: bool,
    steps: u32,
    depth: u32,
    outcome: Outcome,
}

fn width(of: Type) -> usize {
    if of == Type::Byte { 1 } else { 2 }
}

fn entries(variable: &Variable) -> usize {
    variable.entries.unwrap_or(1).into()
}

impl<'a> Machine<'a> {
    fn new(program: &'a Program) -> Self {
        let mut cells = vec![None; UNPLACED + PROCESSOR.iter().count()];
        let mut allocate = |variable: &Variable| {
            let first = cells.len();
            match (&variable.storage, variable.of) {
                (Storage::At(address), Type::Byte | Type::Word) => return usize::from(*address),
                (Storage::Initial(values), of) => {
                    cells.extend(
                        (0..width(of)).flat_map(|half| values.iter().map(move |v| Some(v.to_le_bytes()[half]))),
                    );
                }
                (_, of) => cells.resize(first + width(of) * entries(variable), None),
            }
            first
        };
        let globals = program.globals.iter().map(&mut allocate).collect();
        let locals =
            program.routines.iter().map(|routine| routine.locals.iter().map(&mut allocate).collect()).collect();
        Machine {
            program,
            cells,
            globals,
            locals,
            pointees: BTreeMap::new(),
            reads_fed: vec![0; program.feeds.len()],
            routine: 0,
            interrupts_off: false,
            irqs_are_frequent: false,
            has_resumed: false,
            steps: 0,
            depth: 0,
            outcome: Outcome::default(),
        }
    }

    fn variable(&self, name: Name) -> Option<&'a Variable> {
        match name.home() {
            Home::Processor(_) => None,
            Home::Local(index) => Some(&self.program.routines[self.routine].locals[index]),
            Home::Global(index) => Some(&self.program.globals[index]),
        }
    }

    fn cell(&self, name: Name) -> usize {
        match name.home() {
            Home::Processor(index) => UNPLACED + index,
            Home::Local(index) => self.locals[self.routine][index],
            Home::Global(index) => self.globals[index],
        }
    }

    fn extent(&self, name: Name) -> std::ops::Range<usize> {
        let size = self.variable(name).map_or(1, |variable| width(variable.of) * entries(variable));
        self.cell(name)..self.cell(name) + size
    }

    /// Memory with an address keeps what was stored in it, whatever a contract says.
    fn spoil(&mut self, names: Names) {
        for name in names.iter() {
            let extent = self.extent(name);
            if extent.start >= UNPLACED {
                self.cells[extent].fill(None);
            }
        }
    }

    fn record(&mut self, direction: Direction, cell: usize, value: u8) {
        let access = Access { direction, address: cell as u16, value, interrupts_off: self.interrupts_off };
        self.outcome.accesses.push(access);
    }

    fn read(&mut self, part: Part) -> Result<u8, Invalid> {
        let cell = match part {
            Part::Constant(value) => return Ok(value),
            Part::Cell(cell) if IO.contains(&cell) => cell,
            Part::Cell(cell) => return self.cells[cell].ok_or("a read of something meaningless"),
        };
        let feed = self.program.feeds.iter().position(|(address, _)| usize::from(*address) == cell).ok_or("no feed")?;
        let values = &self.program.feeds[feed].1;
        let value = values[self.reads_fed[feed] % values.len()];
        self.reads_fed[feed] += 1;
        self.record(Direction::Read, cell, value);
        Ok(value)
    }

    fn write(&mut self, part: Part, value: u8) {
        let Part::Cell(cell) = part else { panic!("a store to a constant") };
        self.cells[cell] = Some(value);
        if IO.contains(&cell) {
            self.record(Direction::Write, cell, value);
        }
        if cell < UNPLACED {
            self.outcome.placed.insert(cell as u16, value);
        }
    }

    fn get(&mut self, name: Name) -> Result<u8, Invalid> {
        self.read(Part::Cell(self.cell(name)))
    }

    fn set(&mut self, name: Name, value: impl Into<u8>) {
        self.write(Part::Cell(self.cell(name)), value.into());
    }

    fn describe(&mut self, result: u8) {
        self.set(Z, result == 0);
        self.set(N, result >= 128);
    }

    /// The bytes of an operand, the low one first.
    fn parts(&mut self, operand: Operand) -> Result<Vec<Part>, Invalid> {
        let (name, entry) = match operand {
            Operand::Bit(on) => return Ok(vec![Part::Constant(on.into())]),
            Operand::Byte(value) => return Ok(vec![Part::Constant(value)]),
            Operand::Word(value) => return Ok(value.to_le_bytes().map(Part::Constant).into()),
            Operand::Routine(index) => return self.parts(Operand::Word(index as u16)),
            Operand::Named(name) => (name, 0),
            Operand::Entry { table, offset, index } => (table, usize::from(offset) + usize::from(self.get(index)?)),
            Operand::Through(pointer) => {
                let table = *self.pointees.get(&pointer.0).ok_or("a pointer outside its block")?;
                (table, self.value(Operand::Named(pointer))? + usize::from(self.get(Y)?))
            }
        };
        let (width, entries) = self.variable(name).map_or((1, 1), |variable| (width(variable.of), entries(variable)));
        if entry >= entries {
            return Err("an index outside its table");
        }
        Ok((0..width).map(|half| Part::Cell(self.cell(name) + half * entries + entry)).collect())
    }

    fn value(&mut self, operand: Operand) -> Result<usize, Invalid> {
        let mut value = 0;
        for (half, part) in self.parts(operand)?.into_iter().enumerate() {
            value |= usize::from(self.read(part)?) << (8 * half);
        }
        Ok(value)
    }

    fn call(&mut self, index: usize) -> Result<(), Invalid> {
        let routine = &self.program.routines[index];
        let Some(body) = &routine.body else {
            self.has_resumed |= index == RESUME;
            if index == CHROUT {
                let character = self.get(A)?;
                self.outcome.printed.push(character);
            }
            self.spoil(FLAGS | A);
            return Ok(());
        };
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err("calls nest too deeply");
        }
        let caller = std::mem::replace(&mut self.routine, index);
        let locals = (0..routine.locals.len()).filter(|&local| routine.locals[local].storage == Storage::Anywhere);
        self.spoil(locals.fold(NONE, |names, local| names | Name::local(local)));
        match self.block(body)? {
            Flow::Goto(next) => self.call(next)?,
            Flow::Onward | Flow::Jump(Jump::Return) => {}
            Flow::Jump(Jump::Break | Jump::Continue) => return Err("no loop to leave"),
        }
        self.spoil(routine.contract.trashes);
        self.routine = caller;
        self.depth -= 1;
        Ok(())
    }

    fn interrupt(&mut self) -> Result<(), Invalid> {
        if self.depth > 1 || self.interrupts_off {
            return Ok(());
        }
        let vector = self.program.globals.iter().position(|global| global.storage == Storage::At(IRQ_VECTOR));
        let Some(Ok(handler)) = vector.map(|vector| self.value(Operand::Named(Name::global(vector)))) else {
            return Ok(());
        };
        let processor = PROCESSOR.iter().map(|name| self.cell(name));
        let saved: Vec<_> = processor.map(|cell| (cell, self.cells[cell])).collect();
        self.spoil(PROCESSOR);
        self.call(handler)?;
        saved.into_iter().for_each(|(cell, value)| self.cells[cell] = value);
        if std::mem::take(&mut self.has_resumed) { Ok(()) } else { Err("a handler does not end its IRQ") }
    }

    /// Runs a loop's block once. If that ends the loop, gives the way in which the loop itself ends.
    fn pass(&mut self, body: &Block) -> Result<Option<Flow>, Invalid> {
        self.interrupt()?;
        Ok(match self.block(body)? {
            Flow::Onward | Flow::Jump(Jump::Continue) => None,
            Flow::Jump(Jump::Break) => Some(Flow::Onward),
            away => Some(away),
        })
    }

    fn block(&mut self, block: &Block) -> Result<Flow, Invalid> {
        self.steps += 1 + block.len() as u32;
        if self.steps > MAX_STEPS {
            return Err("too many steps");
        }
        for statement in block {
            match self.statement(statement)? {
                Flow::Onward if self.irqs_are_frequent => self.interrupt()?,
                Flow::Onward => {}
                away => return Ok(away),
            }
        }
        Ok(Flow::Onward)
    }

    fn holds(&mut self, condition: &Condition) -> Result<bool, Invalid> {
        match condition {
            Condition::Flag(flag) => Ok(self.get(*flag)? == 1),
            &Condition::Compare(left, relation, right) => {
                let holds = relation.holds(self.value(left)?, self.value(right)?);
                self.spoil(Names::of(&[C, Z, N]) | if left.is_register() { NONE } else { A.into() });
                Ok(holds)
            }
            &Condition::Masked(left, mask, compared) => {
                let (relation, right) = compared.unwrap_or((Relation::Unequal, Operand::Byte(0)));
                let holds = relation.holds(self.value(left)? & self.value(mask)?, self.value(right)?);
                self.spoil(Names::of(&[A, C, Z, N]));
                Ok(holds)
            }
            Condition::Not(inner) => Ok(!self.holds(inner)?),
            Condition::And(left, right) => Ok(self.holds(left)? && self.holds(right)?),
            Condition::Or(left, right) => Ok(self.holds(left)? || self.holds(right)?),
        }
    }

    fn statement(&mut self, statement: &Statement) -> Result<Flow, Invalid> {
        match statement {
            &Statement::Binary(operation, to, from) => self.binary(operation, to, from)?,
            &Statement::Unary(operation, operand) => self.unary(operation, operand)?,
            Statement::Nop => {}
            &Statement::Trash(name) => self.spoil(name.into()),
            &Statement::Call(target) => self.value(target).and_then(|routine| self.call(routine))?,
            &Statement::Goto(target) => return Ok(Flow::Goto(self.value(target)?)),
            &Statement::Jump(jump) => return Ok(Flow::Jump(jump)),
            Statement::Truth { to, condition } => {
                let holds = self.holds(condition)?;
                self.binary(if *to == A { Binary::Ld } else { Binary::St }, Operand::Named(*to), Operand::Bit(holds))?;
            }
            &Statement::Reset { pointer, offset } => {
                self.binary(Binary::Copy, Operand::Named(pointer), Operand::Word(offset))?;
            }
            Statement::If { condition, then, otherwise } => {
                let arm = if self.holds(condition)? { then } else { otherwise };
                return self.block(arm);
            }
            Statement::Repeat { body, until } => loop {
                if let Some(flow) = self.pass(body)? {
                    return Ok(flow);
                }
                if until.as_ref().map_or(Ok(false), |until| self.holds(until))? {
                    break;
                }
            },
            Statement::While { condition, body } => {
                while self.holds(condition)? {
                    if let Some(flow) = self.pass(body)? {
                        return Ok(flow);
                    }
                }
            }
            Statement::For { counter, up, last, body } => loop {
                if let Some(flow) = self.pass(body)? {
                    return Ok(flow);
                }
                let value = self.get(*counter)?;
                self.set(*counter, if *up { value.wrapping_add(1) } else { value.wrapping_sub(1) });
                self.spoil(Names::of(&[C, Z, N]));
                if !REGISTERS.has(*counter) {
                    self.spoil(A.into());
                }
                if value == *last {
                    self.describe(0);
                    break;
                }
            },
            Statement::Save { names, body } => return self.save(names, body),
            Statement::InterruptsOff { body } => {
                self.interrupts_off = true;
                let flow = self.block(body)?;
                self.interrupts_off = false;
                return Ok(flow);
            }
            Statement::Point { pointer, table, body } => {
                self.pointees.insert(pointer.0, *table);
                self.spoil((*pointer).into());
                let flow = self.block(body)?;
                self.pointees.remove(&pointer.0);
                return Ok(flow);
            }
        }
        Ok(Flow::Onward)
    }

    fn save(&mut self, names: &[Name], body: &Block) -> Result<Flow, Invalid> {
        let Some((&name, inner)) = names.split_first() else { return self.block(body) };
        let saved = self.get(name).ok();
        if name != A {
            self.spoil(Names::of(&[A, Z, N]));
        }
        let flow = self.save(inner, body)?;
        self.spoil(Names::of(&[A, Z, N]));
        match saved {
            Some(value) => self.set(name, value),
            None => {
                let cell = self.cell(name);
                self.cells[cell] = None;
                if cell < UNPLACED {
                    self.outcome.placed.remove(&(cell as u16));
                }
            }
        }
        Ok(flow)
    }

    fn binary(&mut self, operation: Binary, to: Operand, from: Operand) -> Result<(), Invalid> {
        let in_register = to.is_register();
        if operation == Binary::Cmp {
            let (left, right) = (self.value(to)?, self.value(from)?);
            self.describe(left.wrapping_sub(right) as u8);
            self.set(Z, left == right);
            self.set(C, left >= right);
            self.spoil(if in_register { NONE } else { Names::of(&[A, N]) });
            return Ok(());
        }
        for (target, source) in self.parts(to)?.into_iter().zip(self.parts(from)?) {
            let result = match operation {
                Binary::Ld | Binary::St | Binary::Copy => self.read(source)?,
                Binary::And => self.read(target)? & self.read(source)?,
                Binary::Or => self.read(target)? | self.read(source)?,
                Binary::Xor => self.read(target)? ^ self.read(source)?,
                Binary::Add | Binary::Sub => {
                    let (left, right) = (self.read(target)?, self.read(source)?);
                    self.arithmetic(operation, left, right)?
                }
                Binary::Cmp => unreachable!(),
            };
            self.write(target, result);
            if operation != Binary::St {
                self.describe(result);
            }
        }
        let is_pointer =
            matches!(to, Operand::Named(name) if self.variable(name).is_some_and(|v| v.of == Type::Pointer));
        self.spoil(match operation {
            Binary::Copy => Names::of(&[A, Z, N]),
            // These flags would describe an address.
            Binary::Add if is_pointer => FLAGS | A,
            Binary::Add | Binary::Sub if !in_register => A.into(),
            _ => NONE,
        });
        Ok(())
    }

    fn arithmetic(&mut self, operation: Binary, left: u8, right: u8) -> Result<u8, Invalid> {
        let carry = i32::from(self.get(C)?);
        let apply = |left: i32, right: i32| {
            if operation == Binary::Add { left + right + carry } else { left - right - (1 - carry) }
        };
        let unsigned: i32 = apply(left.into(), right.into());
        let signed = apply(left.cast_signed().into(), right.cast_signed().into());
        self.set(C, if operation == Binary::Add { unsigned > 255 } else { unsigned >= 0 });
        self.set(V, i8::try_from(signed).is_err());
        Ok(unsigned as u8)
    }

    /// Shifts a byte or a word by one place, starting from the end where the zero comes in.
    fn shift(&mut self, is_left: bool, operand: Operand) -> Result<(), Invalid> {
        let (mut parts, mut carry) = (self.parts(operand)?, 0);
        if !is_left {
            parts.reverse();
        }
        for &part in &parts {
            let value = self.read(part)?;
            let result = if is_left { value << 1 | carry } else { value >> 1 | carry << 7 };
            carry = if is_left { value >> 7 } else { value & 1 };
            self.write(part, result);
            self.describe(result);
        }
        self.set(C, carry);
        if parts.len() > 1 {
            self.spoil(Names::of(&[Z, N]));
        }
        Ok(())
    }

    fn unary(&mut self, operation: Unary, operand: Operand) -> Result<(), Invalid> {
        if let Unary::Asl(places) | Unary::Lsr(places) = operation {
            return (0..places).try_for_each(|_| self.shift(matches!(operation, Unary::Asl(_)), operand));
        }
        let part = self.parts(operand)?[0];
        let value = self.read(part)?;
        let (result, carry) = match operation {
            Unary::Asl(_) | Unary::Lsr(_) => unreachable!("they are shifts"),
            Unary::Inc => (value.wrapping_add(1), None),
            Unary::Dec => (value.wrapping_sub(1), None),
            Unary::Shl => (value << 1 | self.get(C)?, Some(value >> 7)),
            Unary::Shr => (value >> 1 | self.get(C)? << 7, Some(value & 1)),
        };
        self.write(part, result);
        self.describe(result);
        if let Some(carry) = carry {
            self.set(C, carry);
        }
        Ok(())
    }
}
