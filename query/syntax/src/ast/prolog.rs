//! Modules and their prologs.

use super::{Expr, FtOptions, ItemType, Name, SequenceType, Span, Text, Variable};

#[derive(Clone, Debug, PartialEq)]
pub struct Module<'a> {
    /// In the order written: setters, namespaces and imports come before all the others.
    pub prolog: Vec<Declaration<'a>>,
    pub kind: ModuleKind<'a>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ModuleKind<'a> {
    /// A main module and its query body.
    Main(Expr<'a>),
    /// `module namespace prefix = "uri";`
    Library { prefix: &'a str, uri: Text<'a> },
}

#[derive(Clone, Debug, PartialEq)]
pub struct Declaration<'a> {
    pub kind: DeclarationKind<'a>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum DeclarationKind<'a> {
    BoundarySpace {
        preserve: bool,
    },
    DefaultCollation(Text<'a>),
    BaseUri(Text<'a>),
    Construction {
        preserve: bool,
    },
    Ordering {
        ordered: bool,
    },
    Revalidation {
        skip: bool,
    },
    EmptyOrder {
        greatest: bool,
    },
    CopyNamespaces {
        preserve: bool,
        inherit: bool,
    },
    /// The name, `None` for the default format, and properties such as `("NaN", "none")`.
    DecimalFormat(Option<Name<'a>>, Vec<(&'a str, Text<'a>)>),
    Namespace {
        prefix: &'a str,
        uri: Text<'a>,
    },
    DefaultElementNamespace(Text<'a>),
    DefaultFunctionNamespace(Text<'a>),
    FtOptions(Box<FtOptions<'a>>),
    SchemaImport(Import<'a>),
    ModuleImport(Import<'a>),
    ContextItem(ContextItemDeclaration<'a>),
    Variable(VariableDeclaration<'a>),
    Function(FunctionDeclaration<'a>),
    Option(Name<'a>, Text<'a>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Import<'a> {
    pub prefix: Option<&'a str>,
    pub uri: Text<'a>,
    pub locations: Vec<Text<'a>>,
}

/// `%name(values)`. No annotation that Scrubjay recognizes takes values, so they are dropped.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Annotation<'a> {
    pub name: Name<'a>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ContextItemDeclaration<'a> {
    pub declared_type: Option<ItemType<'a>>,
    pub external: bool,
    /// The value, or the default of an external one. Only an external one can lack it.
    pub value: Option<Expr<'a>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct VariableDeclaration<'a> {
    pub annotations: Vec<Annotation<'a>>,
    pub variable: Variable<'a>,
    pub external: bool,
    /// The value, or the default of an external one. Only an external one can lack it.
    pub value: Option<Expr<'a>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct FunctionDeclaration<'a> {
    pub annotations: Vec<Annotation<'a>>,
    pub name: Name<'a>,
    pub parameters: Vec<Variable<'a>>,
    pub result_type: Option<SequenceType<'a>>,
    /// `None` for an external function.
    pub body: Option<Expr<'a>>,
}
