//! Between items and Python's own values.

use std::hash::{DefaultHasher, Hash, Hasher};

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyRecursionError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList, PyString, PyTuple};
use scrubjay::{Item, NodeKind, Sequence};

use crate::errors::raised;

/// Deeper values would overflow the stack.
const MOST_DEPTH: usize = 200;

#[pyclass(frozen, module = "scrubjay._native")]
pub struct Node(scrubjay::Node);

#[pymethods]
impl Node {
    fn kind(&self) -> PyResult<&'static str> {
        Ok(match self.0.kind().map_err(raised)? {
            NodeKind::Document => "document",
            NodeKind::Element => "element",
            NodeKind::Attribute => "attribute",
            NodeKind::Text => "text",
            NodeKind::Comment => "comment",
            NodeKind::ProcessingInstruction => "processing-instruction",
            NodeKind::Namespace => "namespace",
        })
    }

    /// As it is written, and then its namespace and its local part.
    fn name(&self) -> PyResult<Option<(String, String, String)>> {
        let name = self.0.name().map_err(raised)?;
        Ok(name.map(|name| (name.to_string(), name.namespace().into(), name.local().into())))
    }

    fn text(&self) -> PyResult<std::borrow::Cow<'_, str>> {
        self.0.string_value().map_err(raised)
    }

    fn xml(&self) -> PyResult<String> {
        self.0.to_xml().map_err(raised)
    }

    fn document(&self) -> PyResult<Option<String>> {
        self.0.document_name().map_err(raised)
    }

    fn attributes(&self) -> PyResult<Vec<Node>> {
        Ok(self.0.attributes().map_err(raised)?.into_iter().map(Node).collect())
    }

    fn children(&self) -> PyResult<Vec<Node>> {
        Ok(self.0.children().map_err(raised)?.into_iter().map(Node).collect())
    }

    fn parent(&self) -> PyResult<Option<Node>> {
        Ok(self.0.parent().map_err(raised)?.map(Node))
    }

    fn __eq__(&self, other: &Node) -> bool {
        self.0 == other.0
    }

    fn __hash__(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.0.hash(&mut hasher);
        hasher.finish()
    }
}

/// The value of a variable. A string is untyped, as the text of a document is.
pub fn sequence_of(value: &Bound<'_, PyAny>) -> PyResult<Sequence> {
    let item = |value: Bound<'_, PyAny>| {
        Ok(match () {
            () if value.is_instance_of::<PyBool>() => Item::from(value.extract::<bool>()?),
            () if value.is_instance_of::<PyInt>() => value.extract::<i64>()?.into(),
            () if value.is_instance_of::<PyFloat>() => value.extract::<f64>()?.into(),
            () if value.is_instance_of::<PyString>() => Item::untyped(&value.extract::<String>()?),
            () => match value.cast::<Node>() {
                Ok(node) => node.get().0.clone().into(),
                Err(_) => {
                    let message = format!("a variable cannot hold a {}", value.get_type().name()?);
                    return Err(PyTypeError::new_err(message));
                }
            },
        })
    };
    match value.is_instance_of::<PyList>() || value.is_instance_of::<PyTuple>() {
        true => value.try_iter()?.map(|member| item(member?)).collect(),
        false => item(value.clone()).map(Sequence::from),
    }
}

/// Makes Python values. The package gives the functions that make its nodes, and the values that Rust has no type for.
pub struct Converter<'py> {
    pub node: Bound<'py, PyAny>,
    pub atomic: Bound<'py, PyAny>,
}

impl<'py> Converter<'py> {
    pub fn item(&self, item: &Item, depth: usize) -> PyResult<Bound<'py, PyAny>> {
        let py = self.node.py();
        if depth > MOST_DEPTH {
            return Err(PyRecursionError::new_err(format!("a value is nested over {MOST_DEPTH} levels deep")));
        }
        if let Some(node) = item.as_node() {
            self.node.call1((Node(node.clone()),))
        } else if let Some(text) = item.as_str() {
            text.into_bound_py_any(py)
        } else if let Some(value) = item.as_bool() {
            value.into_bound_py_any(py)
        } else if let Some(value) = item.as_i64() {
            value.into_bound_py_any(py)
        } else if let Some(entries) = item.entries() {
            let dictionary = PyDict::new(py);
            for (key, value) in &entries {
                dictionary.set_item(self.item(key, depth + 1)?, self.items(value, depth + 1)?)?;
            }
            Ok(dictionary.into_any())
        } else if let Some(members) = item.members() {
            members
                .iter()
                .map(|member| self.items(member, depth + 1))
                .collect::<PyResult<Vec<_>>>()?
                .into_bound_py_any(py)
        } else {
            match (item.type_name(), item.as_f64()) {
                (name, Some(value)) if name == "xs:double" || name == "xs:float" => value.into_bound_py_any(py),
                (name, _) => self.atomic.call1((name, item.string_value().map_err(raised)?)),
            }
        }
    }

    /// None, the only item, or a list.
    fn items(&self, items: &Sequence, depth: usize) -> PyResult<Bound<'py, PyAny>> {
        let mut values = items.iter().map(|item| self.item(&item, depth)).collect::<PyResult<Vec<_>>>()?;
        if values.len() > 1 {
            values.into_bound_py_any(self.node.py())
        } else {
            values.pop().into_bound_py_any(self.node.py())
        }
    }
}
