//! Parses everything in a module but the insides of routines.
//!
//! This needs no symbol table, so modules parse in parallel. After a mistake it goes on at the next declaration.

use sixty_object::{Diagnostic, Span};

use super::Include;
use super::cursor::{Cursor, Parsed, syntax_error};
use super::encoding::Encoding;
use super::expression::{Expression, at_encoding, at_formula, constant};
use super::lexer::Kind;
use super::tree::*;
use crate::register::Register;
use crate::wording::closest;

pub struct Parser<'a> {
    cursor: Cursor<'a>,
    pub declarations: Declarations,
    pub includes: Vec<Include>,
    pub assets: Vec<Include>,
    pub errors: Vec<Diagnostic>,
}

const KEYWORDS: [&str; 8] = ["define", "include", "const", "typedef", "byte", "word", "pointer", "vector"];
const CLAUSES: [&str; 3] = ["inputs", "outputs", "trashes"];
const LOCALS: [&str; 3] = ["static", "local", "hardware"];

/// Past this many mistakes a file is unlikely to be SixtyPical at all.
const MAX_ERRORS: usize = 20;

impl<'a> Parser<'a> {
    /// `Module ::= {Include | Constant | Typedef | Variable | Routine}.`
    pub fn module(cursor: Cursor<'a>) -> Self {
        let mut parser =
            Parser { cursor, declarations: Default::default(), includes: vec![], assets: vec![], errors: vec![] };
        while parser.cursor.kind() != Kind::End {
            let start = parser.cursor.clone();
            if let Err(error) = parser.declaration() {
                if parser.errors.len() < MAX_ERRORS {
                    parser.errors.push(*error);
                }
                parser.recover(start);
            }
        }
        parser
    }

    /// Passes over the declaration that began at `start`.
    fn recover(&mut self, start: Cursor<'a>) {
        let failed_at = self.cursor.span().start;
        let in_routine = start.at_word("define");
        self.cursor = start;
        loop {
            if self.cursor.kind() == Kind::Name {
                self.declarations.doubtful.push(self.cursor.span());
            }
            let was_block = self.cursor.at(b'{');
            if was_block {
                self.cursor.skip_block()
            } else {
                self.cursor.advance()
            };
            let cursor = &self.cursor;
            let fresh =
                KEYWORDS.contains(&cursor.word()) && cursor.starts_line() && (!in_routine || cursor.in_first_column());
            if cursor.kind() == Kind::End || cursor.span().start >= failed_at && (fresh || was_block) {
                return;
            }
        }
    }

    fn declaration(&mut self) -> Parsed<()> {
        match (self.cursor.kind(), self.cursor.word()) {
            (Kind::Name, "define") => self.routine(),
            (Kind::Name, "include") if self.cursor.ahead().kind() != Kind::Name => self.include(),
            (Kind::Name, "const") => {
                self.cursor.advance();
                if self.at_constant_data() {
                    return self.constant_data();
                }
                let name = self.cursor.name("a name for the constant")?;
                let value = constant(&mut self.cursor)?;
                self.declarations.constants.push(ConstantDeclaration { name, value });
                Ok(())
            }
            (Kind::Name, "typedef") => {
                self.cursor.advance();
                let meaning = self.ty(false)?;
                let name = self.cursor.name("a name for the type")?;
                self.declarations.typedefs.push(Typedef { name, meaning });
                Ok(())
            }
            (Kind::Name, "routine") => {
                let error = syntax_error(self.cursor.span(), "a routine starts with `define`", "expected `define`");
                Err(error.help("write `define NAME routine { … }`").into())
            }
            (Kind::Name, "include") if self.cursor.ahead().ahead().at(b'.') => {
                let name = self.cursor.ahead().rest().split_whitespace().next().unwrap_or_default();
                let error =
                    syntax_error(self.cursor.ahead().span(), "a file's name goes in double quotes", "not quoted");
                Err(error.help(format!("write `include \"{name}\"`")).into())
            }
            (Kind::Name | Kind::Mark(b'('), _) => self.global(),
            (_, word) => {
                let mut error = self.cursor.expected("a declaration");
                error.labels[0].span = self.cursor.span();
                error.labels[0].text =
                    if word == "}" { "this closes no block" } else { "expected a declaration" }.into();
                Err(error)
            }
        }
    }

