//! Resolves the names in tests, types and annotations.

use std::sync::Arc;

use scrubjay_atomic::{AtomicType, Collation, ListType, QName, Result, ns};
use scrubjay_syntax::ast::{self, KindTest, Qualifier, Span};

use super::{StaticContext, error};
use crate::ir::CastTarget;
use crate::node::NodeKind;
use crate::runtime::with_stack;
use crate::types::{Annotation, ItemType, NameTest, NodeTest, Occurrence, Refinement, SequenceType, Signature};

/// The default namespace of annotations and options.
pub(super) const XQUERY_NAMESPACE: &str = "http://www.w3.org/2012/xquery";

pub(super) fn is_reserved(namespace: &str) -> bool {
    [ns::XML, ns::XS, ns::XSI, ns::FN, ns::MATH, ns::MAP, ns::ARRAY, XQUERY_NAMESPACE].contains(&namespace)
}

impl StaticContext {
    fn prefix(&self, prefix: &str, span: Span) -> Result<&str> {
        self.namespace(prefix).ok_or_else(|| error("XPST0081", format!("the prefix {prefix} is not declared"), span))
    }

    /// The namespace of a name, which is `default` if it has no qualifier.
    pub(super) fn namespace_of<'a>(&'a self, name: &'a ast::Name<'_>, default: &'a str) -> Result<&'a str> {
        match &name.qualifier {
            Qualifier::None => Ok(default),
            Qualifier::Prefix(prefix) => self.prefix(prefix, name.span),
            Qualifier::Uri(uri) => Ok(uri),
        }
    }

    pub(super) fn qname(&self, name: &ast::Name<'_>, default: &str) -> Result<QName> {
        let prefix = if let Qualifier::Prefix(prefix) = name.qualifier { prefix } else { "" };
        Ok(QName::new(prefix, self.namespace_of(name, default)?, name.local))
    }

    pub(super) fn function_namespace(&self) -> &str {
        self.default_function_namespace.as_deref().unwrap_or(ns::FN)
    }

    pub(super) fn known_collation(&self, uri: &ast::Text<'_>, code: &str) -> Result<Collation> {
        self.collation(&uri.value).map_err(|unknown| error(code, unknown.message(), uri.span))
    }

