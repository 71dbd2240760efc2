//! The one error type, and how the errors of the inner crates become it.

use std::ops::Range;
use std::{fmt, io};

use scrubjay_query::atomic::{self, ns};
use scrubjay_storage::{SegmentError, StoreError};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, and where.
///
/// ```
/// use scrubjay::{Database, ErrorKind};
///
/// let error = Database::in_memory()?.query("1 +\n  $price").unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Query);
/// assert_eq!(error.code(), Some("XPST0008"));
/// assert_eq!(error.position().map(|at| (at.line, at.column)), Some((2, 3)));
/// # Ok::<(), scrubjay::Error>(())
/// ```
#[derive(Debug)]
#[non_exhaustive]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    kind: ErrorKind,
    /// The namespace and the local name.
    code: Option<(String, String)>,
    message: String,
    hint: Option<String>,
    document: Option<String>,
    position: Option<Position>,
    io: Option<io::Error>,
}

/// The broad cause of an [`Error`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A static, dynamic or serialization error of a query, or a call of `fn:error`.
    Query,
    /// A document is not well-formed, cannot be decoded or passes a limit.
    Xml,
    /// The query ran past its time limit.
    TimedOut,
    /// The query or the load was cancelled.
    Cancelled,
    /// The query needs more memory, or nests more deeply, than it may.
    LimitExceeded,
    /// An argument cannot be used, such as an empty name or two inputs with one name.
    InvalidInput,
    /// There is no database at the path.
    NotFound,
    /// The path holds something other than a database.
    NotADatabase,
    /// A later release wrote the database.
    NewerFormat,
    /// A checksum or an invariant of the database does not hold.
    Damaged,
    /// The database cannot be written to.
    ReadOnly,
    /// Another writer did not finish in time.
    Busy,
    /// The transaction cannot go on, because one of its writes failed, the database's folder was
    /// replaced, or it was begun before a `fork` that made this process.
    Aborted,
    /// The commit is visible, but the disk did not confirm that it is durable.
    Unconfirmed,
    /// The database is an [extract](crate::Extract), and may lack some of what was asked for.
    Uncovered,
    /// An extract's origin could not be reached, refused a request or sent something unusable.
    OriginFailed,
    /// Reading or writing failed. See [`Error::io_error`].
    Io,
}

/// A place in a query or a document.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Position {
    /// Counted from 1.
    pub line: u64,
    /// Counted from 1, in characters.
    pub column: u64,
    /// The line, or the part of it around the fault.
    pub excerpt: String,
    /// The bytes of `excerpt` that are at fault. It may be empty.
    pub highlight: Range<usize>,
}

impl Position {
    fn in_query(text: &str, span: Range<usize>) -> Option<Position> {
        const CONTEXT_BYTES: usize = 60;
        let (before, after) = text.split_at_checked(span.start)?;
        let head = before.rsplit('\n').next().unwrap_or_default();
        let tail = after.lines().next().unwrap_or_default();
        let shown_head = &head[head.ceil_char_boundary(head.len().saturating_sub(CONTEXT_BYTES))..];
        let shown_tail = &tail[..tail.floor_char_boundary(CONTEXT_BYTES)];
        Some(Position {
            line: before.matches('\n').count() as u64 + 1,
            column: head.chars().count() as u64 + 1,
            excerpt: [shown_head, shown_tail].concat(),
            highlight: shown_head.len()..shown_head.len() + shown_tail.floor_char_boundary(span.len()),
        })
    }
}

impl Error {
    /// The broad cause.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The local name of the error's code, such as `XPST0003`, if it has one.
    pub fn code(&self) -> Option<&str> {
        self.0.code.as_ref().map(|(_, local)| local.as_str())
    }

    /// The namespace of the [code](Self::code). It is the W3C's, except for `TIMEOUT`, `CANCELLED`
    /// and the codes that a query makes up for `fn:error`.
    pub fn code_namespace(&self) -> Option<&str> {
        self.0.code.as_ref().map(|(namespace, _)| namespace.as_str())
    }

    /// The cause alone. `Display` adds the code, the place and the hint.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The usual fix, if there is one.
    pub fn hint(&self) -> Option<&str> {
        self.0.hint.as_deref()
    }

    /// The name or path of the document, or external DTD, that could not be read.
    pub fn document(&self) -> Option<&str> {
        self.0.document.as_deref()
    }

    /// The place in the [document](Self::document), or else in the query.
    pub fn position(&self) -> Option<&Position> {
        self.0.position.as_ref()
    }

    /// The operating system's error, which the message already includes.
    pub fn io_error(&self) -> Option<&io::Error> {
        self.0.io.as_ref()
    }

    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Error {
        let message = message.into();
        Error(Box::new(Details { kind, code: None, message, hint: None, document: None, position: None, io: None }))
    }