    /// No word is reserved, so `const byte table` could name a constant `byte`. What follows it tells them apart.
    fn at_constant_data(&mut self) -> bool {
        let second = self.cursor.ahead();
        if second.kind() != Kind::Name || self.cursor.at_word("routine") {
            return false;
        }
        if second.at_word("table") && second.ahead().at(b'[') {
            return true;
        }
        let (start, contracts) = (self.cursor.clone(), self.declarations.contracts.len());
        let is_data = self.heading().is_ok() && (self.cursor.at(b':') || self.cursor.at(b'@'));
        self.cursor = start;
        self.declarations.contracts.truncate(contracts);
        is_data
    }

    /// `"const" Variable`
    fn constant_data(&mut self) -> Parsed<()> {
        let mut data = self.variable(false)?;
        let Definition::Variable { storage: Storage { values: Some(_), .. }, constant, .. } = &mut data.definition
        else {
            let error = syntax_error(data.name, "`const` data needs its values", "nothing can ever set this");
            return Err(error.help("give them, as in `: 1, 2, 3`, or remove `const`").into());
        };
        *constant = true;
        self.declarations.symbols.push(data);
        Ok(())
    }

    /// `Include ::= "include" Text.`
    fn include(&mut self) -> Parsed<()> {
        self.cursor.advance();
        let include = self.file_name()?;
        self.includes.push(include);
        Ok(())
    }

    fn file_name(&mut self) -> Parsed<Include> {
        if self.cursor.kind() != Kind::Text {
            return Err(self.cursor.expected("a file's name in double quotes"));
        }
        let name = self.cursor.word().trim_matches('"').to_owned();
        Ok(Include { name, span: self.cursor.advance() })
    }

    /// A misspelt keyword looks like a variable of an unknown type, up to the token after its name.
    fn global(&mut self) -> Parsed<()> {
        let (first, word) = (self.cursor.span(), self.cursor.word());
        let parsed = self.variable(false);
        let fits = self.cursor.starts_line() || matches!(self.cursor.kind(), Kind::End | Kind::Name);
        let misspelt = || closest(word, KEYWORDS).filter(|_| !KEYWORDS.contains(&word));
        if (parsed.is_err() || !fits || self.cursor.word().eq_ignore_ascii_case("routine"))
            && let Some(keyword) = misspelt()
        {
            let error = syntax_error(first, format!("expected a declaration, but found `{word}`"), "not a keyword");
            return Err(error
                .help(match keyword.eq_ignore_ascii_case(word) {
                    true => format!("keywords are in lower case: write `{keyword}`"),
                    false => format!("did you mean `{keyword}`?"),
                })
                .into());
        }
        self.declarations.symbols.push(parsed?);
        Ok(())
    }

    /// `Heading ::= Type Name ["align" Const].`
    fn heading(&mut self) -> Parsed<(TypeSyntax, Span, Option<Box<Expression>>)> {
        let ty = self.ty(false)?;
        let name = self.cursor.name("a name for the variable")?;
        // A typedef may be called `align`, but then it starts a declaration, and a name follows.
        let is_aligned =
            self.cursor.at_word("align") && (!self.cursor.starts_line() || self.cursor.ahead().kind() != Kind::Name);
        let align =
            is_aligned.then(|| self.cursor.advance()).map(|_| constant(&mut self.cursor).map(Box::new)).transpose()?;
        Ok((ty, name, align))
    }

    /// `Variable ::= Heading ["@" Const] [":" Value {"," Value}].`
    fn variable(&mut self, local: bool) -> Parsed<SymbolDeclaration> {
        let (ty, name, align) = self.heading()?;
        if self.cursor.at(b'[') {
            let error = syntax_error(self.cursor.span(), "a table's size goes before its name", "expected `:` or `@`");
            return Err(error
                .help(format!("write, for example, `byte table[4] {}`", self.cursor.text_of(name)))
                .into());
        }
        let address = self.cursor.eat(b'@').then(|| constant(&mut self.cursor)).transpose()?;
        let values = self.cursor.eat(b':').then(|| self.values()).transpose()?;
        let (storage, span) = (Storage { address, values }, self.cursor.span());
        if self.cursor.at(b'@') && storage.address.is_none() {
            let error = syntax_error(span, "an address cannot follow initial values", "too late for this");
            return Err(error
                .help(match ty.kind {
                    TypeKind::Table(..) => "put the address first, as in `byte table font @ $2000 : 1, 2`",
                    _ => "keep the address, and store the value from a routine",
                })
                .into());
        }
        if CLAUSES.contains(&self.cursor.word()) {
            let error =
                syntax_error(span, "only routines and vectors have contracts", "this follows a variable's name");
            return Err(error.help("a vector is declared as `vector routine inputs a trashes x NAME`").into());
        }
        Ok(SymbolDeclaration {
            name,
            ty,
            definition: Definition::Variable { storage, align, local, hardware: false, constant: false },
        })
    }

