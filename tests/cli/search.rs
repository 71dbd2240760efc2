//! The commands of docs/search.md, run as they are written.

use crate::readme::{blocks, folder_with_examples, run};

const MANUAL: &str = include_str!("../../docs/search.md");

#[test]
fn the_commands_print_what_is_shown() {
    let (folder, mut commands) = (folder_with_examples(), 0);
    for example in blocks(MANUAL, "console").flat_map(|block| block.split("$ scrubjay").skip(1)) {
        // A command goes on for as long as a quotation in it is open.
        let is_end = |&(at, c): &(usize, char)| c == '\n' && example[..at].matches('\'').count().is_multiple_of(2);
        let (arguments, shown) = example.split_at(example.char_indices().find(is_end).unwrap().0 + 1);
        assert_eq!(run(folder.path(), &format!("scrubjay{arguments}")), shown, "{arguments}");
        commands += 1;
    }
    assert!(commands >= 5, "{commands}");
}
