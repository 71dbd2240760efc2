//! Resolves match options, and reads the stop words and thesauri that they name.

use std::collections::BTreeSet;
use std::sync::Arc;

use scrubjay_atomic::Result;
use scrubjay_search::{Case, Language, TermOptions, Thesaurus, ThesaurusEntry, default_stop_words};
use scrubjay_syntax::ast::{self, FtCase, FtStopWords, Span};

use super::link::Linker;
use super::names::XQUERY_NAMESPACE;
use super::{StaticContext, error};
use crate::files::read_file;
use crate::ir::{MatchOptions, ThesaurusUse};
use crate::node::{Node, NodeKind};
use crate::serialize::Charset;

/// The match options at one place in a query. They depend on each other, so they stay apart down to the words.
#[derive(Clone, Default)]
pub(super) struct DeclaredOptions {
    terms: TermOptions,
    stemming: bool,
    /// A language with no stemmer is the error for using one.
    language: Option<Result<Language>>,
    /// Whether each list is added or taken away, and its words. `None` is the language's default list.
    stop_words: Arc<[(bool, Option<Vec<String>>)]>,
    thesauri: Arc<[ThesaurusUse]>,
}

impl DeclaredOptions {
    pub fn resolved(&self) -> Result<MatchOptions> {
        let language = || self.language.clone().unwrap_or(Ok(Language::default()));
        let terms = TermOptions { stemmer: self.stemming.then(language).transpose()?, ..self.terms };
        let mut stop_words = BTreeSet::new();
        for (is_added, list) in self.stop_words.iter() {
            let list = match list {
                Some(words) => words.join(" "),
                None => language().into_iter().flat_map(default_stop_words).collect::<Vec<_>>().join(" "),
            };
            for word in terms.folding().words(&list) {
                _ = if *is_added { stop_words.insert(word) } else { stop_words.remove(&word) };
            }
        }
        Ok(MatchOptions { terms, stop_words: stop_words.into_iter().collect(), thesauri: self.thesauri.clone() })
    }
}

