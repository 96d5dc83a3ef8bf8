//! What every front end shares: a cursor over the tokens, the code so far, and the names in scope.

use crate::control::Loop;
use crate::error::{Parsed, Place};
use crate::expression::Typed;
use crate::functions::Function;
use crate::lexer::{Class, Lexicon, Token, tokenize};
use crate::machine::{Budget, Code, Inputs, Op, STACK_LIMIT};
use crate::operators::{Infix, Prefix};
use crate::{Kind, Pin, SyntaxError, Variables};
use bumpless_signal::{Sample, Scalar};
use std::collections::BTreeMap;

const NESTING_LIMIT: u32 = 100;
const VALUE_LIMIT: usize = 16_384;
const PIN_LIMIT: usize = 256;

/// A language's expressions, as tables.
pub(crate) struct Dialect {
    pub lexicon: Lexicon,
    /// From the loosest rank to the tightest.
    pub infix: &'static [&'static [(&'static str, Infix)]],
    /// These bind tighter than any infix operator but a power.
    pub prefix: &'static [(&'static str, Prefix)],
    pub brackets: &'static [(&'static str, &'static str)],
    pub functions: &'static [&'static [(&'static str, Function)]],
    pub keywords: &'static [&'static str],
    /// Whether booleans and numbers are kept apart, and a real never becomes an integer unasked.
    pub strict: bool,
    /// Applied to every operand and result.
    pub condition: Option<fn(f64) -> f64>,
    /// Compiles a word or quoted text that is neither declared nor a call.
    pub other_name: fn(&mut Compiler, &Token) -> Parsed<Typed>,
}

impl Dialect {
    pub const PLAIN: Self = Self {
        lexicon: Lexicon::PLAIN,
        infix: &[],
        prefix: &[],
        brackets: &[("(", ")")],
        functions: &[],
        keywords: &[],
        strict: false,
        condition: None,
        other_name: |compiler, name| Err(compiler.unknown(name)),
    };
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Variable {
    pub slot: usize,
    pub kind: Kind,
    /// The slot holds the number of the slot that has the value.
    pub by_reference: bool,
    pub read_only: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Array {
    pub slot: usize,
    pub kind: Kind,
    /// The first index and the length of each.
    pub dimensions: Vec<(i32, u32)>,
    pub read_only: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Routine {
    pub entry: usize,
    pub parameters: Vec<Variable>,
    pub result: Option<Variable>,
    pub stack_height: usize,
}

#[derive(Clone, Debug)]
pub(crate) enum Symbol {
    Constant(Scalar),
    Input(usize),
    Variable(Variable),
    Array(Array),
    Routine(Routine),
    /// The routine being compiled, with its result.
    Unfinished(Option<Variable>),
}

pub(crate) struct Compiler {
    pub dialect: &'static Dialect,
    tokens: Vec<Token>,
    at: usize,
    nesting: u32,
    pub code: Code,
    /// The height of the stack after the code so far.
    pub height: usize,
    pub inputs: Vec<Pin>,
    pub variables: Variables,
    /// Innermost last, by lower-case name.
    pub scopes: Vec<BTreeMap<String, Symbol>>,
    pub loops: Vec<Loop>,
    /// Names that only the dialect's `other_name` looks up, in its own way.
    pub outside: Vec<(String, Scalar)>,
    /// Each access by address: whether it writes, and the address if that is a plain number.
    pub addresses: Vec<(bool, Option<i64>)>,
}

impl Compiler {
    pub fn new(source: &str, dialect: &'static Dialect) -> Parsed<Self> {
        Ok(Self {
            dialect,
            tokens: tokenize(source, &dialect.lexicon)?,
            at: 0,
            nesting: 0,
            code: Code::default(),
            height: 0,
            inputs: Vec::new(),
            variables: Variables::default(),
            scopes: vec![BTreeMap::new()],
            loops: Vec::new(),
            outside: Vec::new(),
            addresses: Vec::new(),
        })
    }

    pub fn ahead(&self, count: usize) -> &Token {
        &self.tokens[(self.at + count).min(self.tokens.len() - 1)]
    }

    pub fn peek(&self) -> &Token {
        self.ahead(0)
    }

    pub fn at_end(&self) -> bool {
        self.peek().class == Class::End
    }

    pub fn next(&mut self) -> Token {
        let token = self.peek().clone();
        self.at += 1;
        token
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let seen = self.peek().is(text);
        self.at += usize::from(seen);
        seen
    }

    pub fn expected(&self, what: &str) -> SyntaxError {
        let found = self.peek();
        found.place.error(format!("expected {what}, found {}", found.describe()))
    }

    pub fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub fn sees_name(&self) -> bool {
        self.peek().class == Class::Word && !self.peek().is_any(self.dialect.keywords)
    }

    pub fn name(&mut self) -> Parsed<Token> {
        if self.sees_name() { Ok(self.next()) } else { Err(self.expected("a name")) }
    }

    /// Names with commas between them, and the colon that follows.
    pub fn names(&mut self) -> Parsed<Vec<Token>> {
        let mut names = vec![self.name()?];
        while self.eat(",") {
            names.push(self.name()?);
        }
        self.expect(":")?;
        Ok(names)
    }

    /// Every recursive rule goes through here, so no text can exhaust the thread's stack.
    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.nesting == NESTING_LIMIT {
            let message = format!("this is nested deeper than the limit of {NESTING_LIMIT}");
            return Err(self.peek().place.error(message));
        }
        self.nesting += 1;
        let parsed = parse(self);
        self.nesting -= 1;
        parsed
    }

    pub fn scoped<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.scopes.push(BTreeMap::new());
        let parsed = parse(self);
        self.scopes.pop();
        parsed
    }

    pub fn here(&self) -> usize {
        self.code.ops.len()
    }

    /// Returns the instruction's position, for `aim`.
    pub fn emit(&mut self, op: Op) -> usize {
        self.height = self.height.saturating_add_signed(op.stack_effect());
        self.code.stack_height = self.code.stack_height.max(self.height);
        self.code.ops.push(op);
        self.here() - 1
    }

    pub fn aim(&mut self, jump: usize, target: usize) {
        if let Op::Jump(to) | Op::JumpIf(_, to) | Op::Pick(_, to) = &mut self.code.ops[jump] {
            *to = target;
        }
    }

    /// Makes these jumps lead to the next instruction emitted.
    pub fn land(&mut self, jumps: impl IntoIterator<Item = usize>) {
        for jump in jumps {
            self.aim(jump, self.here());
        }
    }

    /// An expression that is worked out now and leaves no code.
    pub fn constant(&mut self, kind: Kind) -> Parsed<Scalar> {
        let (start, place) = (self.here(), self.peek().place);
        if !self.expression_as(kind)?.constant {
            return Err(place.error("this must be a constant"));
        }
        let mut no_inputs = Inputs(|_| Sample::bad(kind.zero()));
        let result = self.code.run(start, &mut [], &mut no_inputs, Budget::UNLIMITED);
        self.code.ops.truncate(start);
        self.height -= 1;
        result.map(|sample| sample.value).map_err(|fault| place.error(fault.to_string()))
    }

    pub fn take_code(&mut self) -> Parsed<Code> {
        if self.code.stack_height > STACK_LIMIT {
            let message = format!("more than {STACK_LIMIT} values are pending at once");
            return Err(Place::START.error(message));
        }
        self.height = 0;
        Ok(std::mem::take(&mut self.code))
    }

    pub fn lookup(&self, name: &Token) -> Option<Symbol> {
        let key = (name.class == Class::Word).then(|| name.text.to_lowercase())?;
        self.scopes.iter().rev().find_map(|scope| scope.get(&key)).cloned()
    }

    /// Gives a name a meaning in the innermost scope, and returns whether it was free.
    pub fn define(&mut self, name: &str, symbol: Symbol) -> bool {
        let scope = self.scopes.last_mut();
        scope.is_some_and(|scope| scope.insert(name.to_lowercase(), symbol).is_none())
    }

    pub fn declare(&mut self, name: &Token, symbol: Symbol) -> Parsed<()> {
        let layout = match &symbol {
            Symbol::Variable(one) => Some((one.slot, one.kind, &[][..])),
            Symbol::Array(array) => Some((array.slot, array.kind, &array.dimensions[..])),
            _ => None,
        };
        if let Some((slot, kind, dimensions)) = layout {
            self.variables.record(&format!("{} {slot} {}", name.text.to_lowercase(), kind as u8));
            for (first, length) in dimensions {
                self.variables.record(&format!(" {first} {length}"));
            }
        }
        if self.define(&name.text, symbol) {
            return Ok(());
        }
        Err(name.place.error(format!("`{}` is already declared", name.text)))
    }

    pub fn check_room(&self, count: usize) -> Parsed<()> {
        if count > VALUE_LIMIT - self.variables.values.len() {
            let message = format!("the variables hold more than the limit of {VALUE_LIMIT} values");
            return Err(self.peek().place.error(message));
        }
        Ok(())
    }

    pub fn allocate(&mut self, kind: Kind, count: usize) -> Parsed<usize> {
        self.check_room(count)?;
        Ok(self.variables.allocate(kind.zero(), count))
    }

    /// A variable that has no name yet.
    pub fn variable(&mut self, kind: Kind) -> Parsed<Variable> {
        let slot = self.allocate(kind, 1)?;
        Ok(Variable { slot, kind, by_reference: false, read_only: false })
    }

    pub fn add_input(&mut self, pin: Pin) -> usize {
        let number = self.inputs.len();
        self.define(&pin.name, Symbol::Input(number));
        self.inputs.push(pin);
        number
    }

    pub fn unknown(&self, name: &Token) -> SyntaxError {
        let wanted = name.text.to_lowercase();
        let declared = self.scopes.iter().flat_map(BTreeMap::keys).map(String::as_str);
        let functions = self.dialect.functions.iter().copied().flatten().map(|(name, _)| *name);
        let hint = declared
            .chain(functions)
            .chain(self.dialect.keywords.iter().copied())
            .filter(|known| *known != wanted && known.len().max(wanted.len()) < 64)
            .map(|known| (strsim::osa_distance(known, &wanted), known))
            .filter(|(distance, _)| distance * 3 <= wanted.len())
            .min()
            .map_or_else(String::new, |(_, known)| format!(": did you mean `{known}`?"));
        name.place.error(format!("{} is not known{hint}", name.describe()))
    }
}

/// Refuses a name that no pin of a block may have, or one pin too many.
pub(crate) fn check_pin(name: &Token, pins_so_far: usize) -> Parsed<()> {
    let problem = if pins_so_far >= PIN_LIMIT {
        format!("there are more pins than the limit of {PIN_LIMIT}")
    } else if name.is_any(&["type", "task"]) {
        format!("`{}` is reserved, and cannot name a pin", name.text)
    } else if !name.text.is_ascii() || name.text.starts_with('_') {
        "a pin's name is a Latin letter, then Latin letters, digits or `_`".to_owned()
    } else {
        return Ok(());
    };
    Err(name.place.error(problem))
}
