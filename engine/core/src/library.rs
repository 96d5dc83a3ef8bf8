//! The block types that a project may use.

use crate::BlockType;
use std::{collections::BTreeMap, sync::Arc};

/// A family's types: one list for each of its files.
pub type Family = &'static [&'static [BlockType]];

#[derive(Clone)]
pub struct Library(Arc<Types>);

struct Types {
    in_order: Vec<&'static BlockType>,
    by_lower_name: BTreeMap<String, &'static BlockType>,
}

impl Library {
    pub fn new(families: &[Family]) -> Self {
        let in_order: Vec<_> = families.iter().copied().flatten().copied().flatten().collect();
        let by_lower_name =
            in_order.iter().map(|found| (found.name.to_ascii_lowercase(), *found)).collect();
        Self(Arc::new(Types { in_order, by_lower_name }))
    }

    /// In the order of their declaration.
    pub fn types(&self) -> &[&'static BlockType] {
        &self.0.in_order
    }

    /// Ignores letter case.
    pub fn find(&self, name: &str) -> Option<&'static BlockType> {
        self.0.by_lower_name.get(&name.to_ascii_lowercase()).copied()
    }
}
