//! `rimlab repl`.

use std::{io::IsTerminal, path::PathBuf, sync::Arc};

use parking_lot::{Mutex, MutexGuard};
use rustyline::{
    CompletionType, Config, Context, Editor, Helper, completion::Completer, error::ReadlineError,
    highlight::Highlighter, hint::Hinter, history::FileHistory, validate::Validator,
};

use super::{
    BenchChoice,
    header::{self, Particulars},
    launch::Launch,
    logging::Log,
    signals,
    terminal::{self, Terminal},
};
use crate::{
    authoring::{self, Console, Input},
    bench::Locks,
    diagnostic::Diagnostic,
    formats::Text,
    link::Cancel,
    measure::{Operator, Progress},
    run::{self, Header, Run},
    script::Program,
};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    bench: BenchChoice,
    /// The run folder, which must be new or empty [default: runs/<time>-repl]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    particulars: Particulars,
}

struct Names(Vec<String>);

impl Completer for Names {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &Context,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let start = line[..cursor]
            .trim_end_matches(|c: char| c.is_alphanumeric() || c == '_' || c == ':')
            .len();
        let fitting: std::collections::BTreeSet<&String> = self
            .0
            .iter()
            .filter(|name| name.starts_with(&line[start..cursor]))
            .collect();
        Ok((start, fitting.into_iter().cloned().collect()))
    }
}

impl Hinter for Names {
    type Hint = String;
}

impl Highlighter for Names {}
impl Validator for Names {}
impl Helper for Names {}

/// It asks the operator too, since two readers of one terminal would take each other's lines.
struct Prompt {
    editor: Mutex<Editor<Names, FileHistory>>,
    history: Option<PathBuf>,
}

impl Prompt {
    fn new() -> Result<Self, ReadlineError> {
        let mut editor = Editor::with_config(
            Config::builder()
                .completion_type(CompletionType::List)
                .build(),
        )?;
        let history = std::env::home_dir()
            .filter(|_| std::io::stdin().is_terminal())
            .map(|home| home.join(".rimlab_history"));
        // A session is as good without its history.
        let _ = history.as_ref().map(|path| editor.load_history(path));
        Ok(Self {
            editor: Mutex::new(editor),
            history,
        })
    }

    fn editor(&self) -> MutexGuard<'_, Editor<Names, FileHistory>> {
        self.editor.lock()
    }
}

impl Console for Prompt {
    fn read(&self, names: Vec<String>, is_rf_on: bool) -> Input {
        let (mut editor, mut code) = (self.editor(), String::new());
        editor.set_helper(Some(Names(names)));
        let first_prompt = if is_rf_on {
            "RF ON rimlab> "
        } else {
            "rimlab> "
        };
        while code.is_empty() || authoring::is_unfinished(&code) {
            match editor.readline(if code.is_empty() {
                first_prompt
            } else {
                "   ...> "
            }) {
                Ok(line) => code += &format!("{line}\n"),
                Err(ReadlineError::Eof) if code.is_empty() => return Input::End,
                Err(ReadlineError::Eof) => break,
                Err(_) => return Input::Stop,
            }
        }
        let _ = editor.add_history_entry(code.trim_end());
        let _ = self
            .history
            .as_ref()
            .map(|path| editor.append_history(path));
        Input::Code(code)
    }

    fn show(&self, text: &str) {
        terminal::out(text);
    }

    fn complain(&self, error: &Diagnostic) {
        terminal::err(&error.to_string());
    }
}

impl Operator for Prompt {
    fn is_present(&self) -> bool {
        Terminal.is_present()
    }

    fn tell(&self, text: &str) {
        Terminal.tell(text);
    }

    fn ask(&self, question: &crate::run::live::Question, _: &Cancel) -> Option<String> {
        question
            .problem
            .iter()
            .for_each(|problem| self.tell(problem));
        self.is_present().then(|| self.tell(&question.line()))?;
        self.editor()
            .readline("? ")
            .ok()
            .map(|answer| answer.trim().to_owned())
    }

    fn progress(&self, title: &str, steps: usize) -> Box<dyn Progress> {
        Terminal.progress(title, steps)
    }

    fn print(&self, text: &str) {
        Terminal.print(text);
    }
}

pub fn repl(arguments: &Arguments, log: &Log) -> Result<u8, Diagnostic> {
    let (file, now) = (arguments.bench.load()?, jiff::Zoned::now());
    let program = Arc::new(Program::from_text(
        Text::new(
            "repl.rhai",
            "//! Live session.\n//! What was typed is in the log, and what worked in session.rhai.\n",
        ),
        None,
    )?);
    let prompt = Arc::new(
        Prompt::new()
            .map_err(|error| Diagnostic::new(format!("cannot use the terminal: {error}")))?,
    );
    let warnings = file.check_calibration(now.date())?;
    let header = Header {
        live: true,
        ..header::new(&arguments.particulars, &program, &file, &now)?
    };
    let _locks = Locks::for_run(&file)?;
    let cancel = signals::catch()?;
    let run = Run::start(
        &run::create_folder(arguments.out.as_deref(), "repl", &now)?,
        header,
    )?;
    let status = Launch {
        warnings,
        operator: Some(prompt.clone()),
        console: Some(prompt.clone()),
        ..Launch::new(program, file, run, cancel)
    }
    .go(log);
    // A signal has ended the session in the middle of a line, with the terminal still in the editor's mode.
    if prompt.is_present() && prompt.editor.is_locked() {
        crate::platform::reset_terminal();
    }
    status
}
