//! The block that runs a Pascal or C script.

mod declaration;
mod tags;

use bumpless_engine::{Block, BlockType, Io, Setup, Value, block, row, words};
use bumpless_lang::{EnlogicLanguage, EnlogicScript, Kind, Variables};
use declaration::Declaration;
use std::collections::BTreeMap;
use tags::{Reach, Role, Scan, Table};

pub(crate) const BLOCKS: &[BlockType] = &[Script::TYPE];

words! { Language { Pascal = "pascal", C = "c" } }

words! { TagType { Real = "real", Int = "int", Bool = "bool" } }

row! {
    Mapping {
        address: i64 = 1 [1..=65535], "The number that the script uses";
        signal: String, "A point, or `block.pin`";
        type_: TagType, "The type that the script sees";
        writable: bool = false, "The script may write it, as an operator would";
    }
}

block! {
    /// User code in Pascal or C, run once a scan («Скрипт»).
    ///
    /// A pin is declared as `"NAME: TYPE = VALUE @ADDRESS"`, where the type is `int`, `real` or
    /// `bool` and the last two parts are optional. The script knows it by that name, and the project
    /// as `in1`, `out1` and so on. An output with no value is bad until the script writes it.
    ///
    /// An address is looked for among the block's own pins, then in `tags`, then among the pins of
    /// the project's other scripts. `docs/languages.md` describes the languages.
    Script("enlogic.SCRIPT", "Program") {
        param language: Language, "The syntax of `source`";
        param source: String, "The program";
        param inputs: Vec<String> [..=1000], "Declarations of `in1`, `in2` and so on";
        param outputs: Vec<String> [..=1000], "Declarations of `out1`, `out2` and so on";
        param tags: Vec<Mapping> [..=1000], "Addresses for other signals of the project";
        derived compiled: Compiled;
        state faulted: bool;
    }
    .chosen(
        "The grammars, which the manual does not print, the declarations, and `tags`. Integers have 64 \
         bits and `Pi` its full precision. Variables last from scan to scan, and recursion is refused. \
         Quality does not spread by itself, and an output that is not written holds. A division by zero, \
         an overflow, a result that is not finite or a run of over 100000 statements ends the run, is \
         journalled, and makes every output bad until it is next written. There is no debugger."
    )
    .example(
        "inputs = ['x: real', 'n: int = 2 @1']\noutputs = ['y: real']\nsource = \"\"\"\n\
         var x: Real; n: Integer;\n\
         begin\n  ReadFloat('x', x);\n  ReadIntegerAddr(1, n);\n  WriteFloat('y', x * x / n)\nend.\n\"\"\""
    )
}

struct Compiled {
    program: EnlogicScript,
    table: Table,
}

impl Script {
    /// Adds the block's own pins, and returns their names in the script.
    fn add_pins<'a>(&self, setup: &mut Setup<'a>, table: &mut Table) -> Vec<&'a str> {
        let mut names = Vec::new();
        for (list, prefix) in [(self.inputs, "in"), (self.outputs, "out")] {
            for (text, number) in setup.get(list).iter().zip(1..) {
                let declared = Declaration::parse(text).unwrap_or_else(|problem| {
                    setup.refuse(list, format!("has the entry {text:?}, {problem}"));
                    Declaration::STAND_IN
                });
                let Declaration { name, kind, initial, address } = declared;
                if !name.is_empty() && names.contains(&name) {
                    setup.refuse(list, format!("declares the name {name:?} again"));
                }
                let role =
                    if prefix == "in" { Role::Input(initial) } else { Role::Output(initial) };
                if !table.add(setup, &format!("{prefix}{number}"), kind, role, address) {
                    setup.refuse(list, format!("gives {name:?} an address that is taken"));
                }
                names.push(name);
            }
        }
        names
    }

    fn add_mapped(&self, setup: &mut Setup, table: &mut Table, program: &EnlogicScript) {
        for Mapping { address, signal, type_, writable } in setup.get(self.tags) {
            let kind = match type_ {
                TagType::Real => Kind::Real,
                TagType::Int => Kind::Int,
                TagType::Bool => Kind::Bool,
            };
            let writes = (*writable && program.may_access(*address)[1]).then_some(Reach::Write);
            if signal.is_empty() {
                setup.refuse(self.tags, format!("names no signal for the address {address}"));
            } else if !table.add(
                setup,
                signal,
                kind,
                Role::Outside { reads: true, writes },
                Some(*address),
            ) {
                setup.refuse(self.tags, format!("has the address {address}, which is taken"));
            }
        }
    }

    /// Binds only what the program may use, since every link also orders the scan.
    fn add_other_scripts(&self, setup: &mut Setup, table: &mut Table, program: &EnlogicScript) {
        let mut found: BTreeMap<i64, String> = BTreeMap::new();
        let own_name = setup.name();
        for block in setup.blocks_of(Self::TYPE.name).into_iter().filter(|name| *name != own_name) {
            for (list, prefix) in [("inputs", "in"), ("outputs", "out")] {
                let Some(Value::List(entries)) = setup.setting(block, list) else { continue };
                for (entry, number) in entries.iter().zip(1..) {
                    let Ok(Declaration { kind, address: Some(address), .. }) =
                        Declaration::parse(&entry.to_string())
                    else {
                        continue;
                    };
                    let [reads, writes] = program.may_access(address);
                    let writes = (writes && prefix == "out").then_some(Reach::Drive);
                    let signal = format!("{block}.{prefix}{number}");
                    if let Some(other) = found.get(&address) {
                        let message = format!(
                            "may use the address {address}, which both `{other}` and `{signal}` have"
                        );
                        setup.refuse(self.source, message);
                    } else if (reads || writes.is_some()) && !table.has(address) {
                        table.add(
                            setup,
                            &signal,
                            kind,
                            Role::Outside { reads, writes },
                            Some(address),
                        );
                        found.insert(address, signal);
                    }
                }
            }
        }
    }
}

impl Block<Variables> for Script {
    fn setup(&self, setup: &mut Setup) {
        let mut table = Table::default();
        let names = self.add_pins(setup, &mut table);
        let language = match setup.get(self.language) {
            Language::Pascal => EnlogicLanguage::Pascal,
            Language::C => EnlogicLanguage::C,
        };
        match EnlogicScript::compile(language, setup.get(self.source), &names) {
            Ok(program) => {
                self.add_mapped(setup, &mut table, &program);
                if program.uses_addresses() {
                    self.add_other_scripts(setup, &mut table, &program);
                }
                setup.keep(self.compiled, Compiled { program, table });
            }
            Err(error) => setup.refuse(self.source, format!("has a mistake at {error}")),
        }
    }

    fn scan(&self, io: &mut Io, variables: &mut Variables) {
        let Some(Compiled { program, table }) = io.get(self.compiled) else { return };
        let mut scan = Scan::begin(table, io);
        let result = program.run(variables, &mut scan);
        scan.end(result.is_err());
        if let (false, Err(fault)) = (io.replace(self.faulted, result.is_err()), result) {
            io.journal(&format!("the script stopped: {fault}"));
        }
    }
}
