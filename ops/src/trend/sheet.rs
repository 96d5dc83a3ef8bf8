//! Where a command's rows go: CSV or JSON on standard output, and a drawing if one is asked for.

use super::{QUALITY_SUFFIX, TimeAxis, csv::Csv, svg::Svg};
use crate::{
    Context,
    output::{self, printable},
    view,
};
use anyhow::Result;
use bumpless_signal::Reading;
use serde_json::{Value as Json, json};
use std::{
    fmt::Display,
    io::{BufWriter, IsTerminal, Write},
    path::PathBuf,
};

#[derive(clap::Args)]
pub(crate) struct SheetArgs {
    /// Add a column of quality after each signal's
    #[arg(long)]
    quality: bool,
    /// Draw a trend into this file. On a terminal, the rows are then not printed
    #[arg(long, value_name = "FILE.svg")]
    pub svg: Option<PathBuf>,
}

pub(crate) struct Sheet {
    rows: Rows,
    drawing: Option<(Svg, PathBuf)>,
}

enum Rows {
    Csv(Box<Csv<output::Stdout>>),
    /// `{"columns": [..], "rows": [[..], ..]}`, written as it goes.
    Json {
        out: BufWriter<output::Stdout>,
        with_quality: bool,
        time_quote: &'static str,
        separator: &'static str,
    },
    Hidden,
}

impl Sheet {
    pub fn open(
        args: &SheetArgs,
        context: &Context,
        title: &str,
        names: &[String],
        axis: TimeAxis,
    ) -> Result<Self> {
        let time_quote = if matches!(axis, TimeAxis::Clock) { "\"" } else { "" };
        let drawing = args.svg.clone().map(|path| (Svg::new(title, names, axis), path));
        // A path that cannot be written should not come to light only after a long run.
        drawing.iter().try_for_each(|(svg, path)| svg.save(path))?;
        let rows = if context.json {
            let mut columns = vec!["time".to_owned()];
            for name in names {
                columns.push(name.clone());
                columns.extend(args.quality.then(|| name.clone() + QUALITY_SUFFIX));
            }
            let mut out = BufWriter::new(output::stdout());
            write!(out, "{{\"columns\": {}, \"rows\": [", json!(columns))?;
            Rows::Json { out, with_quality: args.quality, time_quote, separator: "\n" }
        } else if drawing.is_some() && std::io::stdout().is_terminal() {
            Rows::Hidden
        } else {
            Rows::Csv(Csv::new(output::stdout(), names, args.quality)?.into())
        };
        Ok(Self { rows, drawing })
    }

    pub fn prints(&self) -> bool {
        !matches!(self.rows, Rows::Hidden)
    }

    pub fn draw(&mut self, time_s: f64, cells: &[Option<Reading>]) {
        self.drawing.iter_mut().for_each(|(svg, _)| svg.row(time_s, cells));
    }

    pub fn print(&mut self, time: impl Display, cells: &[Option<Reading>]) -> Result<()> {
        match &mut self.rows {
            Rows::Csv(csv) => csv.row(time, cells)?,
            Rows::Json { out, with_quality, time_quote, separator } => {
                write!(
                    out,
                    "{}[{time_quote}{time}{time_quote}",
                    std::mem::replace(separator, ",\n")
                )?;
                for cell in cells {
                    write!(
                        out,
                        ",{}",
                        cell.as_ref()
                            .map_or(Json::Null, |cell| view::plain_json(cell.value.clone()))
                    )?;
                    if *with_quality {
                        write!(out, ",{}", json!(cell.as_ref().map(|cell| cell.quality.word())))?;
                    }
                }
                write!(out, "]")?;
            }
            Rows::Hidden => {}
        }
        Ok(())
    }

    pub fn finish(self) -> Result<()> {
        match self.rows {
            Rows::Csv(csv) => csv.finish()?,
            Rows::Json { mut out, .. } => writeln!(out, "\n]}}").and_then(|()| out.flush())?,
            Rows::Hidden => {}
        }
        if let Some((svg, path)) = self.drawing {
            svg.save(&path)?;
            note!("Drew {}", printable(&path.to_string_lossy()));
        }
        Ok(())
    }
}
