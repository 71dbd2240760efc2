//! The serialization parameters, and how their values are spelled.

use std::collections::BTreeMap;

use scrubjay_atomic::text::{is_ncname, tokens, trim};
use scrubjay_atomic::{Error, QName, Result, Str, parse_double};

/// An output method.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    #[default]
    Xml,
    Xhtml,
    Html,
    Text,
    Json,
    Adaptive,
}

/// How to serialize. The default is XML 1.0 in UTF-8, with a declaration and no indentation.
#[derive(Clone, Debug, Default)]
pub struct Parameters {
    pub(super) method: Method,
    pub(super) allow_duplicate_names: bool,
    pub(super) byte_order_mark: Option<bool>,
    pub(super) cdata_section_elements: Vec<QName>,
    pub(super) character_map: BTreeMap<char, String>,
    pub(super) doctype_public: Option<String>,
    pub(super) doctype_system: Option<String>,
    pub(super) encoding: Option<String>,
    pub(super) escape_uri_attributes: Option<bool>,
    pub(super) html_version: Option<f64>,
    pub(super) include_content_type: Option<bool>,
    pub(super) indent: bool,
    pub(super) item_separator: Option<String>,
    pub(super) json_node_output_method: Method,
    pub(super) media_type: Option<String>,
    pub(super) normalization_form: Option<String>,
    pub(super) omit_xml_declaration: Option<bool>,
    pub(super) standalone: Option<bool>,
    pub(super) suppress_indentation: Vec<QName>,
    pub(super) undeclare_prefixes: bool,
    pub(super) version: Option<String>,
}

/// Finds the namespace of a prefix, and for the empty prefix the default one.
pub(super) type Prefixes<'a> = &'a dyn Fn(&str) -> Option<Str>;

impl Parameters {
    /// Sets a parameter as an output declaration would. Element names have no prefix or are
    /// written `Q{uri}local`.
    pub fn assign(&mut self, name: &str, value: &str) -> Result<()> {
        self.set_with(name, value, &|_| None)
    }

    /// Leaves the XML declaration out, unless a parameter asks for it or needs it.
    pub fn without_declaration(mut self) -> Parameters {
        self.omit_xml_declaration = self.omit_xml_declaration.or(Some(!self.needs_declaration()));
        self
    }

    pub fn map_character(&mut self, character: char, replacement: &str) {
        self.character_map.insert(character, replacement.to_owned());
    }

    /// Sets a parameter from its text. `prefixes` resolves the names in it.
    pub fn set_with(&mut self, name: &str, value: &str, prefixes: Prefixes<'_>) -> Result<()> {
        let invalid =
            || Error::new("SEPM0016", format!("\"{value}\" is not a value of the serialization parameter {name}"));
        let token = trim(value);
        let boolean = || parse_boolean(token).ok_or_else(invalid);
        let names =
            || tokens(value).map(|name| parse_name(name, prefixes).ok_or_else(invalid)).collect::<Result<Vec<_>>>();
        let unless_empty = || (!value.is_empty()).then(|| value.to_owned());
        match name {
            "allow-duplicate-names" => self.allow_duplicate_names = boolean()?,
            "byte-order-mark" => self.byte_order_mark = Some(boolean()?),
            "cdata-section-elements" => self.cdata_section_elements = names()?,
            "doctype-public" if !value.chars().all(is_public_id_char) => return Err(invalid()),
            "doctype-public" => self.doctype_public = unless_empty(),
            "doctype-system" if value.contains('"') && value.contains('\'') => return Err(invalid()),
            "doctype-system" => self.doctype_system = unless_empty(),
            "encoding" => self.encoding = Some(token.to_owned()),
            "escape-uri-attributes" => self.escape_uri_attributes = Some(boolean()?),
            "html-version" => self.html_version = Some(parse_double(token).ok_or_else(invalid)?),
            "include-content-type" => self.include_content_type = Some(boolean()?),
            "indent" => self.indent = boolean()?,
            "item-separator" => self.item_separator = Some(value.to_owned()),
            "json-node-output-method" => {
                let method = parse_method(token).filter(|method| !matches!(method, Method::Json | Method::Adaptive));
                self.json_node_output_method = method.ok_or_else(invalid)?;
            }
            "media-type" => self.media_type = Some(token.to_owned()),
            "method" => self.method = parse_method(token).ok_or_else(invalid)?,
            "normalization-form" => self.normalization_form = Some(token.to_owned()),
            "omit-xml-declaration" => self.omit_xml_declaration = Some(boolean()?),
            "standalone" => self.standalone = if token == "omit" { None } else { Some(boolean()?) },
            "suppress-indentation" => self.suppress_indentation = names()?,
            "undeclare-prefixes" => self.undeclare_prefixes = boolean()?,
            "version" => self.version = Some(token.to_owned()),
            _ => {
                return Err(Error::new("XQST0109", format!("{name} is not a serialization parameter that takes text")));
            }
        }
        Ok(())
    }

