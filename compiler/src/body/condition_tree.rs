//! Conditions, as trees.

use sixty_object::{Condition as FlagState, Span};

use super::tree::Operand;

#[derive(Debug)]
pub struct Condition {
    pub span: Span,
    pub test: Test,
}

#[derive(Debug)]
pub enum Test {
    Flag(FlagState),
    Compare(Box<Comparison>),
    Not(Box<Condition>),
    /// `and`, between two or more.
    All(Vec<Condition>),
    /// `or`, between two or more.
    Any(Vec<Condition>),
}

#[derive(Debug)]
pub struct Comparison {
    pub left: Operand,
    /// What `&` keeps of the left side.
    pub mask: Option<Operand>,
    pub relation: Relation,
    /// A mask with no relation stands for `!= 0`. That 0 has an empty span.
    pub right: Operand,
}

impl Comparison {
    pub fn is_bare_mask(&self) -> bool {
        self.right.span.range().is_empty()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Equal,
    NotEqual,
    Less,
    AtLeast,
    Greater,
    AtMost,
}

impl Condition {
    /// Whether it is a flag or its opposite, which is all that 0.21 can test.
    pub fn is_plain(&self) -> bool {
        matches!(self.test, Test::Flag(_))
    }

    /// Whether every path through it makes a comparison.
    pub fn always_compares(&self) -> bool {
        match &self.test {
            Test::Flag(_) => false,
            Test::Compare(_) => true,
            Test::Not(inner) => inner.always_compares(),
            Test::All(parts) | Test::Any(parts) => parts[0].always_compares(),
        }
    }

    /// Calls `visit` on it and on every condition inside it.
    pub fn walk(&self, visit: &mut impl FnMut(&Condition)) {
        visit(self);
        match &self.test {
            Test::Flag(_) | Test::Compare(_) => {}
            Test::Not(inner) => inner.walk(visit),
            Test::All(parts) | Test::Any(parts) => parts.iter().for_each(|part| part.walk(visit)),
        }
    }
}

impl Relation {
    pub fn named(word: &str) -> Option<Relation> {
        Some(match word {
            "==" => Self::Equal,
            "!=" => Self::NotEqual,
            "<" => Self::Less,
            ">=" => Self::AtLeast,
            ">" => Self::Greater,
            "<=" => Self::AtMost,
            _ => return None,
        })
    }

    pub fn holds(self, left: u16, right: u16) -> bool {
        match self {
            Self::Equal => left == right,
            Self::NotEqual => left != right,
            Self::Less => left < right,
            Self::AtLeast => left >= right,
            Self::Greater => left > right,
            Self::AtMost => left <= right,
        }
    }

    /// The relation that says the same with its sides exchanged.
    pub fn swapped(self) -> Relation {
        match self {
            Self::Equal | Self::NotEqual => self,
            Self::Less => Self::Greater,
            Self::AtLeast => Self::AtMost,
            Self::Greater => Self::Less,
            Self::AtMost => Self::AtLeast,
        }
    }
}

impl std::ops::Not for Relation {
    type Output = Relation;

    fn not(self) -> Relation {
        match self {
            Self::Equal => Self::NotEqual,
            Self::NotEqual => Self::Equal,
            Self::Less => Self::AtLeast,
            Self::AtLeast => Self::Less,
            Self::Greater => Self::AtMost,
            Self::AtMost => Self::Greater,
        }
    }
}