impl Linker {
    /// The options that `own` gives within the scope of `outer`.
    pub(super) fn match_options(
        &mut self,
        outer: &DeclaredOptions,
        own: &ast::FtOptions<'_>,
        statics: &StaticContext,
    ) -> Result<DeclaredOptions> {
        let ast::FtOptions {
            case,
            diacritics_sensitive,
            stemming,
            wildcards,
            language,
            stop_words,
            thesauri,
            extensions,
        } = own;
        let mut options = outer.clone();
        for name in extensions {
            statics.namespace_of(name, XQUERY_NAMESPACE)?;
        }
        options.terms.case = case.map_or(outer.terms.case, |case| match case {
            FtCase::Insensitive => Case::Insensitive,
            FtCase::Sensitive => Case::Sensitive,
            FtCase::Lower => Case::Lower,
            FtCase::Upper => Case::Upper,
        });
        options.terms.diacritics_sensitive = diacritics_sensitive.unwrap_or(outer.terms.diacritics_sensitive);
        options.terms.wildcards = wildcards.unwrap_or(outer.terms.wildcards);
        options.stemming = stemming.unwrap_or(outer.stemming);
        if let Some(tag) = language {
            options.language = Some(language_of(tag.value.trim(), tag.span)?);
        }
        if let Some(lists) = stop_words {
            let read = |(is_added, list): &(bool, FtStopWords<'_>)| Ok((*is_added, self.stop_words(list, statics)?));
            options.stop_words = lists.iter().map(read).collect::<Result<_>>()?;
        }
        if let Some(thesauri) = thesauri {
            options.thesauri = thesauri.iter().map(|named| self.thesaurus(named, statics)).collect::<Result<_>>()?;
        }
        Ok(options)
    }

    /// A file has its words with anything but letters between them.
    fn stop_words(&mut self, list: &FtStopWords<'_>, statics: &StaticContext) -> Result<Option<Vec<String>>> {
        Ok(match list {
            FtStopWords::Default => None,
            FtStopWords::Listed(words) => Some(words.iter().map(|word| word.value.to_string()).collect()),
            FtStopWords::At(uri) => {
                let unusable =
                    |why| error("FTST0008", format!("cannot use the stop words \"{}\": {why}", uri.value), uri.span);
                let bytes = self.read(&uri.value, statics).map_err(unusable)?;
                let (charset, bytes) = Charset::from_mark(&bytes).unwrap_or((Charset::Utf8, &bytes));
                Some(vec![charset.decode(bytes).ok_or_else(|| unusable("it is not UTF-8".into()))?.into_owned()])
            }
        })
    }

    fn thesaurus(&mut self, named: &ast::FtThesaurus<'_>, statics: &StaticContext) -> Result<ThesaurusUse> {
        let ast::FtThesaurus { uri, relationship, levels } = named;
        let unusable = |why| error("FTST0018", format!("cannot use the thesaurus \"{}\": {why}", uri.value), uri.span);
        let bytes = self.read(&uri.value, statics).map_err(unusable)?;
        let mut tree = crate::node::TreeBuilder::new();
        scrubjay_xml::read(&bytes[..], &Default::default(), &mut tree).map_err(|fault| unusable(fault.to_string()))?;
        let top = elements(&tree.into_document(None), "thesaurus").pop();
        let top = top.ok_or_else(|| unusable("its outermost element is not `thesaurus`".into()))?;
        let text = |node: &Node, name| elements(node, name).first().map(|it| it.string_value().trim().to_owned());
        let (mut entries, mut pending) = (Vec::new(), elements(&top, "entry"));
        while let Some(entry) = pending.pop() {
            for synonym in elements(&entry, "synonym") {
                let (term, related) = text(&entry, "term")
                    .zip(text(&synonym, "term"))
                    .ok_or_else(|| unusable("an entry or a synonym has no `term`".into()))?;
                entries.push(ThesaurusEntry {
                    term,
                    related,
                    relationship: text(&synonym, "relationship").unwrap_or_default(),
                });
                pending.push(synonym);
            }
        }
        let relationship = relationship.as_ref().map(|name| name.value.to_string());
        Ok(ThesaurusUse { thesaurus: Thesaurus(entries), relationship, levels: *levels })
    }

    /// The error is the reason why it cannot be read.
    fn read(&mut self, reference: &str, statics: &StaticContext) -> Result<Vec<u8>, String> {
        self.program.may_come_from_files = true;
        let uri = statics.resolve_uri(reference).map_err(|fault| fault.message().to_owned())?;
        match self.resources.resolver.as_ref().and_then(|resolver| resolver.text(&uri)) {
            Some(supplied) => supplied.map(|text| text.bytes).map_err(|fault| fault.message().to_owned()),
            None => read_file(&uri, &self.resources),
        }
    }
}

/// The children with this local name, in any namespace.
fn elements(parent: &Node, local: &str) -> Vec<Node> {
    parent.children().filter(|child| child.kind() == NodeKind::Element && child.name().local == local).collect()
}

/// Any language of ISO 639 is accepted, since words are found alike in all. The inner error is for stemming it.
fn language_of(tag: &str, span: Span) -> Result<Result<Language>> {
    let is_subtag = |(index, part): (usize, &str)| {
        (1..=8).contains(&part.len())
            && part.bytes().all(|byte| byte.is_ascii_alphabetic() || (index > 0 && byte.is_ascii_digit()))
    };
    if !tag.split('-').enumerate().all(is_subtag) {
        return Err(error("XPTY0004", format!("\"{tag}\" is not a language tag, such as \"de\" or \"en-GB\""), span));
    }
    if !(2..=3).contains(&tag.find('-').unwrap_or(tag.len())) {
        return Err(error("FTST0009", format!("the language \"{tag}\" is not known"), span));
    }
    Ok(Language::from_tag(tag)
        .ok_or_else(|| error("FTST0009", format!("there is no stemmer for the language \"{tag}\""), span)))
}
