//! Finds built-in functions by name and arity.

use std::sync::LazyLock;

use foldhash::HashMap;

use super::FAMILIES;
use crate::ir::Entry;

static BY_LOCAL_NAME: LazyLock<HashMap<&'static str, Vec<Entry>>> = LazyLock::new(|| {
    let mut table: HashMap<_, Vec<Entry>> = HashMap::default();
    for (family, builtins) in FAMILIES.iter().enumerate() {
        for (row, builtin) in builtins.iter().enumerate() {
            let entry = Entry::new(&builtin.declaration, (family, row));
            table.entry(entry.local).or_default().push(entry);
        }
    }
    table
});

/// The built-in function of this name that takes `arity` arguments.
pub(crate) fn lookup(namespace: &str, local: &str, arity: usize) -> Option<&'static Entry> {
    let mut entries = BY_LOCAL_NAME.get(local)?.iter();
    entries.find(|entry| entry.namespace == namespace && entry.takes(arity))
}

/// The names of the built-in functions as a query writes them. A name may come several times.
pub fn function_names() -> impl Iterator<Item = &'static str> {
    let names = FAMILIES.iter().copied().flatten().map(|builtin| builtin.declaration.name());
    names.filter(|name| !name.starts_with("upd:"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_declaration_parses_and_no_two_overlap() {
        for entry in BY_LOCAL_NAME.values().flatten() {
            for arity in entry.arities().take(8) {
                let found = lookup(entry.namespace, entry.local, arity);
                assert!(found.is_some_and(|found| std::ptr::eq(found, entry)), "{entry:?}#{arity}");
            }
        }
    }
}