    /// `Value ::= Const | [Encoding] Text | "binary" Text | "for" Name "(" Expression ")".`
    fn values(&mut self) -> Parsed<Vec<Value>> {
        let mut values = Vec::new();
        loop {
            values.push(if self.cursor.kind() == Kind::Text {
                Value::Text(Encoding::Ascii, self.cursor.advance())
            } else if let Some(encoding) = at_encoding(&self.cursor, Kind::Text) {
                self.cursor.advance();
                Value::Text(encoding, self.cursor.advance())
            } else if self.cursor.at_word("binary") && self.cursor.ahead().kind() == Kind::Text {
                self.cursor.advance();
                let asset = self.file_name()?;
                let value = Value::Binary(asset.span);
                self.assets.push(asset);
                value
            } else if at_formula(&self.cursor) {
                self.cursor.advance();
                Value::Computed(self.cursor.advance(), constant(&mut self.cursor)?)
            } else {
                Value::Constant(constant(&mut self.cursor)?)
            });
            if !self.cursor.eat(b',') {
                return Ok(values);
            }
        }
    }

    /// `Routine ::= "define" Name Kinds Type ({Local} Block | "@" Const).`
    fn routine(&mut self) -> Parsed<()> {
        self.cursor.advance();
        let name = self.cursor.name("a name for the routine")?;
        let kinds = self.kinds();
        if self.cursor.at(b'{') || CLAUSES.contains(&self.cursor.word()) {
            return Err(self.cursor.expected("`routine`"));
        }
        if (kinds.interrupt || kinds.test) && self.cursor.text_of(name) == "main" {
            let error = syntax_error(name, "`main` cannot be an `interrupt` or a `test`", "the program starts here");
            return Err(error.help("put that work in a routine of its own").into());
        }
        if kinds.test && (kinds.interrupt || kinds.preserved) {
            return Err(syntax_error(
                name,
                "a `test` cannot be `interrupt` or `preserved`",
                "only the test runner starts this",
            )
            .into());
        }
        let ty = self.ty(true)?;
        let mut locals = Vec::new();
        let definition = if self.cursor.eat(b'@') {
            Definition::External { address: constant(&mut self.cursor)? }
        } else {
            while LOCALS.contains(&self.cursor.word()) {
                locals.push(self.local()?);
            }
            if !self.cursor.at(b'{') {
                return Err(self.missing_body());
            }
            Definition::Routine { kinds, locals: locals.len() as u32, body: self.cursor.skip_block() }
        };
        self.declarations.symbols.push(SymbolDeclaration { name, ty, definition });
        self.declarations.symbols.append(&mut locals);
        Ok(())
    }

    /// `Kinds ::= {"preserved" | "exact" | "interrupt" | "test"}.` A typedef may have a kind's name, so a type has to follow.
    fn kinds(&mut self) -> Kinds {
        let mut kinds = Kinds::default();
        loop {
            let kind = match self.cursor.word() {
                "preserved" => &mut kinds.preserved,
                "exact" => &mut kinds.exact,
                "interrupt" => &mut kinds.interrupt,
                "test" => &mut kinds.test,
                _ => return kinds,
            };
            let next = self.cursor.ahead();
            if !(next.kind() == Kind::Name || next.at(b'(')) || LOCALS.contains(&next.word()) {
                return kinds;
            }
            (*kind, self.cursor) = (true, next);
        }
    }

    fn missing_body(&self) -> Box<Diagnostic> {
        let word = self.cursor.word();
        let mut error = self.cursor.expected("`{`");
        if CLAUSES.contains(&word) {
            error.helps.push("give `inputs`, `outputs` and `trashes` once each, right after `routine`".into());
        } else if let Some(keyword) = closest(word, CLAUSES.into_iter().chain(LOCALS)) {
            error.labels[0].span = self.cursor.span();
            error.labels[0].text = "not a keyword".into();
            error.helps.push(format!("did you mean `{keyword}`?"));
        } else if self.cursor.kind() == Kind::Name && !self.cursor.starts_line() {
            error.helps.push("the names in a contract are separated by commas".into());
        }
        error
    }

