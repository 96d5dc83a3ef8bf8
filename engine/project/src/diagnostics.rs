//! Errors and warnings, gathered so that a user sees them all at once, each with its place.

use crate::closest;
use serde::{Serialize, Serializer};
use std::{
    collections::BTreeSet,
    fmt,
    ops::Range,
    sync::{Arc, OnceLock},
};

/// Past this many of one severity, more are only counted.
const KEPT_LIMIT: usize = 500;
/// How many names all suggestions together may look at.
const SUGGESTION_BUDGET: usize = 2_000_000;
const EXCERPT_LIMIT_CHARS: usize = 120;
const MESSAGE_LIMIT_CHARS: usize = 600;

/// A stretch of a file that a [`Diagnostics`] knows. The default is nowhere.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    /// Counted from 1.
    file: u32,
    start: u32,
    end: u32,
}

impl Span {
    /// Other bytes of the same file.
    pub fn at(self, bytes: Range<usize>) -> Self {
        Self { file: self.file, start: bytes.start as u32, end: bytes.end as u32 }
    }

    pub fn bytes(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Place {
    pub file: String,
    /// Counted from 1, as `column` is.
    pub line: usize,
    pub column: usize,
    /// The line, or the part of a long one around the fault.
    pub excerpt: String,
    #[serde(skip)]
    marked_chars: Range<usize>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    #[serde(flatten)]
    pub place: Option<Place>,
    /// The likely mend.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub help: Option<String>,
    #[serde(skip)]
    span: Span,
}

#[derive(Debug)]
struct Source {
    name: String,
    text: Arc<str>,
    line_starts: OnceLock<Vec<usize>>,
}

/// Prints as a report with excerpts, and serialises as a list, both in file order.
#[derive(Clone, Default)]
pub struct Diagnostics {
    sources: Vec<Arc<Source>>,
    kept: Vec<Diagnostic>,
    seen: BTreeSet<(Span, String)>,
    /// Stretches that a syntax error has spoilt.
    muted: BTreeSet<Span>,
    errors: usize,
    warnings: usize,
    names_compared: usize,
}

impl Diagnostics {
    pub fn new() -> Self {
        Self::default()
    }

    /// An empty collection that knows the same files.
    pub fn fresh(&self) -> Self {
        Self { sources: self.sources.clone(), ..Self::default() }
    }

    /// Makes a file known, and gives the span of its beginning.
    pub(crate) fn add_file(&mut self, name: &str, text: Arc<str>) -> Span {
        let source = Source { name: name.to_owned(), text, line_starts: OnceLock::new() };
        self.sources.push(Arc::new(source));
        Span { file: self.sources.len() as u32, start: 0, end: 0 }
    }

    pub fn error(&mut self, span: Span, message: impl Into<String>) -> Mend<'_> {
        self.add(Severity::Error, span, message.into())
    }

    pub fn warning(&mut self, span: Span, message: impl Into<String>) -> Mend<'_> {
        self.add(Severity::Warning, span, message.into())
    }