    pub(super) fn encoding(&self) -> &str {
        self.encoding.as_deref().unwrap_or("UTF-8")
    }

    pub(super) fn xml_version(&self) -> &str {
        self.version.as_deref().unwrap_or("1.0")
    }

    fn needs_declaration(&self) -> bool {
        self.standalone.is_some() || (self.xml_version() != "1.0" && self.doctype_system.is_some())
    }

    /// Checks the parameters that the xml and xhtml methods share against each other.
    pub(super) fn check_for_xml(&self) -> Result<()> {
        let version = self.xml_version();
        if !matches!(version, "1.0" | "1.1") {
            return Err(Error::new("SESU0013", format!("XML version {version} is not supported")));
        }
        if self.undeclare_prefixes && version == "1.0" {
            return Err(Error::new("SEPM0010", "undeclare-prefixes needs XML version 1.1"));
        }
        if self.needs_declaration() && self.omit_xml_declaration == Some(true) {
            return Err(Error::new("SEPM0009", "standalone and version need the XML declaration, which is omitted"));
        }
        Ok(())
    }

    /// Whether the html or the xhtml method follows HTML5 rather than HTML 4.
    pub(super) fn is_html5(&self, method: Method) -> Result<bool> {
        let version = match (self.html_version, &self.version) {
            (Some(version), _) => version,
            (None, Some(version)) if method == Method::Html => parse_double(version).unwrap_or(f64::NAN),
            (None, _) => 5.0,
        };
        if !(1.0..=5.0).contains(&version) {
            return Err(Error::new("SESU0013", format!("HTML version {version} is not supported")));
        }
        Ok(version >= 5.0)
    }
}

fn parse_boolean(token: &str) -> Option<bool> {
    match token {
        "yes" | "true" | "1" => Some(true),
        "no" | "false" | "0" => Some(false),
        _ => None,
    }
}

fn parse_method(token: &str) -> Option<Method> {
    match token.strip_prefix("Q{}").unwrap_or(token) {
        "xml" => Some(Method::Xml),
        "xhtml" => Some(Method::Xhtml),
        "html" => Some(Method::Html),
        "text" => Some(Method::Text),
        "json" => Some(Method::Json),
        "adaptive" => Some(Method::Adaptive),
        _ => None,
    }
}

fn parse_name(token: &str, prefixes: Prefixes<'_>) -> Option<QName> {
    if let Some((uri, local)) = token.strip_prefix("Q{").and_then(|rest| rest.split_once('}')) {
        return is_ncname(local).then(|| QName::new("", uri, local));
    }
    let (prefix, local) = QName::split(token)?;
    let uri = prefixes(prefix).or_else(|| prefix.is_empty().then(Str::new))?;
    Some(QName::new(prefix, &uri, local))
}

fn is_public_id_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || " \r\n-'()+,./:=?;!*#@$_%".contains(c)
}
