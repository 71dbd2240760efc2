//! Functions that use regular expressions.

use std::ops::Range;

use scrubjay_atomic::{Match, Regex, Replacement, text};

use super::prelude::*;
use crate::node::TreeBuilder;

pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("matches(xs:string?, xs:string; xs:string) as xs:boolean", matches),
    Builtin::new("replace(xs:string?, xs:string, xs:string; xs:string) as xs:string", replace),
    Builtin::new("tokenize(xs:string?; xs:string, xs:string) as xs:string*", tokenize),
    Builtin::new(
        "analyze-string(xs:string?, xs:string; xs:string) as element(fn:analyze-string-result)",
        analyze_string,
    )
    .with(Effects::CONSTRUCTS),
];

fn matches(call: &Call) -> Result<Sequence> {
    Ok(Regex::cached(call.str(1), call.str(2))?.is_match(call.str(0), &|| call.tick())?.into())
}

fn replace(call: &Call) -> Result<Sequence> {
    let regex = Regex::splitting(call.str(1), call.str(3))?;
    let mut result = String::new();
    let reserve = |bytes| call.tick().and_then(|()| call.reserve(bytes));
    regex.replace(call.str(0), &Replacement::new(call.str(2), &regex)?, &mut result, &reserve)?;
    Ok(result.into())
}

fn tokenize(call: &Call) -> Result<Sequence> {
    let mut tokens = SequenceBuilder::new();
    let add = |token: &str| call.tick().map(|()| tokens.push(Atomic::string(token)));
    match call.has(1) {
        true => Regex::splitting(call.str(1), call.str(2))?.tokenize(call.str(0), &|| call.tick(), add)?,
        false => text::tokens(call.str(0)).try_for_each(add)?,
    }
    Ok(tokens.finish())
}

/// Builds the result of `fn:analyze-string`.
struct Analysis<'a> {
    tree: TreeBuilder,
    regex: &'a Regex,
    input: &'a str,
}

impl Analysis<'_> {
    fn start(&mut self, local: &str) {
        self.tree.start(QName::new("", ns::FN, local));
    }

    fn non_match(&mut self, content: &str) {
        if !content.is_empty() {
            self.start("non-match");
            self.tree.characters(content);
            self.tree.end();
        }
    }

    /// Writes the text of a group, with an element for each group directly inside it.
    fn content(&mut self, found: &Match, parent: usize, mut rest: Range<usize>) {
        let mut children: Vec<(usize, Range<usize>)> = (parent + 1..=self.regex.group_count())
            .filter(|number| self.regex.parent_group(*number) == parent)
            .filter_map(|number| Some((number, found.group(number)?)))
            .collect();
        children.sort_by_key(|(_, range)| (range.start, range.end));
        for (number, range) in children {
            // What a group captured in an earlier turn of a loop can lie outside its parent.
            if range.start < rest.start || range.end > rest.end {
                continue;
            }
            self.tree.characters(&self.input[rest.start..range.start]);
            rest.start = range.end;
            self.start("group");
            self.tree.attribute(QName::unqualified("nr"), &number.to_string());
            self.content(found, number, range);
            self.tree.end();
        }
        self.tree.characters(&self.input[rest]);
    }
}

fn analyze_string(call: &Call) -> Result<Sequence> {
    let regex = Regex::splitting(call.str(1), call.str(2))?;
    let mut analysis = Analysis { tree: TreeBuilder::new(), regex: &regex, input: call.str(0) };
    analysis.start("analyze-string-result");
    let rest = regex.split(call.str(0), true, &|| call.tick(), |before, found| {
        call.tick()?;
        analysis.non_match(before);
        analysis.start("match");
        analysis.content(&found, 0, found.range.clone());
        analysis.tree.end();
        Ok(())
    })?;
    analysis.non_match(rest);
    analysis.tree.end();
    Ok(analysis.tree.into_element(call.statics().base_uri()).into())
}