    /// The same message at the same place counts once, as when a composite has many instances.
    fn add(&mut self, severity: Severity, span: Span, message: String) -> Mend<'_> {
        let key = (span, printable(&message, MESSAGE_LIMIT_CHARS));
        let stretch = self.muted.range(..=Span { end: u32::MAX, ..span }).next_back();
        if self.seen.contains(&key)
            || stretch.is_some_and(|at| at.file == span.file && span.start < at.end)
        {
            return Mend(None);
        }
        let count = match severity {
            Severity::Error => &mut self.errors,
            Severity::Warning => &mut self.warnings,
        };
        *count += 1;
        if *count > KEPT_LIMIT {
            return Mend(None);
        }
        let (message, place) = (key.1.clone(), self.place(span));
        self.kept.push(Diagnostic { severity, message, place, help: None, span });
        self.seen.insert(key);
        Mend(self.kept.last_mut().map(|last| (last, &mut self.names_compared)))
    }

    /// Drops all further reports within a stretch that has an error already.
    pub(crate) fn mute(&mut self, stretch: Span) {
        self.muted.insert(stretch);
    }

    pub(crate) fn has_report_at(&self, span: Span) -> bool {
        self.seen.range((span, String::new())..).next().is_some_and(|(at, _)| *at == span)
    }

    pub fn has_errors(&self) -> bool {
        self.errors > 0
    }

    pub fn error_count(&self) -> usize {
        self.errors
    }

    pub fn warning_count(&self) -> usize {
        self.warnings
    }

    pub fn is_empty(&self) -> bool {
        self.kept.is_empty()
    }

    /// In file order.
    pub fn iter(&self) -> impl Iterator<Item = &Diagnostic> {
        let mut sorted: Vec<_> = self.kept.iter().collect();
        sorted.sort_by_key(|diagnostic| diagnostic.span);
        sorted.into_iter()
    }

    pub fn place(&self, span: Span) -> Option<Place> {
        let source = self.sources.get((span.file as usize).checked_sub(1)?)?;
        let text = &*source.text;
        let starts = source.line_starts.get_or_init(|| {
            [0].into_iter().chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect()
        });
        let start = text.floor_char_boundary(span.start as usize);
        let line = starts.partition_point(|at| *at <= start);
        let line_end = starts.get(line).map_or(text.len(), |next| next - 1);
        let end = text.floor_char_boundary(span.end as usize).clamp(start, line_end);
        let before = &text[starts[line - 1]..start];
        let lead = before.char_indices().rev().nth(EXCERPT_LIMIT_CHARS / 2).map_or(0, |(at, _)| at);
        let lead_chars = before[lead..].chars().count();
        let marked = text[start..end].chars().take(EXCERPT_LIMIT_CHARS - lead_chars).count();
        Some(Place {
            file: source.name.clone(),
            line,
            column: before.chars().count() + 1,
            excerpt: printable(&text[starts[line - 1] + lead..line_end], EXCERPT_LIMIT_CHARS),
            marked_chars: lead_chars..lead_chars + marked.max(1),
        })
    }

    /// `file:line`, for a message that points at a second place.
    pub fn location(&self, span: Span) -> String {
        self.place(span).map_or("another place".into(), |at| format!("{}:{}", at.file, at.line))
    }
}

/// Keeps a user's text from steering the terminal or filling it.
fn printable(text: &str, limit_chars: usize) -> String {
    let mut chars = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let mut shown: String = chars.by_ref().take(limit_chars).collect();
    if chars.next().is_some() {
        shown.push('…');
    }
    shown
}

/// Adds the likely mend to the diagnostic just reported. The first one given stays.
pub struct Mend<'a>(Option<(&'a mut Diagnostic, &'a mut usize)>);

impl Mend<'_> {
    pub fn help(mut self, help: impl AsRef<str>) -> Self {
        if let Some((diagnostic, _)) = &mut self.0 {
            diagnostic.help.get_or_insert_with(|| printable(help.as_ref(), MESSAGE_LIMIT_CHARS));
        }
        self
    }

    /// Offers the candidate most like `word`. Pass a lazy iterator: it may not be used.
    pub fn suggest<S: AsRef<str>>(
        mut self,
        word: &str,
        candidates: impl IntoIterator<Item = S>,
    ) -> Self {
        let found = match &mut self.0 {
            Some((_, compared)) if **compared < SUGGESTION_BUDGET => {
                closest(word, candidates.into_iter().inspect(|_| **compared += 1))
            }
            _ => None,
        };
        match found {
            Some(name) => self.help(format!("did you mean `{}`?", name.as_ref())),
            None => self,
        }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let severity = if self.severity == Severity::Error { "error" } else { "warning" };
        write!(f, "{severity}: {}", self.message)?;
        if let Some(Place { file, line, column, excerpt, marked_chars }) = &self.place {
            let marks = " ".repeat(marked_chars.start) + &"^".repeat(marked_chars.len());
            write!(f, "\n   --> {}:{line}:{column}", printable(file, MESSAGE_LIMIT_CHARS))?;
            let width = line.to_string().len().max(3);
            write!(f, "\n{line:width$} | {excerpt}\n{:width$} | {marks}", "")?;
        }
        self.help.iter().try_for_each(|help| write!(f, "\n  help: {help}"))
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut parts: Vec<_> = self.iter().map(Diagnostic::to_string).collect();
        match self.errors + self.warnings - self.kept.len() {
            0 => {}
            more => parts.push(format!("and {more} more")),
        }
        f.write_str(&parts.join("\n\n"))
    }
}

impl fmt::Debug for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Diagnostics {}

impl Serialize for Diagnostics {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}
