//! Composite blocks: an instance becomes its inner blocks, and its pins become aliases of theirs.

use crate::{
    Alias, Block, Data, Diagnostics, Entry, Node, Reader, Table, Task,
    constants::{Constants, reference},
    project::{check_names, is_name},
};
use std::collections::{BTreeMap, BTreeSet};

const BLOCK_LIMIT: usize = 1_000_000;
const NESTING_LIMIT: usize = 16;
const INSTANCE_KEYS: [&str; 3] = ["type", "task", "description"];

struct Composite<'a> {
    name: &'a str,
    /// Each with its default, if it has one.
    inputs: Vec<(&'a Entry, Option<&'a Node>)>,
    outputs: Vec<(&'a Entry, &'a str)>,
    blocks: &'a [Entry],
    block_names: BTreeSet<&'a str>,
}

impl<'a> Composite<'a> {
    fn read(entry: &'a Entry, diagnostics: &mut Diagnostics) -> Option<Self> {
        let mut reader = Reader::entry(entry, "composite", diagnostics)?;
        reader.optional::<&str>("description");
        let [inputs, outputs, blocks] =
            ["inputs", "outputs", "blocks"].map(|key| reader.optional::<&Table>(key));
        reader.require("blocks");
        reader.finish();
        let mut names = BTreeSet::from(INSTANCE_KEYS);
        for table in [inputs, outputs, blocks].into_iter().flatten() {
            check_names(table, "pin or block", diagnostics);
            for part in table.iter().filter(|part| !names.insert(&part.key)) {
                let message =
                    format!("the name `{}` is taken in composite `{}`", part.key, entry.key);
                diagnostics.error(part.key_span, message).help(
                    "pins and blocks need distinct names, other than type, task and description",
                );
            }
        }
        let block_names: BTreeSet<_> = blocks?.keys().collect();
        let inputs = inputs.into_iter().flat_map(Table::iter);
        let inputs = inputs.map(|pin| (pin, declared(pin, "default", diagnostics))).collect();
        let outputs = outputs.into_iter().flat_map(Table::iter).filter_map(|pin| {
            let from = declared(pin, "from", diagnostics).unwrap_or(&pin.value);
            let wire = from.as_str().unwrap_or_default();
            if !is_inner_wire(wire, &block_names) {
                diagnostics
                    .error(
                        from.span,
                        format!("output `{}` must name a pin of an inner block", pin.key),
                    )
                    .suggest(wire.split('.').next().unwrap_or(wire), &block_names)
                    .help("write it as \"block.pin\"");
                return None;
            }
            Some((pin, wire))
        });
        let outputs = outputs.collect();
        Some(Self { name: &entry.key, inputs, outputs, blocks: &blocks?.entries, block_names })
    }
}

/// A pin is declared by a bare value, or by a table that has it under `key` beside its description.
fn declared<'a>(
    pin: &'a Entry,
    key: &'static str,
    diagnostics: &mut Diagnostics,
) -> Option<&'a Node> {
    if pin.value.as_table().is_none() {
        return Some(&pin.value);
    }
    let mut reader = Reader::entry(pin, "pin", diagnostics)?;
    reader.optional::<&str>("description");
    reader.optional::<&str>("units");
    let value = reader.optional(key);
    reader.finish();
    value
}

fn is_inner_wire(text: &str, block_names: &BTreeSet<&str>) -> bool {
    text.split_once('.')
        .is_some_and(|(block, pin)| block_names.contains(block) && pin.split('.').all(is_name))
}

fn qualify_wires(node: &mut Node, instance: &str, block_names: &BTreeSet<&str>) {
    match &mut node.data {
        Data::Text(text) if is_inner_wire(text, block_names) => {
            *text = format!("{instance}.{text}")
        }
        Data::List(items) => {
            items.iter_mut().for_each(|item| qualify_wires(item, instance, block_names))
        }
        Data::Table(table) => {
            for entry in table.entries.iter_mut().filter(|entry| entry.key != "type") {
                qualify_wires(&mut entry.value, instance, block_names);
            }
        }
        _ => {}
    }
}

