//! A node of a YAML file together with its position, so that every error can name its file, line and key.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::de::DeserializeOwned;

use super::locate;
use super::node::Node;
use super::overlay::merge;
use super::step::Step;
use crate::error::{Error, Result};
use crate::input::files::{Files, InputFile, NamedAt};
use crate::input::table::{Request, Table};

pub struct Yaml;

impl Yaml {
    pub fn open(files: &Files, path: &Path) -> Result<Place> {
        Self::open_from(files, path, None)
    }

    fn open_from(files: &Files, path: &Path, named_at: NamedAt) -> Result<Place> {
        let text = files.text(path, named_at)?;
        files.describe(&text, "YAML");
        // Pasted text has non-breaking spaces, and tables read them as ordinary ones too.
        Place::root(files.clone(), path, text.name, text.content.replace(['\u{a0}', '\u{202f}'], " "))
    }
}

struct Document {
    files: Files,
    folder: PathBuf,
    name: String,
    text: String,
    root: Node,
    /// For a document made by `overlaid`: its base and its changes.
    layers: Option<[Place; 2]>,
}

/// A node of a YAML file. Cheap to clone; displays as "study.yaml, line 12 (settings.groups.old)".
#[derive(Clone)]
pub struct Place {
    document: Arc<Document>,
    steps: Vec<Step>,
}

impl Place {
    /// The root of a document held in memory.
    pub fn from_text(name: &str, text: &str) -> Result<Place> {
        Self::root(Files::new(), Path::new(name), name.into(), text.into())
    }

    /// The same, with paths in it taken as if they were written in this file.
    pub fn beside(&self, name: &str, text: &str) -> Result<Place> {
        let document = self.origin().document;
        Self::root(document.files.clone(), &document.folder.join("file"), name.into(), text.into())
    }

    fn root(files: Files, path: &Path, name: String, text: String) -> Result<Place> {
        let root = Node::parse(&name, &text)?;
        let folder = path.parent().unwrap_or(path).into();
        Ok(Self {
            document: Arc::new(Document { files, folder, name, text, root, layers: None }),
            steps: Vec::new(),
        })
    }

    pub fn key(&self, key: &str) -> Place {
        self.below([Step::Key(key.into())])
    }

    pub fn index(&self, index: usize) -> Place {
        self.below([Step::Index(index)])
    }

    fn below(&self, steps: impl IntoIterator<Item = Step>) -> Place {
        Self { document: self.document.clone(), steps: self.steps.iter().cloned().chain(steps).collect() }
    }

    fn node(&self) -> Option<&Node> {
        self.steps.iter().try_fold(&self.document.root, Node::child)
    }

    /// This node with `changes` laid over it. Mappings merge key by key, `null` removes a key, and anything
    /// else replaces what was there.
    pub fn overlaid(&self, changes: &Place) -> Place {
        let root =
            merge(self.node().cloned().unwrap_or(Node::Missing), changes.node().unwrap_or(&Node::Missing));
        let document = Document {
            files: self.document.files.clone(),
            folder: Default::default(),
            name: String::new(),
            text: String::new(),
            root,
            layers: Some([self.clone(), changes.clone()]),
        };
        Place { document: Arc::new(document), steps: Vec::new() }
    }

    /// The place in a file where this node was written, even if it was reached through an overlay.
    fn origin(&self) -> Place {
        let Some([base, changes]) = &self.document.layers else { return self.clone() };
        let at = |layer: &Place, depth| layer.below(self.steps.iter().take(depth).cloned());
        let replaced =
            |depth| at(changes, depth).node().is_some_and(|node| !matches!(node, Node::Mapping(_)));
        let reach =
            |layer| (0..=self.steps.len()).take_while(|&depth| at(layer, depth).node().is_some()).count();
        let changed = (1..=self.steps.len()).any(replaced) || reach(changes) >= reach(base);
        at(if changed { changes } else { base }, self.steps.len()).origin()
    }

    pub fn is_list(&self) -> bool {
        matches!(self.node(), Some(Node::List(_)))
    }

    /// Reads this node; a missing one reads as an empty mapping or list, or as `None`. Errors carry
    /// line and key.
    pub fn parse<T: DeserializeOwned>(&self) -> Result<T> {
        T::deserialize(self.node().unwrap_or(&Node::Missing))
            .map_err(|fault| self.below(fault.steps.into_iter().rev()).error(fault.cause))
    }

    pub fn error(&self, cause: impl ToString) -> Error {
        Error::input(self, cause)
    }

    pub fn warn(&self, cause: impl ToString) {
        self.origin().document.files.warn(self.error(cause).to_string());
    }

    /// Opens a YAML file named here, relative to this one. If it is missing, the error points here.
    pub fn open_yaml(&self, relative: &str) -> Result<Place> {
        let document = self.origin().document;
        Yaml::open_from(&document.files, &document.folder.join(relative), Some(self))
    }

    /// Opens a text file named here, relative to this one, and gives its name in messages and its content.
    pub fn open_text(&self, relative: &str, format: &str) -> Result<(String, String)> {
        let document = self.origin().document;
        let text = document.files.text(&document.folder.join(relative), Some(self))?;
        document.files.describe(&text, format);
        Ok((text.name, text.content))
    }

    /// The folder that paths written here are relative to.
    pub fn folder(&self) -> PathBuf {
        let document = self.origin().document;
        document.files.locate(&document.folder)
    }

    /// Adds a file named here to those that a run keeps, without decoding it.
    pub fn keep_file(&self, relative: &str) -> Result<InputFile> {
        let document = self.origin().document;
        let kept = document.files.keep(&document.folder.join(relative));
        kept.map_err(|cause| self.error(format!("can't read `{relative}`: {cause}")))
    }

    /// Opens a table named here, relative to this file. If it is missing, the error points here.
    pub fn open_table(&self, relative: &str) -> Result<Table> {
        self.open_table_with(relative, Request::default())
    }

    /// `costs.xlsx#Base case` names a sheet of a workbook.
    pub fn open_table_with(&self, relative: &str, request: Request) -> Result<Table> {
        let (files, path, sheet) = self.resolve_table(relative);
        Table::open_requested(
            &files,
            &path,
            Some(self),
            Request { sheet: request.sheet.or(sheet), ..request },
        )
    }

    /// For a table named here: what reads it, its path, and any sheet that the name ends with.
    pub fn resolve_table<'a>(&self, relative: &'a str) -> (Files, PathBuf, Option<&'a str>) {
        let lower = relative.to_ascii_lowercase();
        let (relative, sheet) = match lower.find(".xlsx#").or(lower.find(".xlsm#")) {
            Some(dot) => (&relative[..dot + ".xlsx".len()], Some(&relative[dot + ".xlsx#".len()..])),
            None => (relative, None),
        };
        let document = self.origin().document;
        (document.files.clone(), document.folder.join(relative), sheet)
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.document.layers.is_some() {
            return fmt::Display::fmt(&self.origin(), f);
        }
        f.write_str(&self.document.name)?;
        if let Some(line) = locate::line(&self.document.text, &self.steps) {
            write!(f, ", line {line}")?;
        }
        if self.steps.is_empty() {
            return Ok(());
        }
        f.write_str(" (")?;
        for (depth, step) in self.steps.iter().enumerate() {
            match step {
                Step::Key(key) => write!(f, "{}{key}", if depth == 0 { "" } else { "." })?,
                Step::Index(index) => write!(f, "[{index}]")?,
            }
        }
        f.write_str(")")
    }
}

impl fmt::Debug for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
