//! How a sequence becomes text.

use scrubjay_query::serialize::Parameters;

use crate::{Error, Result};

/// The parameters of XSLT and XQuery Serialization 3.1.
///
/// The default is the `xml` method in UTF-8, with no XML declaration and no indentation.
///
/// ```
/// use scrubjay::{Database, Serialization};
///
/// let answer = Database::in_memory()?.query("map { 'eggs': [3, 4] }")?;
/// let json = Serialization::new().with("method", "json")?;
/// assert_eq!(answer.items().serialize(&json)?, r#"{"eggs":[3,4]}"#);
/// # Ok::<(), scrubjay::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Serialization(pub(crate) Parameters);

impl Serialization {
    /// The default parameters.
    pub fn new() -> Serialization {
        Serialization(Parameters::default().without_declaration())
    }

    /// Sets a parameter, such as `method`, `indent` or `item-separator`, as an output declaration would.
    ///
    /// # Errors
    ///
    /// Fails with `XQST0109` for an unknown name, and with `SEPM0016` for a value that it cannot have.
    pub fn with(mut self, name: &str, value: &str) -> Result<Serialization> {
        self.0.assign(name, value).map_err(|error| Error::of_query(&error, None))?;
        Ok(self)
    }
}

impl Default for Serialization {
    fn default() -> Serialization {
        Serialization::new()
    }
}