/// Gives the flat blocks and the aliases of a `[blocks]` table whose constants are worked in.
pub(crate) fn expand(
    blocks: Table,
    composites: &Table,
    tasks: &[Task],
    constants: &mut Constants,
    diagnostics: &mut Diagnostics,
) -> (Vec<Block>, Vec<Alias>) {
    check_names(composites, "composite", diagnostics);
    let mut types = BTreeMap::new();
    for entry in composites.iter() {
        let composite = Composite::read(entry, diagnostics);
        if types.insert(entry.key.to_lowercase(), composite).is_some() {
            let message =
                format!("`{}` differs from another composite only in letter case", entry.key);
            diagnostics.error(entry.key_span, message);
        }
    }
    let mut expansion = Expansion {
        types: &types,
        tasks: tasks.iter().enumerate().map(|(index, task)| (&*task.name, index)).collect(),
        constants,
        diagnostics,
        open: Vec::new(),
        count: 0,
        sizes: BTreeMap::new(),
        blocks: Vec::with_capacity(blocks.entries.len()),
        aliases: BTreeMap::new(),
    };
    blocks.entries.into_iter().for_each(|entry| expansion.add(entry, 0));
    (expansion.blocks, expansion.aliases.into_values().collect())
}

struct Expansion<'a> {
    /// By lower-case name. `None` is one whose definition has been refused.
    types: &'a BTreeMap<String, Option<Composite<'a>>>,
    tasks: BTreeMap<&'a str, usize>,
    constants: &'a mut Constants,
    diagnostics: &'a mut Diagnostics,
    /// The composites being expanded, outermost first.
    open: Vec<&'a str>,
    count: usize,
    sizes: BTreeMap<&'a str, usize>,
    blocks: Vec<Block>,
    aliases: BTreeMap<String, Alias>,
}

impl<'a> Expansion<'a> {
    fn add(&mut self, entry: Entry, default_task: usize) {
        if self.count > BLOCK_LIMIT {
            return;
        }
        if self.count.saturating_add(self.size(&entry, 0)) > BLOCK_LIMIT {
            let message = format!("a project may have at most {BLOCK_LIMIT} blocks");
            self.diagnostics.error(entry.key_span, message);
            self.count = usize::MAX;
            return;
        }
        self.count += 1;
        let Some(mut block) = self.block(entry, default_task) else { return };
        match self.types.get(&block.type_name.to_lowercase()) {
            Some(Some(composite)) if self.may_open(composite, &block) => {
                self.open.push(composite.name);
                self.instance(composite, &block);
                self.open.pop();
                return;
            }
            Some(_) => block.type_name.clear(),
            None => {}
        }
        self.blocks.push(block);
    }

    /// How many blocks an entry becomes, so that too many are refused before any is made.
    fn size(&mut self, entry: &Entry, depth: usize) -> usize {
        let type_name = entry.value.as_table().and_then(|keys| keys.get("type")?.as_str());
        let found = type_name.and_then(|name| self.types.get(&name.to_lowercase())?.as_ref());
        let Some(composite) = found.filter(|_| depth < NESTING_LIMIT) else { return 1 };
        if let Some(size) = self.sizes.get(composite.name) {
            return *size;
        }
        // Where it contains itself, that is reported instead.
        self.sizes.insert(composite.name, 1);
        let inner = composite.blocks.iter().map(|inner| self.size(inner, depth + 1));
        let size = inner.fold(1, usize::saturating_add);
        self.sizes.insert(composite.name, size);
        size
    }

    fn block(&mut self, entry: Entry, default_task: usize) -> Option<Block> {
        let mut reader = Reader::entry(&entry, "block", self.diagnostics)?;
        let type_name: Option<String> = reader.required("type");
        if type_name.as_deref() == Some("") {
            reader.error("type", "`type` is empty").help("`bumpless blocks` lists the types");
        }
        let type_span = reader.span("type");
        let task = reader.optional::<&str>("task").and_then(|name| {
            if !self.tasks.contains_key(name) {
                reader
                    .error("task", format!("there is no task `{name}`"))
                    .suggest(name, self.tasks.keys())
                    .help(format!("add a table [tasks.{name}] with a period"));
            }
            self.tasks.get(name).copied()
        });
        drop(reader);
        let Data::Table(mut keys) = entry.value.data else { return None };
        keys.entries.retain(|entry| entry.key != "type" && entry.key != "task");
        Some(Block {
            name: entry.key,
            span: entry.key_span,
            type_name: type_name.unwrap_or_default(),
            type_span,
            task: task.unwrap_or(default_task),
            keys,
        })
    }

    fn may_open(&mut self, composite: &Composite<'_>, instance: &Block) -> bool {
        let message = if self.open.contains(&composite.name) {
            format!("composite `{}` contains itself", composite.name)
        } else if self.open.len() == NESTING_LIMIT {
            format!("composites may nest only {NESTING_LIMIT} deep")
        } else {
            return true;
        };
        self.diagnostics.error(instance.type_span, message);
        false
    }

