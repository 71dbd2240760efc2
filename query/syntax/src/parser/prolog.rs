//! Modules: the version, the prolog and the body.

use super::names::check_function_name;
use super::{Parsed, Parser, SYNTAX, error};
use crate::ast::{
    Annotation, ContextItemDeclaration, Declaration, DeclarationKind, Expr, FunctionDeclaration, Import, Module,
    ModuleKind, Name, Text, VariableDeclaration,
};

const DECIMAL_FORMAT_PROPERTIES: [&str; 11] = [
    "decimal-separator",
    "grouping-separator",
    "infinity",
    "minus-sign",
    "NaN",
    "percent",
    "per-mille",
    "zero-digit",
    "digit",
    "pattern-separator",
    "exponent-separator",
];

impl<'a> Parser<'a> {
    /// ```text
    /// Module     ::= VersionDecl? (ModuleDecl Prolog | Prolog Expr)
    /// ModuleDecl ::= "module" "namespace" NCName "=" URILiteral ";"
    /// ```
    pub(super) fn module(&mut self) -> Parsed<Module<'a>> {
        if self.at_keyword("xquery") && matches!(self.second_word(), "version" | "encoding") {
            self.version()?;
        }
        if self.at_keyword("module") && self.second_word() == "namespace" {
            self.skip_word();
            self.skip_word();
            let prefix = self.bound_prefix()?;
            let uri = self.uri()?;
            self.expect(";")?;
            let prolog = self.prolog()?;
            return Ok(Module { prolog, kind: ModuleKind::Library { prefix, uri } });
        }
        let prolog = self.prolog()?;
        Ok(Module { prolog, kind: ModuleKind::Main(self.expr()?) })
    }

    /// `VersionDecl ::= "xquery" ("version" StringLiteral)? ("encoding" StringLiteral)? ";"`
    fn version(&mut self) -> Parsed<()> {
        self.skip_word();
        let version = self.after_keyword("version", Self::string)?;
        let encoding = self.after_keyword("encoding", Self::string)?;
        self.expect(";")?;
        if let Some(Text { value, span }) = version
            && !matches!(&*value, "1.0" | "3.0" | "3.1")
        {
            return Err(error("XQST0031", span, format!("expected version 1.0, 3.0 or 3.1, found \"{value}\"")));
        }
        if let Some(Text { value, span }) = encoding
            && !is_encoding_name(&value)
        {
            return Err(error("XQST0087", span, format!("\"{value}\" is not the name of an encoding")));
        }
        Ok(())
    }

    /// ```text
    /// Prolog ::= ((DefaultNamespaceDecl | Setter | NamespaceDecl | Import) ";")*
    ///            ((ContextItemDecl | AnnotatedDecl | OptionDecl) ";")*
    /// ```
    fn prolog(&mut self) -> Parsed<Vec<Declaration<'a>>> {
        let mut prolog = Vec::new();
        let mut in_second_part = false;
        while self.at_declaration() {
            let start = self.pos;
            let kind = if self.either("import", "declare")? { self.import()? } else { self.declaration()? };
            let span = self.span_from(start);
            self.expect(";")?;
            let belongs_second = matches!(
                kind,
                DeclarationKind::ContextItem(_)
                    | DeclarationKind::Variable(_)
                    | DeclarationKind::Function(_)
                    | DeclarationKind::Option(..)
            );
            if in_second_part && !belongs_second {
                let message = "this must come before all variables, functions, options and the context item";
                return Err(error(SYNTAX, span, message));
            }
            in_second_part = belongs_second;
            prolog.push(Declaration { kind, span });
        }
        Ok(prolog)
    }

    /// `declare` and `import` can also be element names, as in `declare div 2`.
    fn at_declaration(&self) -> bool {
        if self.at_keyword("import") {
            return matches!(self.second_word(), "module" | "schema");
        }
        self.at_keyword("declare")
            && (self.byte_at(self.after_word()) == b'%'
                || matches!(
                    self.second_word(),
                    "base-uri"
                        | "boundary-space"
                        | "construction"
                        | "context"
                        | "copy-namespaces"
                        | "decimal-format"
                        | "default"
                        | "ft-option"
                        | "function"
                        | "namespace"
                        | "option"
                        | "ordering"
                        | "revalidation"
                        | "simple"
                        | "updating"
                        | "variable"
                ))
    }

    /// `NCName "="`
    fn bound_prefix(&mut self) -> Parsed<&'a str> {
        let prefix = self.ncname("a prefix")?;
        self.expect("=")?;
        Ok(prefix)
    }

    /// ```text
    /// Import ::= "import" ("schema" | "module") ("namespace" NCName "=")? URILiteral Locations?
    ///          | "import" "schema" "default" "element" "namespace" URILiteral Locations?
    /// Locations ::= "at" URILiteral ("," URILiteral)*
    /// ```
    fn import(&mut self) -> Parsed<DeclarationKind<'a>> {
        let is_schema = self.either("schema", "module")?;
        let prefix = if is_schema && self.eat_keyword("default") {
            self.expect_keyword("element")?;
            self.expect_keyword("namespace")?;
            None
        } else {
            self.after_keyword("namespace", Self::bound_prefix)?
        };
        let uri = self.uri()?;
        let locations = self.after_keyword("at", |parser| parser.separated(",", Self::uri))?.unwrap_or_default();
        let import = Import { prefix, uri, locations };
        Ok(if is_schema { DeclarationKind::SchemaImport(import) } else { DeclarationKind::ModuleImport(import) })
    }

    /// What follows `declare`.
    ///
    /// ```text
    /// BaseURIDecl        ::= "base-uri" URILiteral
    /// BoundarySpaceDecl  ::= "boundary-space" ("preserve" | "strip")
    /// ConstructionDecl   ::= "construction" ("preserve" | "strip")
    /// CopyNamespacesDecl ::= "copy-namespaces" ("preserve" | "no-preserve") "," ("inherit" | "no-inherit")
    /// NamespaceDecl      ::= "namespace" NCName "=" URILiteral
    /// OptionDecl         ::= "option" EQName StringLiteral
    /// OrderingModeDecl   ::= "ordering" ("ordered" | "unordered")
    /// RevalidationDecl   ::= "revalidation" ("strict" | "lax" | "skip")
    /// AnnotatedDecl      ::= Annotation* (VarDecl | FunctionDecl)
    /// ```
    fn declaration(&mut self) -> Parsed<DeclarationKind<'a>> {
        Ok(if self.eat_keyword("base-uri") {
            DeclarationKind::BaseUri(self.uri()?)
        } else if self.eat_keyword("boundary-space") {
            DeclarationKind::BoundarySpace { preserve: self.either("preserve", "strip")? }
        } else if self.eat_keyword("construction") {
            DeclarationKind::Construction { preserve: self.either("preserve", "strip")? }
        } else if self.eat_keyword("context") {
            self.context_item()?
        } else if self.eat_keyword("copy-namespaces") {
            let preserve = self.either("preserve", "no-preserve")?;
            self.expect(",")?;
            let inherit = self.either("inherit", "no-inherit")?;
            DeclarationKind::CopyNamespaces { preserve, inherit }
        } else if self.eat_keyword("decimal-format") {
            let name = self.name("the name of a decimal format")?;
            self.decimal_format(Some(name))?
        } else if self.eat_keyword("default") {
            self.default_declaration()?
        } else if self.eat_keyword("namespace") {
            DeclarationKind::Namespace { prefix: self.bound_prefix()?, uri: self.uri()? }
        } else if self.eat_keyword("option") {
            DeclarationKind::Option(self.name("the name of an option")?, self.string()?)
        } else if self.eat_keyword("ordering") {
            DeclarationKind::Ordering { ordered: self.either("ordered", "unordered")? }
        } else if self.eat_keyword("revalidation") {
            let skip = self.eat_keyword("skip");
            if !skip {
                self.either("strict", "lax")?;
            }
            DeclarationKind::Revalidation { skip }
        } else if self.eat_keyword("ft-option") {
            DeclarationKind::FtOptions(Box::new(self.ft_options()?))
        } else {
            let mut annotations = self.annotations()?;
            // Version 1.0 of the Update Facility writes these two with no `%`.
            while matches!(self.word(), "updating" | "simple") {
                annotations.push(Annotation { name: self.name("an annotation")? });
                annotations.extend(self.annotations()?);
            }
            if self.either("variable", "function")? {
                self.variable_declaration(annotations)?
            } else {
                self.function_declaration(annotations)?
            }
        })
    }

    /// What follows `declare default`.
    ///
    /// ```text
    /// DefaultCollationDecl ::= "collation" URILiteral
    /// EmptyOrderDecl       ::= "order" "empty" ("greatest" | "least")
    /// DefaultNamespaceDecl ::= ("element" | "function") "namespace" URILiteral
    /// ```
    fn default_declaration(&mut self) -> Parsed<DeclarationKind<'a>> {
        if self.eat_keyword("collation") {
            self.uri().map(DeclarationKind::DefaultCollation)
        } else if self.eat_keyword("decimal-format") {
            self.decimal_format(None)
        } else if self.eat_keyword("order") {
            self.expect_keyword("empty")?;
            Ok(DeclarationKind::EmptyOrder { greatest: self.either("greatest", "least")? })
        } else if self.eat_keyword("element") {
            self.expect_keyword("namespace")?;
            self.uri().map(DeclarationKind::DefaultElementNamespace)
        } else if self.eat_keyword("function") {
            self.expect_keyword("namespace")?;
            self.uri().map(DeclarationKind::DefaultFunctionNamespace)
        } else {
            Err(self.expected("`element`, `function`, `collation`, `order` or `decimal-format`"))
        }
    }

    /// `(DFPropertyName "=" StringLiteral)*`
    fn decimal_format(&mut self, name: Option<Name<'a>>) -> Parsed<DeclarationKind<'a>> {
        let mut properties = Vec::new();
        while !self.at(";") {
            let property = self.word();
            if !DECIMAL_FORMAT_PROPERTIES.contains(&property) {
                return Err(self.expected("a property of a decimal format or `;`"));
            }
            self.skip_word();
            self.expect("=")?;
            properties.push((property, self.string()?));
        }
        Ok(DeclarationKind::DecimalFormat(name, properties))
    }

    /// `ContextItemDecl ::= "declare" "context" "item" ("as" ItemType)? Initializer`
    fn context_item(&mut self) -> Parsed<DeclarationKind<'a>> {
        self.expect_keyword("item")?;
        let declared_type = self.after_keyword("as", Self::item_type)?;
        let (external, value) = self.initializer()?;
        Ok(DeclarationKind::ContextItem(ContextItemDeclaration { declared_type, external, value }))
    }

    /// `VarDecl ::= "variable" "$" VarName TypeDeclaration? Initializer`
    fn variable_declaration(&mut self, annotations: Vec<Annotation<'a>>) -> Parsed<DeclarationKind<'a>> {
        let variable = self.variable()?;
        let (external, value) = self.initializer()?;
        Ok(DeclarationKind::Variable(VariableDeclaration { annotations, variable, external, value }))
    }

    /// Whether the value is external, and its expression.
    ///
    /// `Initializer ::= ":=" ExprSingle | "external" (":=" ExprSingle)?`
    fn initializer(&mut self) -> Parsed<(bool, Option<Expr<'a>>)> {
        let external = self.eat_keyword("external");
        if self.eat(":=") {
            Ok((external, Some(self.expr_single()?)))
        } else if external {
            Ok((true, None))
        } else {
            Err(self.expected("`:=` or `external`"))
        }
    }

    /// `FunctionDecl ::= "function" EQName "(" ParamList? ")" ("as" SequenceType)? (EnclosedExpr | "external")`
    fn function_declaration(&mut self, annotations: Vec<Annotation<'a>>) -> Parsed<DeclarationKind<'a>> {
        let name = self.name("the name of a function")?;
        check_function_name(&name)?;
        let parameters = self.delimited("(", ")", Self::variable)?;
        let result_type = self.after_keyword("as", Self::sequence_type)?;
        let body = if self.eat_keyword("external") { None } else { Some(self.enclosed()?) };
        Ok(DeclarationKind::Function(FunctionDeclaration { annotations, name, parameters, result_type, body }))
    }
}

/// `EncName ::= [A-Za-z] ([A-Za-z0-9._] | "-")*`
fn is_encoding_name(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '.' | '_' | '-'))
}