    /// Checks annotations, and returns what `%public` or `%private` says, with its place.
    pub(super) fn visibility(
        &self,
        annotations: &[ast::Annotation<'_>],
        code_if_twice: &str,
    ) -> Result<Option<(bool, Span)>> {
        let mut public = None;
        for ast::Annotation { name, .. } in annotations {
            match (self.namespace_of(name, XQUERY_NAMESPACE)?, name.local) {
                (XQUERY_NAMESPACE, "public" | "private") if public.is_some() => {
                    return Err(error(code_if_twice, "only one of %public and %private may be given", name.span));
                }
                (XQUERY_NAMESPACE, "public" | "private") => public = Some((name.local == "public", name.span)),
                (XQUERY_NAMESPACE, "updating" | "simple") => {}
                (namespace, _) if is_reserved(namespace) => {
                    return Err(error(
                        "XQST0045",
                        format!("the annotation %{name} is in a reserved namespace"),
                        name.span,
                    ));
                }
                _ => {}
            }
        }
        Ok(public)
    }

    pub(super) fn name_test(&self, test: &ast::NameTest<'_>, default: &str, span: Span) -> Result<NameTest> {
        Ok(match test {
            ast::NameTest::Name(name) => self.exact_name(name, default)?,
            ast::NameTest::Any => NameTest::default(),
            ast::NameTest::Prefix(prefix) => NameTest { uri: Some(self.prefix(prefix, span)?.into()), local: None },
            ast::NameTest::Uri(uri) => NameTest { uri: Some((&**uri).into()), local: None },
            ast::NameTest::Local(local) => NameTest { uri: None, local: Some((*local).into()) },
        })
    }

    fn exact_name(&self, name: &ast::Name<'_>, default: &str) -> Result<NameTest> {
        Ok(NameTest { uri: Some(self.namespace_of(name, default)?.into()), local: Some(name.local.into()) })
    }

    pub(super) fn kind_test(&self, test: &KindTest<'_>) -> Result<NodeTest> {
        Ok(match test {
            KindTest::Any => NodeTest::default(),
            KindTest::Comment => NodeTest::of_kind(NodeKind::Comment),
            KindTest::Text => NodeTest::of_kind(NodeKind::Text),
            KindTest::Namespace => NodeTest::of_kind(NodeKind::Namespace),
            KindTest::Pi(target) => NodeTest {
                name: NameTest { uri: target.as_ref().map(|_| "".into()), local: target.as_deref().map(Into::into) },
                ..NodeTest::of_kind(NodeKind::ProcessingInstruction)
            },
            KindTest::Document(element) => {
                let element = element.as_ref().map(|element| self.kind_test(element)).transpose()?;
                let refinement = element.map(|element| Box::new(Refinement::DocumentElement(element)));
                NodeTest { refinement, ..NodeTest::of_kind(NodeKind::Document) }
            }
            KindTest::Element(test) => self.named_test(NodeKind::Element, test, self.default_element_namespace())?,
            KindTest::Attribute(test) => self.named_test(NodeKind::Attribute, test, "")?,
            KindTest::SchemaElement(name) | KindTest::SchemaAttribute(name) => {
                self.namespace_of(name, "")?;
                return Err(error("XPST0008", format!("no schema declares {name}"), name.span));
            }
        })
    }

    fn named_test(&self, kind: NodeKind, test: &ast::NamedKindTest<'_>, default: &str) -> Result<NodeTest> {
        let mut resolved = NodeTest::of_kind(kind);
        if let Some(name) = &test.name {
            resolved.name = self.exact_name(name, default)?;
        }
        if let Some(name) = &test.type_name {
            let required = self.schema_type(name)?;
            let required = required.ok_or_else(|| error("XPST0008", format!("there is no type {name}"), name.span))?;
            resolved.refinement = Some(Box::new(Refinement::Annotated { required, nillable: test.nillable }));
        }
        Ok(resolved)
    }

    fn schema_type(&self, name: &ast::Name<'_>) -> Result<Option<Annotation>> {
        if self.namespace_of(name, self.default_element_namespace())? != ns::XS {
            return Ok(None);
        }
        Ok(match name.local {
            "anyType" => Some(Annotation::AnyType),
            "untyped" => Some(Annotation::Untyped),
            "anySimpleType" => Some(Annotation::AnySimpleType),
            local => AtomicType::from_local_name(local)
                .map(Annotation::Atomic)
                .or_else(|| ListType::from_local_name(local).map(|list| Annotation::List(list.local_name()))),
        })
    }

    fn atomic_type(&self, name: &ast::Name<'_>) -> Result<AtomicType> {
        match self.schema_type(name)? {
            Some(Annotation::Atomic(atomic)) => Ok(atomic),
            _ => Err(error("XPST0051", format!("{name} is not an atomic type"), name.span)),
        }
    }

    pub(super) fn cast_target(&self, name: &ast::Name<'_>) -> Result<CastTarget> {
        match (self.schema_type(name)?, CastTarget::from_local_name(name.local)) {
            (Some(_), Some(target)) => Ok(target),
            (Some(Annotation::Atomic(_) | Annotation::AnySimpleType), None) => {
                Err(error("XPST0080", format!("nothing can be cast to the abstract type {name}"), name.span))
            }
            _ => Err(error("XQST0052", format!("{name} is not a simple type"), name.span)),
        }
    }

    /// A declared type. Where none is declared, anything goes.
    pub(super) fn optional_type(&self, declared: Option<&ast::SequenceType<'_>>) -> Result<SequenceType> {
        declared.map_or(Ok(SequenceType::ANY), |declared| self.sequence_type(declared))
    }

    pub(super) fn sequence_type(&self, declared: &ast::SequenceType<'_>) -> Result<SequenceType> {
        let Some(item) = &declared.item else { return Ok(SequenceType::new(ItemType::Item, Occurrence::Zero)) };
        let occurrence = match declared.occurrence {
            ast::Occurrence::One => Occurrence::One,
            ast::Occurrence::ZeroOrOne => Occurrence::ZeroOrOne,
            ast::Occurrence::ZeroOrMore => Occurrence::ZeroOrMore,
            ast::Occurrence::OneOrMore => Occurrence::OneOrMore,
        };
        Ok(SequenceType::new(with_stack(|| self.item_type(item))?, occurrence))
    }

    pub(super) fn item_type(&self, item: &ast::ItemType<'_>) -> Result<ItemType> {
        Ok(match item {
            ast::ItemType::Item => ItemType::Item,
            ast::ItemType::Atomic(name) => ItemType::Atomic(self.atomic_type(name)?),
            ast::ItemType::Node(test) => ItemType::Node(self.kind_test(test)?),
            ast::ItemType::Function(annotations, signature) => {
                if let Some((_, span)) = self.visibility(annotations, "XQST0045")? {
                    return Err(error("XQST0045", "a function test cannot be %public or %private", span));
                }
                let Some(signature) = signature else { return Ok(ItemType::Function(None)) };
                let parameters = signature.parameters.iter().map(|parameter| self.sequence_type(parameter));
                let parameters = parameters.collect::<Result<_>>()?;
                let result = self.sequence_type(&signature.result)?;
                ItemType::Function(Some(Arc::new(Signature { parameters, result })))
            }
            ast::ItemType::Map(None) => ItemType::Map(None),
            ast::ItemType::Map(Some(entry)) => {
                ItemType::Map(Some((self.atomic_type(&entry.0)?, Arc::new(self.sequence_type(&entry.1)?))))
            }
            ast::ItemType::Array(None) => ItemType::Array(None),
            ast::ItemType::Array(Some(members)) => ItemType::Array(Some(Arc::new(self.sequence_type(members)?))),
        })
    }

    pub(super) fn signature(
        &self,
        parameters: &[ast::Variable<'_>],
        result: Option<&ast::SequenceType<'_>>,
    ) -> Result<Arc<Signature>> {
        let parameters = parameters.iter().map(|parameter| self.optional_type(parameter.declared_type.as_deref()));
        Ok(Arc::new(Signature { parameters: parameters.collect::<Result<_>>()?, result: self.optional_type(result)? }))
    }
}