    fn instance(&mut self, composite: &'a Composite<'a>, instance: &Block) {
        let locals = self.locals(composite, instance);
        let mut users: BTreeMap<&str, Vec<String>> = BTreeMap::new();
        for inner in composite.blocks {
            if self.count > BLOCK_LIMIT || !self.constants.charge(&inner.value, self.diagnostics) {
                return;
            }
            let name = format!("{}.{}", instance.name, inner.key);
            let overrides = instance.keys.get(&inner.key).and_then(Node::as_table);
            for key in inner.value.as_table().into_iter().flat_map(Table::iter) {
                let is_own = overrides.is_none_or(|table| table.get(&key.key).is_none());
                let is_pin = !INSTANCE_KEYS.contains(&&*key.key);
                if let Some(pin) = reference(&key.value).filter(|_| is_own && is_pin) {
                    users.entry(pin).or_default().push(format!("{name}.{}", key.key));
                }
            }
            let mut value = inner.value.clone();
            qualify_wires(&mut value, &instance.name, &composite.block_names);
            self.constants.substitute(&mut value, &locals, self.diagnostics);
            if let (Data::Table(keys), Some(overrides)) = (&mut value.data, overrides) {
                overlay(keys, overrides);
            }
            self.add(Entry { key: name, key_span: inner.key_span, value }, instance.task);
        }
        for (pin, _) in &composite.inputs {
            self.alias(instance, pin, users.remove(&*pin.key).unwrap_or_default(), true);
        }
        for (pin, wire) in &composite.outputs {
            self.alias(instance, pin, vec![format!("{}.{wire}", instance.name)], false);
        }
    }

    /// What `$name` means inside an instance: an input's value, or an inner block's full name.
    fn locals(
        &mut self,
        composite: &'a Composite<'a>,
        instance: &Block,
    ) -> BTreeMap<&'a str, Node> {
        let what = format!("block `{}` ({})", instance.name, composite.name);
        let mut locals = BTreeMap::new();
        for (pin, default) in &composite.inputs {
            let value = instance.keys.get(&pin.key).cloned().or_else(|| {
                let mut value = (*default)?.clone();
                self.constants.substitute(&mut value, &BTreeMap::new(), self.diagnostics);
                Some(value)
            });
            if value.is_none() {
                self.diagnostics.error(instance.span, format!("{what} needs `{}`", pin.key));
            }
            locals.insert(
                &*pin.key,
                value.unwrap_or(Node { span: pin.key_span, data: Data::Int(0) }),
            );
        }
        for entry in instance.keys.iter() {
            if composite.block_names.contains(&*entry.key) {
                entry.value.read::<&Table>(&format!("{what}: `{}`", entry.key), self.diagnostics);
            } else if !locals.contains_key(&*entry.key) && entry.key != "description" {
                let inputs: Vec<_> = locals.keys().copied().collect();
                self.diagnostics
                    .error(entry.key_span, format!("{what} has no input `{}`", entry.key))
                    .suggest(&entry.key, inputs.iter().chain(&composite.block_names))
                    .help(format!("its inputs are {}", inputs.join(", ")));
            }
        }
        for inner in composite.blocks {
            let data = Data::Text(format!("{}.{}", instance.name, inner.key));
            locals.insert(&inner.key, Node { span: inner.key_span, data });
        }
        locals
    }

    fn alias(&mut self, instance: &Block, pin: &Entry, named: Vec<String>, is_input: bool) {
        let mut targets = Vec::new();
        for target in named {
            match self.aliases.get(&target) {
                Some(inner) => targets.extend_from_slice(&inner.targets),
                None => targets.push(target),
            }
        }
        if !targets.is_empty() {
            let name = format!("{}.{}", instance.name, pin.key);
            self.aliases
                .insert(name.clone(), Alias { name, span: pin.value.span, targets, is_input });
        }
    }
}

/// An instance's `inner.key = value` replaces that key of its inner block.
fn overlay(keys: &mut Table, overrides: &Table) {
    for entry in overrides.iter() {
        let old = keys.entries.iter_mut().find(|old| old.key == entry.key);
        match (old.map(|old| &mut old.value), &entry.value) {
            (Some(Node { data: Data::Table(old), .. }), Node { data: Data::Table(new), .. }) => {
                overlay(old, new);
            }
            (Some(old), new) => *old = new.clone(),
            (None, _) => keys.entries.push(entry.clone()),
        }
    }
}
