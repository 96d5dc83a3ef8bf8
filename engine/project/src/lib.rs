//! Project files: decoding, the project model, and errors with their place.

mod bundle;
mod composite;
mod constants;
mod device_blocks;
mod diagnostics;
mod include;
mod load;
mod number;
mod point;
mod point_list;
mod project;
mod reader;
mod sheet;
mod suggest;
pub mod text;
mod tree;
mod tuned;

pub use bundle::{Bundle, File};
pub use device_blocks::request_point;
pub use diagnostics::{Diagnostic, Diagnostics, Mend, Place, Severity, Span};
pub use point::{Kind, Point};
pub use project::{Alias, Block, Project, Settings, Task};
pub use reader::{FromNode, Reader};
pub use sheet::{Cell, Sheet};
pub use suggest::closest;
pub use tree::{Data, Entry, Node, Table};