    /// `text` is the query that the error's span refers to.
    #[cold]
    pub(crate) fn of_query(error: &atomic::Error, text: Option<&str>) -> Error {
        let code = error.code();
        let kind = match (code.namespace(), code.local()) {
            (scrubjay_query::ERROR_NAMESPACE, "TIMEOUT") => ErrorKind::TimedOut,
            (scrubjay_query::ERROR_NAMESPACE, "CANCELLED") => ErrorKind::Cancelled,
            (scrubjay_query::ERROR_NAMESPACE, "DAMAGED") => return Error::new(ErrorKind::Damaged, error.message()),
            (ns::ERR, "XPDY0130") => ErrorKind::LimitExceeded,
            _ => ErrorKind::Query,
        };
        let mut this = Error::new(kind, error.message());
        this.0.code = Some((code.namespace().into(), code.local().into()));
        this.0.hint = scrubjay_query::rejected_value_hint(error);
        this.0.position = text.zip(error.span()).and_then(|(text, span)| Position::in_query(text, span));
        this
    }

    pub(crate) fn of_write(error: scrubjay_query::serialize::WriteError) -> Error {
        match error {
            scrubjay_query::serialize::WriteError::Query(error) => Error::of_query(&error, None),
            scrubjay_query::serialize::WriteError::Io(error) => error.into(),
        }
    }

    #[cold]
    pub(crate) fn of_xml(document: String, error: scrubjay_xml::Error) -> Error {
        let (mut this, document) = match error {
            scrubjay_xml::Error::Source(error) | scrubjay_xml::Error::Handler(error) => (error.into(), document),
            scrubjay_xml::Error::Malformed(fault) => {
                let scrubjay_xml::Malformed { file, line, column, cause, hint, excerpt, excerpt_offset, .. } = *fault;
                let mut this = Error::malformed(cause);
                let end = excerpt.ceil_char_boundary(excerpt_offset + 1);
                this.0.position = Some(Position { line, column, excerpt, highlight: excerpt_offset.min(end)..end });
                this.0.hint = hint;
                (this, file.map(|file| format!("{file} (read for {document})")).unwrap_or(document))
            }
        };
        this.0.document = Some(document);
        this
    }

    #[cold]
    pub(crate) fn malformed(cause: String) -> Error {
        let mut this = Error::new(ErrorKind::Xml, cause);
        this.0.code = Some((ns::ERR.into(), "FODC0006".into()));
        this
    }

    #[cold]
    pub(crate) fn of_store(error: StoreError) -> Error {
        let message = error.to_string();
        let (kind, io) = match error {
            StoreError::Document { name, error } => return Error::of_xml(name, error),
            StoreError::NotFound(_) => (ErrorKind::NotFound, None),
            StoreError::Occupied(_) => (ErrorKind::NotADatabase, None),
            StoreError::NewerFormat(_) => (ErrorKind::NewerFormat, None),
            StoreError::Damaged(_) => (ErrorKind::Damaged, None),
            StoreError::ReadOnly(_) => (ErrorKind::ReadOnly, None),
            StoreError::Cancelled => (ErrorKind::Cancelled, None),
            StoreError::Busy(_) => (ErrorKind::Busy, None),
            StoreError::Aborted | StoreError::Replaced | StoreError::Forked => (ErrorKind::Aborted, None),
            StoreError::Unconfirmed(error) => (ErrorKind::Unconfirmed, Some(error)),
            StoreError::Io { error, .. } => (ErrorKind::Io, Some(error)),
            _ => (ErrorKind::InvalidInput, None),
        };
        let mut this = Error::new(kind, message);
        this.0.io = io;
        this
    }

    /// `text` is as for [`of_query`](Self::of_query).
    #[cold]
    pub(crate) fn of_extract(error: scrubjay_extract::Error, text: Option<&str>) -> Error {
        use scrubjay_extract::{Error as Inner, Unreadable};
        let message = error.to_string();
        let kind = match error {
            Inner::Query(error) => return Error::of_query(&error, text),
            Inner::Store(error) => return Error::of_store(error),
            Inner::Io(error) => return error.into(),
            Inner::Origin(error) => match error.downcast::<Error>() {
                Ok(error) if error.kind() != ErrorKind::Io => return *error,
                _ => ErrorKind::OriginFailed,
            },
            Inner::Uncovered(_) => ErrorKind::Uncovered,
            Inner::Metadata(Unreadable::NewerFormat(_)) => ErrorKind::NewerFormat,
            Inner::Metadata(_) => ErrorKind::Damaged,
            Inner::Reply(_) => ErrorKind::OriginFailed,
            Inner::OverBudget(_) => ErrorKind::LimitExceeded,
            Inner::Request(_) | Inner::NotAnExtract | Inner::OriginIsExtract => ErrorKind::InvalidInput,
        };
        Error::new(kind, message)
    }

    #[cold]
    pub(crate) fn of_cache(verb: &str, error: io::Error) -> Error {
        io::Error::new(error.kind(), format!("cannot {verb} the cache's files: {error}")).into()
    }

    pub(crate) fn of_damage(error: SegmentError) -> Error {
        Error::of_store(error.into())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(subject) = self.document().or(self.code()) {
            write!(f, "{subject}: ")?;
        }
        if let Some(Position { line, column, .. }) = self.position() {
            write!(f, "line {line}, column {column}: ")?;
        }
        f.write_str(self.message())?;
        self.hint().iter().try_for_each(|hint| write!(f, " ({hint})"))
    }
}

impl std::error::Error for Error {}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Error {
        let mut this = Error::new(ErrorKind::Io, error.to_string());
        this.0.io = Some(error);
        this
    }
}