    /// `Local ::= ("static" | "local" | "hardware") Variable.`
    fn local(&mut self) -> Parsed<SymbolDeclaration> {
        let is_static = self.cursor.at_word("static");
        let is_hardware = self.cursor.at_word("hardware");
        self.cursor.advance();
        let mut local = self.variable(true)?;
        if is_hardware {
            let Definition::Variable { storage: Storage { address: Some(_), .. }, hardware, .. } =
                &mut local.definition
            else {
                let error = syntax_error(local.name, "a `hardware` location needs an address", "declared here");
                return Err(error.help("add one, as in `@ $D012`").into());
            };
            *hardware = true;
            return Ok(local);
        }
        let Definition::Variable { storage, .. } = &local.definition else { return Ok(local) };
        let (message, help) = match (is_static, storage.values.is_some()) {
            (true, false) if storage.address.is_some() => {
                ("a `static` needs an initial value", "for an address that always has a meaning, write `hardware`")
            }
            (true, false) => ("a `static` needs an initial value", "add `: 0`, or make it `local`"),
            (false, true) => ("a `local` cannot have an initial value", "make it `static`, or set it in the routine"),
            _ => return Ok(local),
        };
        Err(syntax_error(local.name, message, "declared here").help(help).into())
    }

    /// `Type ::= Term ["table" ["[" Const "]"]].`
    fn ty(&mut self, in_define: bool) -> Parsed<TypeSyntax> {
        let entry = self.term(in_define)?;
        let first = entry.span;
        if !self.cursor.eat_word("table") {
            return Ok(entry);
        }
        let mut length = None;
        if self.cursor.eat(b'[') {
            length = Some(Box::new(constant(&mut self.cursor)?));
            self.cursor.expect(b']')?;
        }
        Ok(TypeSyntax { span: self.cursor.since(first), kind: TypeKind::Table(Box::new(entry), length) })
    }

    /// `Term ::= "byte" | "word" | "pointer" | "vector" Term | "routine" Contract | "(" Type ")" | Name.`
    fn term(&mut self, in_define: bool) -> Parsed<TypeSyntax> {
        if self.cursor.eat(b'(') {
            self.cursor.enter()?;
            let inner = self.ty(true);
            let inner = self.cursor.leave(inner)?;
            return self.cursor.expect(b')').map(|()| inner);
        }
        let first = self.cursor.name("a type")?;
        let kind = match self.cursor.text_of(first) {
            "byte" => TypeKind::Byte,
            "word" => TypeKind::Word,
            "pointer" => TypeKind::Pointer,
            "routine" => self.contract(first, in_define)?,
            "vector" => {
                self.cursor.enter()?;
                let target = self.term(in_define);
                TypeKind::Vector(Box::new(self.cursor.leave(target)?))
            }
            _ => TypeKind::Named,
        };
        Ok(TypeSyntax { span: self.cursor.since(first), kind })
    }

    /// `Contract ::= ["inputs" Names] ["outputs" Names] ["trashes" Names].`
    ///
    /// Where no name follows the contract, nothing can be mistaken for a clause, so the clauses may be in any order.
    fn contract(&mut self, span: Span, any_order: bool) -> Parsed<TypeKind> {
        let mut clauses: [Clause; 3] = Default::default();
        let mut earliest = 0;
        while let Some(which) = CLAUSES.iter().position(|word| self.cursor.at_word(word)) {
            if clauses[which].span.is_some() || which < earliest && !any_order {
                break;
            }
            clauses[which] = self.clause()?;
            earliest = which;
        }
        let [inputs, outputs, trashes] = clauses;
        self.declarations.contracts.push(ContractSyntax { span, inputs, outputs, trashes });
        Ok(TypeKind::Routine(self.declarations.contracts.len() - 1))
    }

    /// `Names ::= Name [("<" | "<=") Const] {"," Name [("<" | "<=") Const]}.`
    fn clause(&mut self) -> Parsed<Clause> {
        let first = self.cursor.advance();
        let mut clause = Clause::default();
        loop {
            let name = self.cursor.name("a register, a flag or a variable")?;
            match Register::named(self.cursor.text_of(name)) {
                Some(register) => clause.registers |= register.into(),
                None => clause.names.push(name),
            }
            if self.cursor.at(b'<') || self.cursor.at_word("<=") {
                let is_inclusive = self.cursor.advance().range().len() == 2;
                clause.bounds.push(BoundSyntax { name, is_inclusive, limit: constant(&mut self.cursor)? });
            }
            if !self.cursor.eat(b',') {
                return Ok(Clause { span: Some(self.cursor.since(first)), ..clause });
            }
        }
    }
}
