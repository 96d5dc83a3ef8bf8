//! Project files: decoding, the project model, and errors with their place.

mod bundle;
mod constants;
mod diagnostics;
mod load;
mod point;
mod project;
mod reader;
mod suggest;
pub mod text;
mod tree;

pub use bundle::{Bundle, File};
pub use diagnostics::{Diagnostic, Diagnostics, Mend, Place, Severity, Span};
pub use point::{Kind, Point};
pub use project::{Alias, Block, Project, Settings, Task};
pub use reader::{FromNode, Reader};
pub use suggest::closest;
pub use tree::{Data, Entry, Node, Table};
